"""Python can call any kernel or helper, with any array. `test_plain.py` runs these too."""

import math

import numpy as np

from fastmec._kernels import costs
from fastmec._kernels.caches.trim import trim
from fastmec._kernels.support import draws


def test_a_helper_gives_its_value():
    assert costs.efficiency(1.0) == math.log(2.0)
    assert costs.efficiency(sinr=3.0) == math.log(4.0)


def test_a_helper_computes_as_kernels_do():
    """SplitMix64's first number from seed 0, for which integers must wrap round."""
    assert draws.random_bits(np.uint64(0), 1) == 0xE220A8397B1DCDAF


def test_each_argument_is_read_with_its_own_dtype_and_stride():
    chosen = np.empty(2, bool)
    for sizes in np.array([3, 5]), np.array([3, 5], np.int32), np.array([3, 0, 5])[::2]:
        assert trim(np.ones(2), sizes, 7, chosen) == 1
        assert chosen.tolist() == [True, False]
