import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fastmec._kernels.caches.contents import bytes_held, hits_by_cell


@given(st.integers(0, 2**32), st.integers(1, 4), st.integers(1, 3), st.integers(1, 70))
def test_the_sums_are_numpys(seed, rows, cells, tasks):
    rng = np.random.default_rng(seed)
    sizes, caches = rng.integers(0, 10**15, tasks), rng.random((rows, cells, tasks)) < 0.5
    counts = rng.integers(0, 2**31, (rows, cells, tasks + 1), np.int32)
    assert bytes_held(sizes, caches).tolist() == (caches @ sizes).tolist()
    assert hits_by_cell(counts, caches).tolist() == (caches * counts[..., 1:]).sum(2).tolist()
