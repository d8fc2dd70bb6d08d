"""The games with weights, a shared server and the cloud, against the plain twin."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import fastmec
from tests.games import cost_games, draw_slot, moves_of
from tests.twins.costs import PlainCostGame
from tests.twins.game import moved

both_games = pytest.mark.parametrize("solver", ["cooperative", "selfish"])


def assert_figures(slot, twin):
    choice = slot.choice.tolist()
    for name, figure in ("energy", twin.energy), ("delay", twin.delay), ("cost", twin.own_cost):
        expected = [figure(user, choice) for user in twin.users]
        assert getattr(slot, name) == pytest.approx(expected, rel=1e-9), name
    assert twin.legal(choice)


@both_games
@settings(max_examples=200)
@given(game=cost_games())
def test_the_result_is_a_timely_equilibrium_with_the_twins_figures(solver, game):
    slot, twin = fastmec.offload(*game[0], solver, **game[1]), PlainCostGame(*game[0], **game[1])
    assert_figures(slot, twin)
    assert slot.converged or (solver == "selfish" and twin.scenario.server_sharing != "none")
    if slot.converged:
        assert twin.requests(slot.choice.tolist(), solver, tolerance=1e-9) == []


@both_games
@given(game=cost_games(update_order="index", server_sharing="sqrt"))
def test_index_order_on_a_shared_server_is_the_twins_round_robin(solver, game):
    slot, twin = fastmec.offload(*game[0], solver, **game[1]), PlainCostGame(*game[0], **game[1])
    assume(slot.converged)  # Hypothesis fails the test if too few games do.
    assert moves_of(slot) == twin.round_robin(solver)


@given(game=cost_games())
def test_each_cooperative_move_lowers_the_total_cost(game):
    slot, twin = fastmec.offload(*game[0], **game[1]), PlainCostGame(*game[0], **game[1])
    choices = [[0] * len(slot.choice)]
    for move in moves_of(slot):
        choices.append(moved(choices[-1], *move))
    totals = [twin.total(choice) for choice in choices]
    assert (np.diff(totals) < 0).all()
    assert slot.cost_by_move == pytest.approx(totals, rel=1e-6)


@pytest.mark.parametrize("solver", ["exact", "exchange"])
@given(game=cost_games(users=6))
def test_the_searching_solvers_reach_the_least_cost(solver, game):
    slot, twin = fastmec.offload(*game[0], solver, **game[1]), PlainCostGame(*game[0], **game[1])
    assert_figures(slot, twin)
    assert slot.cost.sum() == pytest.approx(twin.optimum(), rel=1e-9 if solver == "exact" else 0.01)


@both_games
@pytest.mark.parametrize("order", ["random", "index"])
@pytest.mark.parametrize(
    ("users", "channels", "sharing", "server_cpu"), [(600, 3, "equal", 5e9), (90, 50, "sqrt", 6e10)]
)
def test_screens_and_trees_miss_no_move_on_a_shared_server(
    solver, order, users, channels, sharing, server_cpu
):
    scenario = fastmec.load_scenario(
        users=users,
        channels=channels,
        bandwidth=4e6 * channels,
        delay_weight=0.5,
        update_order=order,
        server_sharing=sharing,
        server_cpu=server_cpu,
    )
    game = *draw_slot(np.random.default_rng(3), scenario), scenario
    slot = fastmec.offload(*game, solver)
    assert slot.converged
    assert_figures(slot, PlainCostGame(*game, tx_power=[0.5] * users, device_cpu=[1e9] * users))
    assert channels <= np.count_nonzero(slot.choice) or channels < 10
    assert not movers(game, slot.choice, solver)
    assert movers(game, np.where(slot.choice == slot.choice.max(), 0, slot.choice), solver)


def movers(game, choice, solver):
    """Whether anyone gains by a legal move, trying each on the uploaders and that user alone."""
    gain, upload_bytes, cycles, scenario = game
    options = np.arange(scenario.channels + 1)[:, None]
    for user in np.flatnonzero(cycles):
        among = np.append(np.setdiff1d(np.flatnonzero(choice), user), user)
        tried = np.where(among == user, options, choice[among])  # (option, user)
        power, work = 0.5 * gain[among], cycles[among]
        together = (tried[:, :, None] == tried[:, None, :]) & ~np.eye(len(among), dtype=bool)
        sinr = power / (together @ power + scenario.noise_power)
        sending = 8 * upload_bytes[among] / (4e6 * np.log2(1 + sinr))
        share = np.sqrt(work) if scenario.server_sharing == "sqrt" else np.ones(len(among))
        delay = sending + work * ((tried > 0) @ share)[:, None] / (share * scenario.server_cpu)
        speed = np.maximum(work / 5, (0.5 / 1e-26) ** (1 / 3))
        local = 5e-27 * speed**2 * work + 0.5 * work / speed
        cost = np.where(tried > 0, np.where(delay <= 5, 0.5 * (sending + delay), np.inf), local)
        cost = cost[:, -1] if solver == "selfish" else cost.sum(axis=1)
        if cost.min() < cost[choice[user]] * (1 - 1e-9):
            return True
    return False


@settings(max_examples=120)
@given(game=cost_games(users=14, on_late="local"), seed=st.integers(0, 999))
def test_turning_away_follows_the_twin(game, seed):
    (_, _, cycles, scenario), twin = game[0], PlainCostGame(*game[0], **game[1])
    wish = np.random.default_rng(seed).integers(0, scenario.channels + 1, len(cycles)) * (
        cycles > 0
    )

    class Fixed:
        def solve(self, game):
            return wish

    slot = fastmec.offload(*game[0], Fixed, **game[1])
    assert slot.choice.tolist() == twin.turn_away(wish.tolist())
    assert_figures(slot, twin)


def test_of_two_equally_late_the_lower_user_is_turned_away():
    class Both:
        def solve(self, game):
            return [1, 1]

    scenario = fastmec.load_scenario(on_late="local")
    assert fastmec.offload([1e-6] * 2, [5e6] * 2, [3e9] * 2, scenario, Both).choice.tolist() == [
        0,
        1,
    ]


def test_a_selfish_game_that_cycles_is_stopped_and_its_late_are_turned_away():
    scenario = fastmec.load_scenario(
        server_sharing="sqrt",
        server_cpu=2e9,
        channels=1,
        bandwidth=3e6,
        delay_weight=1,
        update_order="index",
    )
    game = [1e-9, 1e-6, 1e-7], [1e3, 1e5, 1e4], [8e8, 3e8, 8e9], scenario
    slot = fastmec.offload(*game, "selfish")
    assert (slot.converged, slot.moves) == (False, 300)
    assert dict(moves_of(slot)) == {0: 1, 1: 0, 2: 1}
    assert slot.choice.tolist() == [1, 0, 0]
    assert_figures(slot, PlainCostGame(*game, tx_power=[0.5] * 3, device_cpu=[1e9] * 3))
