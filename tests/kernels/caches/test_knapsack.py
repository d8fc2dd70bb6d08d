import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastmec._kernels.caches.filling import fill_cells, pack_cells
from fastmec._kernels.caches.knapsack import pack
from fastmec._kernels.caches.large_knapsack import search_for
from tests.twins.caches import fill
from tests.twins.knapsack import best_by_enumeration, best_by_table

AMPLE = 10**8


def packed(values, sizes, capacity, budget=AMPLE):
    values, sizes = np.array(values, float), np.array(sizes, np.int64)
    chosen = np.ones(values.size, bool)
    optimal = pack(values, sizes, capacity, budget, chosen)
    assert sum(sizes[chosen].tolist()) <= capacity
    assert (values[chosen] > 0).all()
    return chosen, optimal


@settings(max_examples=200)
@given(
    st.data(),
    st.sampled_from([6, 10**9, 2**63 - 1]),
    st.sampled_from([st.integers(-3, 9), st.floats(-10, 100)]),
)
def test_agrees_with_enumeration(data, largest, worth):
    items = data.draw(
        st.lists(st.tuples(worth, st.integers(0, largest), st.booleans()), max_size=9)
    )
    values, sizes = [item[0] for item in items], [item[1] for item in items]
    exact_fit = sum(size for _, size, inside in items if inside)
    capacity = min(max(exact_fit - data.draw(st.integers(0, 1)), 0), 2**63 - 1)
    chosen, optimal = packed(values, sizes, capacity)
    assert optimal
    best = best_by_enumeration(values, sizes, capacity)
    assert np.array(values)[chosen].sum() == pytest.approx(best, rel=1e-12, abs=0)


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("kind", ["free", "weak", "strong", "inverse", "proportional", "equal"])
def test_agrees_with_the_table(kind, whole):
    rng = np.random.default_rng(0)
    for _ in range(40):
        sizes = rng.integers(1, 60, rng.integers(10, 150)) * rng.integers(1, 3)
        values = {
            "free": rng.uniform(-10, 60, sizes.size),
            "weak": sizes + rng.uniform(-6, 6, sizes.size),
            "strong": sizes + 6.3,
            "inverse": sizes - 6.3,
            "proportional": sizes * (1 if whole else 0.1),
            "equal": np.full(sizes.size, 1.7),
        }[kind]
        values = values.round() if whole else values
        capacity = int(sizes.sum() * rng.random())
        chosen, optimal = packed(values, sizes, capacity)
        assert optimal
        assert values[chosen].sum() == pytest.approx(best_by_table(values, sizes, capacity), 1e-12)


@pytest.mark.parametrize("scale", [5e-324, 1e-200, 1e307])
def test_the_scale_of_the_values_changes_nothing(scale):
    sizes = np.array([6, 5, 5]) * 10**15
    chosen, optimal = packed(np.array([13, 10, 10]) * scale, sizes, 10**16)
    assert optimal
    assert chosen.tolist() == [False, True, True]


def test_a_diverged_learners_values_still_give_a_cache_that_fits():
    chosen, _ = packed([np.nan, np.inf, 1, -np.inf, np.inf], [1, 2, 2, 1, 3], 3)
    assert chosen.sum() == 1
    assert chosen[1] or chosen[4]


def test_a_larger_budget_packs_a_hard_instance_better_and_admits_to_no_proof():
    sizes = np.random.default_rng(0).integers(10**14, 10**15, 200)
    capacity = int(sizes.sum() // 2)
    gaps = []
    for budget in 0, 1000, 100_000:
        chosen, optimal = packed(sizes, sizes, capacity, budget)
        assert not optimal
        gaps.append(capacity - sizes[chosen].sum())
        assert gaps[-1] < sizes[~chosen].min()
    assert gaps[0] > gaps[1] > gaps[2]


def test_many_equal_tasks_need_no_search():
    chosen, optimal = packed([0.3] * 1000, [10**8] * 1000, 505 * 10**8 + 7, budget=10)
    assert optimal
    assert chosen.sum() == 505


def test_rows_are_packed_apart_and_the_unproven_counted():
    rng = np.random.default_rng(0)
    sizes = rng.integers(10**8, 5 * 10**8, 50)
    values = rng.normal(size=(6, 50))
    values[[1, 4]] = sizes / 3
    chosen = np.empty(values.shape, bool)
    assert (
        pack_cells(
            values[None], sizes, np.full(6, 4 * 10**9), search_for(sizes, 5000), chosen[None]
        )
        == 2
    )
    for row, cache in zip(values, chosen, strict=True):
        assert (packed(row, sizes, 4 * 10**9, 5000)[0] == cache).all()


@pytest.mark.parametrize("share", [1e-4, 0.5])
def test_a_hundred_thousand_tasks_land_between_greedy_and_the_fractional_bound(share):
    rng = np.random.default_rng(0)
    values, sizes = rng.random(100_000), rng.integers(10**8, 5 * 10**8, 100_000)
    capacity = int(share * sizes.sum())
    chosen, optimal = packed(values, sizes, capacity, 10**7)
    order = np.argsort(-values / sizes)
    bound = np.interp(capacity, sizes[order].cumsum(), values[order].cumsum())
    greedy = values[order][sizes[order].cumsum() <= capacity].sum()
    assert optimal
    assert greedy < values[chosen].sum() <= bound


@given(st.integers(0, 2**32), st.integers(1, 300), st.integers(0, 400))
def test_filling_by_rank_agrees_with_sorting(seed, tasks, capacity):
    rng = np.random.default_rng(seed)
    scores, sizes = rng.integers(0, 20, (3, tasks)).astype(float), rng.integers(0, 50, tasks)
    chosen = np.zeros(scores.shape, bool)
    fill_cells(scores[None].copy(), sizes, np.full(3, capacity), chosen[None])
    for row, cache in zip(scores, chosen, strict=True):
        assert set(np.flatnonzero(cache)) == fill(row, sizes, capacity)
