from types import SimpleNamespace

import numpy as np
import pytest

import fastmec
from fastmec._learners.layout import LEARNERS, LearnerLayout, memory_bytes
from fastmec._learners.network import PlainInputs, network_class
from fastmec._learners.replay import Replay
from fastmec._learners.worth import Worth

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")

SMALL = {"users": 36, "tasks": 10, "slots": 40}
QUICK = {"exploration_slots": 20, "replay": 30, "plus_replay": 30, "target_period": 7}


def city(**keys):
    cells = {} if "site_table" in keys else {"cells": 3}
    return fastmec.load_scenario("city", **SMALL | cells | {"learner": QUICK} | keys)


@pytest.fixture(scope="module")
def trained():
    return fastmec.run(city(), LEARNERS, record="cache")


@pytest.mark.parametrize("keys", [{}, {"backhaul_rate": None}, {"cache_period": 3}])
def test_learners_and_models_resume_bit_for_bit(trained, tmp_path, keys):
    models = [fastmec.Model.from_result(trained, name) for name in LEARNERS]
    whole = fastmec.run(city(**keys), [*LEARNERS, *models], record="cache")
    fastmec.run(
        city(**keys, slots=17), [*LEARNERS, *models], record="cache", out=tmp_path / "run.h5"
    )
    resumed = fastmec.resume(tmp_path / "run.h5", 40, policies=models)
    assert whole["cache"].any(axis=(0, 2, 3)).all()
    for name in "cache", "cost", "reward", "loss":
        assert np.array_equal(resumed[name], whole[name])


def test_the_reward_is_the_networks_saving(trained):
    uncached = fastmec.run(city(), ["none"])["cost"]
    np.testing.assert_allclose(trained["reward"], uncached - trained["cost"], atol=1e-9)


def test_each_cell_has_its_own_cache_size_and_backhaul(tmp_path):
    rows = "x,y,cache_size,backhaul_rate", "0,0,0,", "200,0,1 GB,1 Gbit/s", "400,0,30 GB,"
    (file := tmp_path / "sites.csv").write_text("\n".join(rows))
    scenario = city(site_table={"file": file}, backhaul_rate=None)
    result = fastmec.run(scenario, LEARNERS, record="cache")
    used = (result["cache"] @ result["task_software_bytes"]).max(axis=0)
    assert (used[:, 0] == 0).all()
    assert ((used[:, 1] > 0) & (used[:, 1] <= 1e9)).all()
    assert (used[:, 2] > 1e9).all()
    for name in LEARNERS:
        fastmec.Model.from_result(result, name).save(file := tmp_path / f"{name}.h5")
        model = fastmec.load_model(file)
        assert model._trained.layout.sees_cache or "plan_link" in model._trained.library
        assert model.advise([1, 2, 3] * 4).cache @ result["task_software_bytes"] <= 1e9


@pytest.mark.parametrize("name", LEARNERS)
def test_a_citys_model_runs_in_another_city_and_in_one_cell(trained, tmp_path, name):
    fastmec.Model.from_result(trained, name).save(tmp_path / "model.h5")
    model = fastmec.load_model(tmp_path / "model.h5")
    for cells in 1, 5:
        assert fastmec.run(city(cells=cells, users=12 * cells), [model])["hits"].any()


def test_a_model_that_does_not_fit_a_city_is_refused(trained):
    single = fastmec.run(city(cells=1, users=12), ["scaa-ddqn"])
    with pytest.raises(fastmec.InputError, match="weights for each user"):
        fastmec.run(city(), [fastmec.Model.from_result(single, "scaa-ddqn")])
    with pytest.raises(fastmec.InputError, match=r"12 users a cell .* has 18 users a cell"):
        fastmec.run(city(cells=2), [fastmec.Model.from_result(trained, "ddqn")])


@pytest.mark.parametrize("name", LEARNERS)
def test_a_cells_state_is_what_its_users_alone_would_give(name):
    layout, rng = LearnerLayout.of(name, city()), np.random.default_rng(0)
    network = network_class(layout)(layout, network_class(layout).draw(layout, rng))
    site, requests = rng.permutation(36) % 3, rng.integers(11, size=36)
    counts = np.stack([np.bincount(requests[site == cell], minlength=11)[1:] for cell in range(3)])
    seen = SimpleNamespace(slot=0, site=site, requests=requests, counts=counts)
    assert isinstance(network, PlainInputs) == (name == "ddqn")
    for cell, state in enumerate(network.inputs(seen, None)):
        alone = SimpleNamespace(slot=0, requests=requests[site == cell], counts=counts[cell])
        np.testing.assert_allclose(state, network.inputs(alone, None)[0], rtol=1e-6)


def test_a_transition_joins_one_cells_consecutive_slots():
    replay = Replay(4, cells=3)
    for slot in range(7):
        replay.add(state=10 * slot + np.arange(3))
    rows = replay.sample(300, np.random.default_rng(0))
    before, after = replay.columns["state"][np.array(rows)]
    assert (after - before == 10).all()
    assert np.array_equal(after % 10, rows[1] % 3)
    assert set(after) == {10 * slot + cell for slot in range(3, 7) for cell in range(3)}


def test_one_game_measures_a_task_in_every_cell():
    counts, worth = np.array([[2, 0, 0], [0, 3, 0], [0, 0, 0]]), np.array([5.0, 7.0, 9.0])
    cache, games = np.array([[1, 0, 0], [0, 0, 0], [0, 0, 1]], bool), []

    def cost_with(caches):
        games.append(caches)
        return 100 - (caches * counts) @ worth

    seen = SimpleNamespace(slot=1, counts=counts, cache=cache, cell_cost_with=cost_with)
    seen.cell_cost, measured = np.array([90.0, 100, 100]), Worth(np.ones(3))
    measured.measure(seen, 3, np.random.default_rng(0))
    assert (len(games), measured.saved.tolist(), measured.requests.tolist()) == (
        1,
        [10, 21, 0],
        [2, 3, 0],
    )


def test_scaa_plus_learns_to_beat_lru():
    means = fastmec.run(city(slots=200), ["lru", "scaa-plus"]).summary(100)
    assert means["scaa-plus"]["mean_cost"] < 0.9 * means["lru"]["mean_cost"]


def test_the_memory_estimate_covers_a_large_citys_state():
    scenario = city(cells=2000, users=4000, slots=3)
    state = fastmec.run(scenario, ["scaa-plus"]).policy_state("scaa-plus")
    held = sum(array.nbytes for array in state.values())
    assert memory_bytes(city()) < 2 * held < memory_bytes(scenario)
