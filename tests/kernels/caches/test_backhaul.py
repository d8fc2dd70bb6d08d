import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import fastmec
from fastmec._policies.cache import Cache, bytes_a_slot
from tests.twins.backhaul import load


@given(
    st.integers(0, 2**32),
    st.sampled_from([1, 7, 30, None]),
    st.integers(1, 4),
    st.sampled_from([6, 6, 600]),
)
def test_loading_follows_the_twin_across_a_restore(seed, rate, period, tasks):
    rng = np.random.default_rng(seed)
    sizes, flips = rng.integers(0, 20, tasks), rng.random((40, tasks)) < 1.2 / tasks
    wishes = flips.cumsum(axis=0) % 2 == 1
    scenario = fastmec.load_scenario(slot_length=8, backhaul_rate=rate, cache_period=period)
    before, after = (Cache(scenario, sizes, np.array([rate or np.inf])) for _ in range(2))
    cut, wishes = int(rng.integers(40)), wishes[:, None]
    first = before.load(0, wishes[:cut])
    after.set_state(before.get_state())
    held, fetched = map(np.concatenate, zip(first, after.load(cut, wishes[cut:]), strict=True))

    twin = load([set(np.flatnonzero(wish)) for wish in wishes], sizes, rate or 10**9, period)
    ours = [(set(np.flatnonzero(row)), size) for row, size in zip(held, fetched[:, 0], strict=True)]
    assert ours == [slot[:2] for slot in twin]


def test_a_slots_bytes_are_counted_in_the_decimals_given():
    assert bytes_a_slot(800, 0.29) == 29
    assert bytes_a_slot(1e9, 5.0) == 625_000_000
