"""`fastmec.place` and its kernels, against enumeration."""

import numpy as np
import pytest
from scipy.optimize import linprog

import fastmec
from fastmec._kernels.placement.bound import pack_alone
from fastmec._kernels.placement.coverage import earned_shares, empty_coverage
from fastmec._kernels.placement.in_turn import pack_in_turn
from tests.twins import placement as twin
from tests.twins.knapsack import best_by_enumeration


def sets_of(caches):
    return [set(np.flatnonzero(cache).tolist()) for cache in caches]


def tiny(seed):
    """Has repeated sites and sizes and capacities of 0. Odd seeds have negative values."""
    rng = np.random.default_rng(seed)
    values = rng.uniform(-0.5 * (seed % 2), 1, (5, 4))
    return values, rng.integers(0, 7, 4), rng.integers(0, 10, 3), rng.integers(0, 3, (5, 2))


def ring(cells, seed=0):
    rng = np.random.default_rng(seed)
    values, sizes = (
        rng.exponential(size=30) * rng.uniform(0.8, 1, (cells, 30)),
        rng.integers(10, 50, 30),
    )
    return values, sizes, np.full(cells, 100), (np.arange(cells)[:, None] + np.arange(5)) % cells


@pytest.mark.parametrize("seed", range(30))
def test_no_site_can_do_better_and_no_caches_beat_the_bound(seed):
    values, sizes, capacities, reach = problem = tiny(seed)
    caches, value, bound = fastmec.place(*problem, bound=True)
    held, best = sets_of(caches), twin.best_by_enumeration(*problem)
    assert (caches @ sizes <= capacities).all()
    assert value == pytest.approx(twin.value_of(held, values, reach))
    assert twin.in_turn(held, *problem) == held
    assert 0.9 * best <= value <= best + 1e-12
    assert best <= bound <= (1.5 if seed % 2 else 1.1) * best + 1e-6


@pytest.mark.parametrize("seed", range(10))
def test_sites_pack_in_turn_as_the_twin_does_where_a_neighbour_earns_less(seed):
    rng = np.random.default_rng(seed)
    values, kept = rng.uniform(-0.2, 1, (7, 5)), rng.random(5)
    limits = rng.integers(1, 7, 5), rng.integers(0, 12, 7)
    reach = np.column_stack([np.arange(7), rng.integers(0, 7, (7, 2))])
    coverage = empty_coverage(reach, 7, kept)
    assert pack_in_turn(coverage, values, *limits, 10**6, np.empty(0)) == 0
    held = sets_of(coverage.caches)
    assert held == twin.in_turn([set()] * 7, values, *limits, reach, kept)
    earned = (values * earned_shares(coverage, coverage.caches)).sum()
    assert earned == pytest.approx(twin.value_of(held, values, reach, kept))


@pytest.mark.parametrize("seed", range(5))
def test_a_site_alone_is_paid_its_best_or_out_of_budget_its_best_in_fractions(seed):
    rng = np.random.default_rng(seed)
    sizes = np.append(rng.integers(1000, 5000, 9), 0)
    prices, paid = (sizes + 500.5) * rng.uniform(0.49, 0.51, (2, 10)), []
    for budget in 10**6, 0:
        empty, packed = (empty_coverage(np.zeros((2, 1)), 1, np.ones(10)) for _ in range(2))
        paid.append(pack_alone(empty, packed, prices, sizes, np.array([9001]), budget))
    values = prices.sum(axis=0)
    in_fractions = -linprog(-values, [sizes], [9001], bounds=(0, 1)).fun
    assert paid == pytest.approx([best_by_enumeration(values, sizes, 9001), in_fractions])


def test_it_comes_near_its_bound_beats_plain_turns_and_repeats_itself():
    values, sizes, capacities, reach = problem = ring(40)
    placed, plain = fastmec.place(*problem, bound=True), empty_coverage(reach, 40, np.ones(30))
    pack_in_turn(plain, values, sizes, capacities, 10**6, np.empty(0))
    assert twin.value_of(sets_of(plain.caches), values, reach) < placed.value
    assert 0.96 * placed.bound < placed.value < placed.bound
    again = fastmec.place(np.asfortranarray(values), sizes.tolist(), capacities * 1.0, reach)
    np.testing.assert_equal(again, (placed.caches, placed.value, None))


@pytest.mark.parametrize(
    ("cells", "tasks", "sites", "n"), [(0, 2, 2, 1), (2, 0, 2, 1), (2, 2, 2, 0), (2, 2, 0, 0)]
)
def test_nothing_to_place(cells, tasks, sites, n):
    problem = np.ones((cells, tasks)), [1] * tasks, [1] * sites, np.zeros((cells, n))
    caches, value, bound = fastmec.place(*problem, bound=True)
    assert (caches.shape, caches.sum(), value) == ((sites, tasks), 0, 0)
    assert 0 <= bound < 1e-6


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"values": [1, 2]}, "values must have two dimensions"),
        ({"values": [[1, 2, 3]]}, r"shape is \(1, 3\), while reach has 1 cells and sizes has 2"),
        ({"values": [[1, np.nan]]}, r"values\[0, 1\] is nan"),
        ({"values": [[1e308, 1e308]]}, "within 1e100"),
        ({"sizes": [1, -1]}, r"sizes\[1\] is -1"),
        ({"sizes": [1, 0.5]}, "sizes must be whole"),
        ({"capacities": [-1]}, r"capacities\[0\] is -1"),
        ({"capacities": 2}, "capacities must have one dimension"),
        ({"reach": [[0, 1]]}, r"of the 1 sites, but reach\[0, 1\] is 1"),
        ({"reach": [[-1]]}, r"reach\[0, 0\] is -1"),
        ({"reach": [[0], [0, 0]]}, "reach must be equally long rows"),
        ({"reach": [[True]]}, "not booleans"),
    ],
)
def test_bad_input_is_named(change, words):
    given = {"values": [[1, 2]], "sizes": [1, 1], "capacities": [1], "reach": [[0]]}
    with pytest.raises(fastmec.InputError, match=words):
        fastmec.place(**given | change)
