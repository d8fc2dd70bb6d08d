import json
import math
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fastmec
from tests.games import draw_slot, games, moves_of
from tests.twins.game import PlainGame, moved
from tests.twins.vector_game import VectorGame

both_games = pytest.mark.parametrize("solver", ["cooperative", "selfish"])
both_orders = pytest.mark.parametrize("order", ["random", "index"])


def test_the_authors_games_come_out_as_their_program_printed():
    """The sample is from github.com/ibal3233/DRL-MEC at its commit b91ddaa."""
    lines = (Path(__file__).parents[2] / "samples/authors_game.jsonl").read_text().splitlines()
    assert len(lines) == 44
    for line in lines:
        game = {key: np.array(value) for key, value in json.loads(line).items()}
        slot = fastmec.offload(
            game["gain"],
            game["input_bytes"] + game["software_bytes"] * ~game["cached"],
            game["cycles"] * game["active"],
            fastmec.load_scenario("authors-code", channels=int(game["channels"])),
        )
        assert slot.energy.sum() == pytest.approx(game["energy_j"], rel=1e-7)
        assert slot.choice.tolist() == game["choice"].tolist()


@both_games
@given(game=games())
def test_the_result_is_a_timely_equilibrium_with_the_twins_energies(solver, game):
    slot, twin = fastmec.offload(*game, solver), PlainGame(*game)
    choice = slot.choice.tolist()
    assert slot.converged
    assert twin.requests(choice, solver, tolerance=1e-9) == []
    assert twin.legal(choice)
    assert slot.energy == pytest.approx([twin.energy(k, choice) for k in twin.users], rel=1e-9)


@both_games
@given(game=games())
def test_each_move_is_a_best_response_and_lowers_the_potential(solver, game):
    slot, twin = fastmec.offload(*game, solver), PlainGame(*game)
    choice = [0] * len(slot.choice)
    totals = [twin.total(choice)]
    for user, option in moves_of(slot):
        assert option == twin.best_response(user, choice, solver) != choice[user]
        before, choice = choice, moved(choice, user, option)
        totals.append(twin.total(choice))
        if solver == "selfish":
            assert (
                math.fsum(twin.phi_terms(choice) + [-term for term in twin.phi_terms(before)]) < 0
            )
        else:
            assert totals[-1] < totals[-2]
    assert choice == slot.choice.tolist()
    assert slot.energy_by_move == pytest.approx(totals, rel=1e-6)


@both_games
@given(game=games(update_order="index"))
def test_index_order_is_the_twins_round_robin(solver, game):
    assert moves_of(fastmec.offload(*game, solver)) == PlainGame(*game).round_robin(solver)


@both_games
def test_ties_go_to_the_lowest_channel(solver):
    scenario = fastmec.load_scenario(channels=3, deadline=False, update_order="index")
    slot = fastmec.offload([1e-8] * 5, [1e6] * 5, [5e9] * 5, scenario, solver)
    assert slot.choice.tolist() == [1, 2, 3, 1, 2]


@both_games
def test_random_order_ends_in_each_equilibrium_as_often_as_algorithm_1(solver):
    scenario = fastmec.load_scenario(users=6, channels=2, bandwidth=1.2e7, idle_probability=0)
    game = *draw_slot(np.random.default_rng(1), scenario), scenario
    twin = PlainGame(*game)

    @cache
    def chances(choice):
        requests = twin.requests(list(choice), solver)
        ends = Counter() if requests else Counter({choice: 1.0})
        for request in requests:
            for end, chance in chances(tuple(moved(choice, *request))).items():
                ends[end] += chance / len(requests)
        return ends

    expected, trials = chances((0,) * 6), 3000
    seen = Counter(tuple(fastmec.offload(*game, solver, slot=n).choice) for n in range(trials))
    assert len(expected) > 1
    assert seen.keys() <= expected.keys()
    fit = stats.chisquare([seen[end] for end in expected], [trials * p for p in expected.values()])
    assert fit.pvalue > 1e-3


def test_a_rare_mover_among_many_is_picked_uniformly():
    # Once one of the crowd holds the channel, only the four strong users still want it.
    gain = np.full(2000, 1e-8)
    gain[[3, 700, 701, 1999]] = 1e-5
    scenario = fastmec.load_scenario(channels=1, bandwidth=3e6)
    game = gain, np.full(2000, 4e6), np.full(2000, 4e9), scenario
    winners = Counter(fastmec.offload(*game, "selfish", slot=n).choice.argmax() for n in range(600))
    assert winners.keys() == {3, 700, 701, 1999}
    assert stats.chisquare(list(winners.values())).pvalue > 1e-3


@both_games
@both_orders
@pytest.mark.parametrize("deadline", [True, False])
@pytest.mark.parametrize(
    ("users", "channels", "width"), [(30_000, 10, 3e6), (1200, 600, 3e6), (600, 70, 1.2e7)]
)
def test_large_games_end_in_equilibrium(solver, order, deadline, users, channels, width):
    scenario = fastmec.load_scenario(
        users=users,
        channels=channels,
        bandwidth=width * channels,
        deadline=deadline,
        update_order=order,
    )
    game = *draw_slot(np.random.default_rng(users), scenario, cached=0.9), scenario
    slot, twin = fastmec.offload(*game, solver), VectorGame(*game)
    assert twin.is_equilibrium(slot.choice, solver)
    assert not twin.is_equilibrium(np.where(slot.choice == 1, 0, slot.choice), solver)


@both_games
@pytest.mark.parametrize("deadline", [True, False])
@pytest.mark.parametrize(("users", "channels"), [(300, 100), (900, 5)])
def test_trees_and_screening_change_no_move(solver, deadline, users, channels):
    scenario = fastmec.load_scenario(
        users=users,
        channels=channels,
        bandwidth=4e6 * channels,
        deadline=deadline,
        update_order="index",
    )
    game = *draw_slot(np.random.default_rng(5), scenario), scenario
    twin = VectorGame(*game)
    choice, turn = np.zeros(len(twin.players), int), 0
    costs = twin.cost_table(choice, solver)
    for user, option in moves_of(fastmec.offload(*game, solver)):
        wanting = twin.wanting(choice, costs, tolerance=1e-12)
        mover = wanting[np.searchsorted(wanting, turn) % len(wanting)]
        assert (user, option) == (twin.players[mover], costs[:, mover].argmin())
        twin.move(choice, costs, mover, solver)
        turn = mover + 1
    assert len(twin.wanting(choice, costs)) == 0


@both_games
@given(game=games())
def test_the_vector_twin_agrees_with_the_plain_one(solver, game):
    choice = VectorGame(*game).algorithm_1(solver, np.random.default_rng(0)).tolist()
    assert PlainGame(*game).requests(choice, solver, tolerance=1e-8) == []


@both_games
@given(seed=st.integers(0, 2**32), deadline=st.booleans(), width=st.sampled_from([3e6, 5e6, 2e7]))
def test_on_many_channels_every_move_is_a_best_response_and_none_is_left(
    solver, seed, deadline, width
):
    scenario = fastmec.load_scenario(
        seed=seed, users=120, channels=50, bandwidth=50 * width, deadline=deadline
    )
    game = *draw_slot(np.random.default_rng(seed), scenario), scenario
    twin = VectorGame(*game)
    choice = np.zeros(len(twin.players), int)
    costs = twin.cost_table(choice, solver)
    for user, option in moves_of(fastmec.offload(*game, solver)):
        mover = np.searchsorted(twin.players, user)
        assert option == costs[:, mover].argmin() != choice[mover]
        twin.move(choice, costs, mover, solver)
    assert len(twin.wanting(choice, costs)) == 0
