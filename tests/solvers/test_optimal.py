from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import OptimizeResult

import fastmec
from fastmec._solvers import group_pool, optimal, relaxation
from tests.games import cost_games, draw_slot
from tests.twins.costs import PlainCostGame

NO_LISTING = {(relaxation, "LISTED_A_PLAYER"): 0}


def wrong_prices(*arguments, solve=group_pool.linprog, **keywords):
    result = solve(*arguments, **keywords)
    result.eqlin.marginals += 50 * np.random.default_rng(0).normal(size=len(result.eqlin.marginals))
    return result


# How to make a small game take each path that a large one may.
PATHS = {
    "listed": {},
    "generated": NO_LISTING,
    "pricing cut short": NO_LISTING
    | {(relaxation, "FIRST_ALLOWANCE"): 0, (relaxation, "WORK_A_PLAYER"): 1e5},
    "shares alone": {(relaxation, "WORK_A_PLAYER"): 1},
    "HiGHS gives up": {(group_pool, "linprog"): lambda *_, **__: OptimizeResult(success=False)},
    "HiGHS is wrong": {(group_pool, "linprog"): wrong_prices},
}


@contextmanager
def taking(path):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(optimal, "find_small_games", lambda _, __, slots, ___: slots.rows < 0)
        for (module, name), value in PATHS[path].items():
            patch.setattr(module, name, value)
        yield


def slot_of(users, channels, seed=0, **keys):
    scenario = fastmec.load_scenario(
        users=users, channels=channels, bandwidth=3e6 * channels, **keys
    )
    return *draw_slot(np.random.default_rng(seed), scenario), scenario


def gap(slot):
    return slot.cost.sum() / slot.bound - 1


@pytest.mark.parametrize("path", PATHS)
@settings(max_examples=40)
@given(game=cost_games(users=12, channels=4))
def test_the_bound_is_never_above_the_optimum(path, game):
    arguments, keywords = game
    exact, exchange = (
        fastmec.offload(*arguments, solver, **keywords).cost.sum()
        for solver in ("exact", "exchange")
    )
    with taking(path):
        slot = fastmec.offload(*arguments, "optimal", **keywords)
    twin, choice = PlainCostGame(*arguments, **keywords), slot.choice.tolist()
    assert twin.legal(choice)
    assert slot.cost.sum() == pytest.approx(twin.total(choice))
    assert 0 <= slot.bound <= exact * (1 + 1e-14)
    assert slot.cost.sum() <= exchange * (1 + 1e-12)


@given(game=cost_games())
def test_a_small_game_gets_its_optimum_and_no_gap(game):
    arguments, keywords = game
    exact, slot = (fastmec.offload(*arguments, name, **keywords) for name in ("exact", "optimal"))
    assert slot.choice.tolist() == exact.choice.tolist()
    assert slot.bound == pytest.approx(exact.cost.sum(), rel=1e-12)
    assert slot.loose_bound is False
    assert exact.bound is exact.loose_bound is None


@pytest.mark.parametrize(
    ("users", "channels", "keys", "most"),
    [
        (400, 100, {}, 0.001),
        (150, 40, {"deadline": False}, 0.002),
        (150, 40, {"delay_weight": 0.5, "tx_power": (0.1, 1), "device_cpu": (5e8, 2e9)}, 0.002),
        (70, 18, {"input_size": (125_000, 625_000)}, 0.03),
    ],
)
def test_a_large_game_is_certified(users, channels, keys, most):
    game = slot_of(users, channels, **keys)
    slot, exchange = (fastmec.offload(*game, solver) for solver in ("optimal", "exchange"))
    assert 0 <= gap(slot) < most
    assert not slot.loose_bound
    assert slot.cost.sum() <= exchange.cost.sum()
    assert slot.delay[slot.choice > 0].max() <= 5 or not game[-1].deadline
    assert slot.cost_by_move[-1] == pytest.approx(slot.cost.sum())
    assert slot.cost_by_move[0] == pytest.approx(fastmec.offload(*game, "local").cost.sum())


def test_odd_sets_close_the_gap_of_three_who_can_only_pair_up():
    scenario = fastmec.load_scenario(channels=3, bandwidth=9e6)
    # Two sets of three, too far apart in gain to mix. Halves of six pairs would serve them all.
    game = [1e-4] * 3 + [1e-7] * 3, [1.3e6] * 6, [5e9] * 6, scenario
    with taking("listed"):
        assert gap(fastmec.offload(*game, "optimal")) < 1e-9
    with taking("generated"):
        assert gap(fastmec.offload(*game, "optimal")) > 1


@pytest.mark.parametrize("path", ["pricing cut short", "shares alone", "HiGHS gives up"])
def test_a_fallback_says_that_its_bound_is_loose(path):
    game = slot_of(60, 15, input_size=(250_000, 1_250_000), deadline=path != "pricing cut short")
    tight = fastmec.offload(*game, "optimal")
    with taking(path):
        slot = fastmec.offload(*game, "optimal")
    assert slot.loose_bound
    assert not tight.loose_bound
    assert 0.8 * tight.bound < slot.bound < tight.bound


@pytest.mark.parametrize("path", ["listed", "generated"])
@pytest.mark.parametrize(
    ("gain", "size", "cycles", "effort"),
    [(1, 0, 1, 1), (1e20, 1, 1, 1e-6), (1, 1, 1e6, 1), (1, 1e-9, 1e-4, 1), (1, 1, 1, 1e3)],
)
def test_extreme_inputs(path, gain, size, cycles, effort):
    *arrays, scenario = slot_of(11, 3, deadline=False, effort=effort)
    game = *(np.array(arrays) * [[gain], [size], [cycles]]), scenario
    with taking(path):
        slot = fastmec.offload(*game, "optimal")
    assert 0 <= slot.bound <= fastmec.offload(*game, "exact").cost.sum() * (1 + 1e-14)


def test_effort_scales_the_budget():
    *arrays, scenario = slot_of(200, 50)
    slots = [fastmec.offload(*arrays, scenario.replace(effort=e), "optimal") for e in (0.01, 1)]
    assert [slot.loose_bound for slot in slots] == [True, False]


@pytest.mark.parametrize("sharing", ["equal", "sqrt"])
@pytest.mark.parametrize(
    "keys", [{}, {"deadline": False, "delay_weight": 2, "local_speed": "full"}]
)
def test_a_shared_server_gets_exchanges_choices_and_a_bound_that_counts_it(sharing, keys):
    *arrays, alone = slot_of(200, 100, **keys)
    shared = alone.replace(server_sharing=sharing)
    slot, exchange = (fastmec.offload(*arrays, shared, name) for name in ("optimal", "exchange"))
    assert slot.choice.tolist() == exchange.choice.tolist()
    assert slot.loose_bound
    assert 1.1 * fastmec.offload(*arrays, alone, "optimal").bound < slot.bound <= slot.cost.sum()


def test_many_slots_small_and_large_match_single_calls_on_any_thread():
    slots = [slot_of(60, 12, seed, deadline=False) for seed in range(4)]
    scenario = slots[0][-1]
    arrays = np.array([slot[:3] for slot in slots])
    arrays[1, 2, 8:] = arrays[2, 2] = 0  # a few users, and none

    def single(row):
        return fastmec.offload(*arrays[row], scenario, "optimal", slot=row)

    many = fastmec.offload(*arrays.swapaxes(0, 1), scenario, "optimal")
    with ThreadPoolExecutor(2) as pool:
        singles = list(pool.map(single, range(4)))
    assert many.choice.tolist() == [each.choice.tolist() for each in singles]
    assert many.bound.tolist() == [each.bound for each in singles]
    assert many.loose_bound.tolist() == [False] * 4
    assert fastmec.offload(*arrays.swapaxes(0, 1), scenario, "exchange").bound is None
