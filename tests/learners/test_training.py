import itertools
import shutil
from collections import defaultdict

import numpy as np
import pytest
import torch
from scipy.special import huber, kl_div

import fastmec
from fastmec._errors import RunError
from fastmec._learners.ddqn import ScaaDdqn
from fastmec._learners.layout import LEARNERS
from fastmec._learners.learner import Learner
from fastmec._learners.scaa_plus import ScaaPlus
from tests.release.releases import SAMPLES_OF

BRISK = {"replay": 20, "plus_replay": 20, "target_period": 7, "exploration_slots": 40}


def late_energy(policies, **settings):
    result = fastmec.run(fastmec.load_scenario(**settings), policies=policies, threads=1)
    return result["energy"][result.slots_done // 2 :].mean(axis=0)


def test_state_coding_trains_and_the_target_follows_every_period(drive):
    states = []
    for updates in 0, 6, 7, 8:
        drive(learner := ScaaDdqn(), updates + 1, learner=BRISK)
        states.append(learner.get_state())
    start, before, at, after = states
    assert (before["network_coding"] != start["network_coding"]).sum() > 20
    for name in learner.network.arrays():
        assert np.array_equal(before[f"target_{name}"], start[f"network_{name}"])
        assert np.array_equal(after[f"target_{name}"], at[f"network_{name}"])
        assert not np.array_equal(after[f"target_{name}"], before[f"target_{name}"])


@pytest.mark.parametrize("double_q", [True, False])
def test_the_target_against_enumeration(drive, double_q):
    settings = {"double_q": double_q, "target_period": 20, "learning_rate": 0.03}
    drive(learner := ScaaDdqn(), 39, tasks=7, cache_size="0.8 GB", learner=settings)
    caches = np.array(list(itertools.product([0, 1], repeat=7)))
    caches = caches[caches @ learner.setup.software_bytes <= 8e8]
    states = learner.replay.columns["state"][:39]
    online, target = (net.outputs(states) @ caches.T for net in (learner.network, learner.target))
    double, plain = target[np.arange(39), online.argmax(axis=1)], target.max(axis=1)
    assert not np.allclose(double, plain)
    found = learner.best_values(states, learner.network.outputs(states), np.arange(39))
    assert found == pytest.approx(double if double_q else plain, abs=1e-4)


@pytest.mark.parametrize("kind", [ScaaDdqn, ScaaPlus])
def test_the_loss_is_hubers_or_half_the_poisson_deviance(drive, kind):
    drive(learner := kind(), 30, learner={"reward_scale": 2, "batch": 32})
    before, after = learner.replay.sample(32, np.random.default_rng(0))
    held = learner.replay.columns
    outputs = learner.network.outputs(held["state"][before])
    if kind is ScaaPlus:
        losses = kl_div(held["state"][after, 0], outputs)
    else:
        states = held["state"][after]
        future = learner.best_values(states, learner.network.outputs(states), after)
        errors = (outputs * held["cache"][after]).sum(1) - held["reward"][after] - 0.9 * future
        assert 0 < (abs(errors) > 1).sum() < 32  # both of Huber's branches
        losses = huber(1, errors)
    assert learner.batch_loss(before, after).item() == pytest.approx(losses.mean(), rel=1e-4)


@pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
@pytest.mark.parametrize("name", ["killed-policies", "killed-backhaul", "killed-city-learners"])
def test_a_released_checkpoint_trains_on_as_it_did(name, tmp_path, monkeypatch):
    """The file has losses beyond its checkpoint. Only the same weights and moments repeat them."""
    path = shutil.copy(SAMPLES_OF[name] / f"{name}.h5", tmp_path)
    killed, losses, descend = fastmec.open_result(path), defaultdict(list), Learner.descend
    updates = int(killed.policy_state("ddqn")["updates"])

    def recording(learner, loss, rate):
        losses[learner.name].append(loss.item())
        descend(learner, loss, rate)

    monkeypatch.setattr(Learner, "descend", recording)
    fastmec.resume(path, slots=killed.slots_done + 1)
    for learner, stored in zip(killed.learners, killed["loss"][updates + 1 :].T, strict=True):
        assert losses[learner][:20] == pytest.approx(stored[:20], rel=1e-4)


@pytest.mark.parametrize("without_gradients", [torch.no_grad, torch.inference_mode])
@pytest.mark.parametrize("kind", [ScaaDdqn, ScaaPlus])
def test_a_caller_cannot_turn_training_off(drive, kind, without_gradients):
    drive(usual := kind(), 10, learner=BRISK)
    with without_gradients():
        drive(learner := kind(), 10, learner=BRISK)
    np.testing.assert_equal(learner.get_state(), usual.get_state())


def test_reward_is_the_saving_and_loss_starts_at_zero():
    result = fastmec.run(fastmec.load_scenario(slots=30), policies=["none", *LEARNERS])
    energy = result["energy"]
    assert result["reward"] == pytest.approx(energy[:, :1] - energy[:, 1:])
    assert (result["loss"][0] == 0).all()
    assert (result["loss"][1:] > 0).all()


def test_after_learning():
    random, published, plus, genie = late_energy(["random", "scaa-ddqn", "scaa-plus", "genie"])
    assert published < 0.85 * random
    assert plus < 1.05 * genie


def test_scaa_plus_leaves_room_empty_where_channels_are_scarce():
    settings = {"cache_size": "18 GB", "slots": 600}
    (measuring,) = late_energy(["scaa-plus"], **settings)
    (blind,) = late_energy(["scaa-plus"], learner={"plus_probes": 0}, **settings)
    assert measuring < 0.7 * blind


def test_scaa_plus_drops_tasks_that_cannot_be_offloaded_in_time(drive):
    # The server finishes at most 4e9 cycles in a slot, so the costliest tasks save nothing.
    caches = drive(learner := ScaaPlus(), 800, server_cpu="0.8 GHz")
    hopeless = learner.setup.cycles > 4e9
    assert np.array(caches[600:])[:, hopeless].sum() < 0.05 * np.sum(caches[600:])


def test_scaa_plus_follows_a_drifting_trace(tmp_path):
    rng = np.random.default_rng(0)
    rows = [f"{5 * t},u{rng.integers(300)},t{t // 40 * 2 + rng.integers(2)}" for t in range(600)]
    (tmp_path / "trace.csv").write_text("\n".join(["time,user,task", *rows]))
    trace = {"file": tmp_path / "trace.csv"}
    none, plus = late_energy(["none", "scaa-plus"], trace=trace, cache_size="1 GB")
    assert plus < 0.3 * none


@pytest.mark.parametrize("share_above", [50_000, 200])
def test_resuming_is_bit_for_bit(tmp_path, share_above):
    scenario = fastmec.load_scenario(slots=70, learner=BRISK | {"share_above": share_above})
    whole = fastmec.run(scenario, policies=LEARNERS)
    fastmec.run(scenario.replace(slots=1), policies=LEARNERS, out=tmp_path / "run.h5")
    for slots in 12, 33, 70:
        resumed = fastmec.resume(tmp_path / "run.h5", slots=slots)
    for name in "energy", "reward", "loss":
        assert np.array_equal(resumed[name], whole[name])
    for learner in LEARNERS:
        np.testing.assert_equal(resumed.policy_state(learner), whole.policy_state(learner))


def test_the_seed_alone_fixes_a_run():
    scenario = fastmec.load_scenario(slots=40, learner=BRISK)
    generator = torch.get_rng_state()
    together = fastmec.run(scenario, policies=LEARNERS, threads=3)["loss"]
    assert torch.equal(torch.get_rng_state(), generator)
    for column, learner in enumerate(LEARNERS):
        with torch.no_grad():
            alone = fastmec.run(scenario, policies=[learner], threads=1)["loss"]
        assert np.array_equal(alone[:, 0], together[:, column])


@pytest.mark.parametrize(
    ("learner", "key"), [("scaa-ddqn", "learning_rate"), ("scaa-plus", "plus_learning_rate")]
)
def test_divergence_names_the_slot_and_the_setting(learner, key):
    scenario = fastmec.load_scenario(slots=50, learner={key: 1e5})
    with pytest.raises(RunError, match=rf"{learner}.*slot \d+.*diverged.*learner\.{key}"):
        fastmec.run(scenario, policies=[learner])


@pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
@pytest.mark.parametrize(
    "settings",
    [
        {"users": 1, "tasks": 1, "channels": 1},
        {"idle_probability": 1},
        {"cache_size": 0},
        {"software_size": 0},
        {"slot_length": "5 ms"},
        {"learner": {"hidden": [], "plus_hidden": [], "replay": 1, "plus_replay": 1, "batch": 1}},
        {"preset": "authors-code"},
    ],
    ids=str,
)
def test_edge_cases(settings):
    result = fastmec.run(fastmec.load_scenario(slots=12, **settings), policies=["none", *LEARNERS])
    assert np.isfinite(result["loss"]).all()
    assert result["reward"] == pytest.approx(result["energy"][:, :1] - result["energy"][:, 1:])


def test_never_exploring_is_flagged(drive):
    with pytest.warns(fastmec.FastmecWarning, match="learner.epsilon"):
        assert not np.any(drive(ScaaDdqn(), 20, learner={"exploration_slots": 0}))


def test_knapsacks_out_of_budget_are_counted(drive):
    drive(learner := ScaaDdqn(), 20, knapsack_budget=1)
    assert learner.inexact_packings > 20
