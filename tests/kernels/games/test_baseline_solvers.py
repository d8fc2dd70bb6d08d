import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastmec
from fastmec._kernels.support.draws import random_bits, uniform
from fastmec._world.streams import stream_key
from tests.games import cost_games, cost_settings, draw_slot
from tests.kernels.games.test_costs import assert_figures
from tests.runs import assert_same_rows
from tests.sweeps.support import sweep_here
from tests.twins import baselines
from tests.twins.costs import PlainCostGame

NAMES = "offload-all", "random", "greedy"


@settings(max_examples=60)
@given(game=cost_games(users=14, channels=5))
def test_offload_all_follows_its_twin(game):
    twin, slot = (
        PlainCostGame(*game[0], **game[1]),
        fastmec.offload(*game[0], "offload-all", **game[1]),
    )
    assert slot.choice.tolist() == twin.turn_away(baselines.offload_all(twin))
    assert_figures(slot, twin)


@settings(max_examples=60)
@given(game=cost_games(users=14, channels=40), number=st.integers(0, 999))
def test_random_follows_its_twin(game, number):
    twin = PlainCostGame(*game[0], **game[1])
    draws = np.empty(len(twin.users))
    _fill(stream_key(twin.scenario.seed, "update order"), number, draws)
    slot = fastmec.offload(*game[0], "random", slot=number, **game[1])
    assert slot.choice.tolist() == twin.turn_away(baselines.random(twin, draws))
    assert_figures(slot, twin)


@numba.njit
def _fill(run_key, slot, draws):
    for user in range(len(draws)):
        draws[user] = uniform(random_bits(run_key, slot), user)


@settings(max_examples=60)
@given(game=cost_games(users=12, channels=4))
def test_greedy_follows_its_twin(game):
    twin, slot = PlainCostGame(*game[0], **game[1]), fastmec.offload(*game[0], "greedy", **game[1])
    assert slot.choice.tolist() == baselines.greedy(twin)
    assert_figures(slot, twin)
    assert slot.cost_by_move[0] == pytest.approx(twin.total([0] * len(twin.users)))


def test_greedy_follows_its_twin_where_channels_are_searched_by_a_tree():
    scenario = fastmec.load_scenario(users=75, channels=49, bandwidth=49 * 2.4e7)
    game = *draw_slot(np.random.default_rng(0), scenario), scenario
    choice = fastmec.offload(*game, "greedy").choice
    assert np.count_nonzero(choice) > 49
    twin = PlainCostGame(*game, tx_power=[0.5] * 75, device_cpu=[1e9] * 75)
    assert choice.tolist() == baselines.greedy(twin)


@pytest.mark.parametrize("seed", range(12))
def test_a_crowd_with_few_kinds_of_task_is_turned_away_as_by_the_twin(seed):
    """Long queues of like uploads, ties, and lines that cross as the server empties."""
    rng = np.random.default_rng(seed)
    channels, sharing = (2, 20)[seed % 2], ("none", "equal", "sqrt")[seed % 3]
    keys = cost_settings(rng, server_sharing=sharing, tx_power=0.5, device_cpu=1e9)
    scenario = fastmec.load_scenario(channels=channels, bandwidth=channels * 6e6, **keys)
    gain = rng.choice([0, 2.0**-30, 2.0**-28, 2.0**-25], 48, p=[0.04, 0.32, 0.32, 0.32])
    game = gain, rng.choice([0, 1e6, 3.1e6], 48), rng.choice([1.1e9, 2.3e9, 4.9e9], 48), scenario
    twin = PlainCostGame(*game, tx_power=[0.5] * 48, device_cpu=[1e9] * 48)
    expected = twin.turn_away(baselines.offload_all(twin))
    assert 0 < np.count_nonzero(expected) < 48
    assert fastmec.offload(*game, "offload-all").choice.tolist() == expected


def test_random_draws_evenly_from_the_seed_and_the_slot_alone():
    scenario = fastmec.load_scenario(solver="random", deadline=False, slots=200, channels=3)
    with pytest.warns(fastmec.FastmecWarning):  # without a deadline, most are late
        first, other = (
            fastmec.run(scenario.replace(seed=seed), ["none", "lru"], record="users")
            for seed in (0, 1)
        )
    choice, active = first["choice"], first["request"] > 0
    assert np.array_equal(choice[:, 0], choice[:, 1])
    assert np.bincount(choice[:, 0][active]) / active.sum() == pytest.approx([0.25] * 4, abs=0.03)
    assert (choice[1:] != choice[:-1]).mean() > 0.6 < (choice != other["choice"]).mean()


@pytest.mark.filterwarnings("error::fastmec.FastmecWarning")
@pytest.mark.parametrize("name", NAMES)
def test_a_run_resumes_and_draws_no_caution(name, tmp_path):
    scenario, policies = fastmec.load_scenario(solver=name, slots=30), ["lru", "forecast"]
    fastmec.run(scenario.replace(slots=11), policies, tmp_path / "run.h5")
    result = fastmec.resume(tmp_path / "run.h5", 30)
    assert_same_rows(result, fastmec.run(scenario, policies))
    assert result["offloaded"].any()
    assert result["rejected"].any() == (name != "greedy")


@pytest.mark.parametrize("from_file", [False, True])
@pytest.mark.parametrize("name", NAMES)
def test_a_users_solver_may_have_such_a_name(name, from_file, tmp_path):
    source = f"class Mine:\n  name = {name!r}\n  def solve(self, game): return 0 * game.gain"
    (tmp_path / "mine.py").write_text(source)
    exec(source, names := {"__name__": __name__})
    solver, path = f"{tmp_path}/mine.py:Mine" if from_file else names["Mine"], tmp_path / "run.h5"
    fastmec.run(fastmec.load_scenario(slots=4), ["lru"], path, solver=solver)
    with pytest.raises(fastmec.InputError, match="your own solver"):
        fastmec.resume(path, 8)
    with pytest.raises(fastmec.InputError, match="must keep it"):
        fastmec.resume(path, 8, solver=name)
    assert fastmec.resume(path, 8, solver=solver)["offloaded"].tolist() == [[0]] * 8
    energy = sweep_here(vary={"solver": [solver, "local"]}).to_xarray()["energy"]
    assert np.array_equal(energy.sel(solver=name), energy.sel(solver="local"))
