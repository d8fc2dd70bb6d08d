import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastmec._kernels.caches.filling import pack_cells
from fastmec._kernels.caches.knapsack import pack
from fastmec._kernels.caches.large_knapsack import LARGE, pack_by_core, search_for
from tests.twins.knapsack import best_by_table

AMPLE = 10**8


def test_a_core_gives_the_best_packing_by_the_table():
    rng, proven = np.random.default_rng(0), 0
    for _ in range(30):
        sizes = rng.integers(0, 12, 1500)
        values, capacity = rng.uniform(-10, 60, sizes.size), int(sizes.sum() * rng.random())
        if pack_by_core(values, sizes, capacity, AMPLE, chosen := np.ones(sizes.size, bool)):
            proven += 1
            assert sizes[chosen].sum() <= capacity
            assert values[chosen].sum() == pytest.approx(
                best_by_table(values, sizes, capacity), rel=1e-12
            )
    assert proven > 25


@settings(max_examples=150)
@given(
    st.integers(0, 2**32),
    st.sampled_from(["free", "few kinds", "alike", "proportional", "odd", "huge", "tiny"]),
    st.sampled_from([0, 1e-4, 0.01, 0.3, 0.999, 1, 2]),
    st.sampled_from([20, 10**5]),
)
def test_a_library_gets_the_packing_of_the_plain_search(seed, kind, share, budget):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(10**8, 5 * 10**8, LARGE + rng.integers(500))
    values = rng.lognormal(0, 2, sizes.size) * rng.choice([1, 1, 1, 0, -1], sizes.size)
    if kind in ("few kinds", "alike"):
        which = rng.integers(0, 30 if kind == "few kinds" else 1, sizes.size)
        values, sizes = values[which], sizes[which]
    elif kind == "proportional":
        values = sizes * 0.3
    elif kind == "odd":
        values[:3], sizes[3:9] = [np.inf, np.nan, -np.inf], [0, 0, 0, 1, 10**15, 10**15]
    elif kind == "huge":
        sizes *= 10**9
    elif kind == "tiny":
        values *= 1e-318
    capacity = min(int(share * np.sort(sizes)[:-2].sum(dtype=float)), 2**62)
    ours, plain = np.ones((2, sizes.size), bool)
    limits = np.array([capacity]), search_for(sizes, budget)
    optimal = not pack_cells(values[None, None], sizes, *limits, ours[None, None])
    if pack(values, sizes, capacity, budget, plain):
        assert optimal
    elif optimal:  # a core needs less of the budget
        pack(values, sizes, capacity, AMPLE, plain)
    np.testing.assert_array_equal(ours, plain)
