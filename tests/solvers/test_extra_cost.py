"""Costs of one's own: `extra_cost`, `game.solve` and `game.move_costs`, in one cell."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastmec
from fastmec._solvers.registry import BUILT_IN
from tests.games import cost_games, draw_slot
from tests.twins.costs import PlainCostGame

SCENARIO = fastmec.load_scenario(users=12, channels=4)
SLOT = (*draw_slot(np.random.default_rng(0), SCENARIO), SCENARIO)


class Steered(PlainCostGame):
    def own_cost(self, user, choice):
        return super().own_cost(user, choice) + (self.extra[user] if choice[user] else 0)


def steered(arguments, keywords, seed):
    rng, twin = np.random.default_rng(seed), Steered(*arguments, **keywords)
    twin.extra = rng.choice([0, 0.3, 3, -0.3, -3, math.inf], len(twin.users))
    twin.extra *= rng.uniform(0.5, 2, len(twin.users))
    return twin


def is_best_response(twin, choice, solver):
    """By differences, as a steered total may be negative."""
    return all(
        twin.cost(user, [*choice[:user], option, *choice[user + 1 :]], solver)
        >= twin.cost(user, choice, solver) - 1e-8
        for user in twin.users
        for option in range(twin.scenario.channels + 1 if twin.cycles[user] else 0)
    )


@pytest.mark.parametrize("solver", ["cooperative", "selfish", "exchange"])
@settings(max_examples=40)
@given(game=cost_games(), seed=st.integers(0, 1000))
def test_it_steers_the_games_and_is_in_no_figure(solver, game, seed):
    twin, plain = steered(*game, seed), PlainCostGame(*game[0], **game[1])
    found = fastmec.offload(*game[0], solver, **game[1], extra_cost=twin.extra)
    choice = found.choice.tolist()
    assert found.cost.sum() == pytest.approx(plain.total(choice), rel=1e-9)
    assert twin.legal(choice)
    rule = "selfish" if solver == "selfish" else "cooperative"
    assert is_best_response(twin, choice, rule) or (solver == "selfish" and not found.converged)


@settings(max_examples=30)
@given(game=cost_games(users=5, channels=2), seed=st.integers(0, 1000))
def test_exact_finds_the_least_steered_cost(game, seed):
    twin = steered(*game, seed)
    options = [range(twin.scenario.channels + 1 if cycles else 1) for cycles in twin.cycles]
    least = min(twin.total(each) for each in itertools.product(*options) if twin.legal(each))
    for solver in "exact", "optimal":
        found = fastmec.offload(*game[0], solver, **game[1], extra_cost=twin.extra)
        assert twin.total(found.choice.tolist()) == pytest.approx(least, rel=1e-9)


@pytest.mark.parametrize("solver", sorted(BUILT_IN.keys() - {"local"}))
def test_infinite_costs_forbid_and_compel(solver):
    patient = SCENARIO.replace(deadline=False)
    gain, sizes, cycles = SLOT[:3]
    dear = np.flatnonzero(
        (fastmec.offload(gain, sizes, cycles, patient).choice == 0) & (cycles > 0)
    )
    extra = np.where(np.arange(12) == dear[0], -np.inf, np.inf)
    found = fastmec.offload(gain, sizes, cycles, patient, solver, extra_cost=extra)
    assert np.flatnonzero(found.choice).tolist() in ([dear[0]], [] if solver == "random" else None)
    assert np.isfinite(found.cost).all()
    assert found.bound is None


def test_many_slots_take_a_cost_by_user_or_by_slot_and_user():
    rng = np.random.default_rng(1)
    slots = np.stack([draw_slot(rng, SCENARIO) for _ in range(700)], axis=1)
    for extra in rng.normal(0, 3, 12), rng.normal(0, 3, (700, 12)):
        last = np.broadcast_to(extra, (700, 12))[-1]
        alone = fastmec.offload(*slots[:, -1], SCENARIO, slot=699, extra_cost=last).choice
        assert np.array_equal(fastmec.offload(*slots, SCENARIO, extra_cost=extra).choice[-1], alone)
        assert not np.array_equal(fastmec.offload(*slots[:, -1], SCENARIO, slot=699).choice, alone)


@pytest.mark.parametrize("settings", [{}, {"preset": "city"}, {"preset": "city", "heard_by": 1}])
@pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
def test_a_users_solver_can_hand_the_game_to_a_built_in_one(settings):
    class Handing:
        def __init__(self, barred):
            self.barred = barred

        def solve(self, game):
            extra = np.where(np.arange(len(game.gain)) % 2, 0, np.inf) if self.barred else None
            return game.solve("exchange", extra_cost=extra)

    scenario = fastmec.load_scenario(slots=4, cache_size="30 GB", backhaul_rate=None, **settings)
    ours, same, odd = (
        fastmec.run(scenario, ["lru"], solver=solver, record="users")["choice"]
        for solver in ("exchange", Handing(False), Handing(True))
    )
    assert np.array_equal(ours, same)
    assert np.count_nonzero(odd[..., ::2]) == 0 < np.count_nonzero(ours[..., ::2])
    assert np.count_nonzero(odd[..., 1::2]) > np.count_nonzero(ours[..., 1::2])


class Keeping:
    def solve(self, game):
        self.game = game
        return game.solve("random")


@settings(max_examples=40)
@given(game=cost_games(users=6, channels=8))
def test_move_costs_are_the_twins(game):
    choice = fastmec.offload(*game[0], keeping := Keeping(), **game[1]).choice.tolist()
    twin = PlainCostGame(*game[0], **game[1])
    changes = keeping.game.move_costs(choice)
    np.testing.assert_allclose(changes, twin.move_costs(choice), 1e-9, 1e-12 * twin.total(choice))


def test_bad_requests_are_named():
    fastmec.offload(*SLOT, keeping := Keeping(), extra_cost=2)
    game = keeping.game
    assert game.extra_cost.tolist() == [2] * 12
    for call, message in (
        (lambda: game.solve("exchang"), "exchange"),
        (lambda: game.solve(extra_cost=[1, 2]), "extra_cost: expected one number, or 12"),
        (lambda: game.solve(extra_cost=[0, np.nan] * 6), "user 1 is NaN"),
        (lambda: game.move_costs(game.cycles > 0), "deadline.*starts from allowed choices"),
        (lambda: fastmec.offload(*SLOT, extra_cost=0.1).cost_by_move, "extra_cost"),
    ):
        with pytest.raises(fastmec.InputError, match=message):
            call()
