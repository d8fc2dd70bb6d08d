"""Python can call any kernel or helper, with any array. `test_plain.py` runs these too."""

import math

import numba
import numpy as np

from fastmec._kernels import costs
from fastmec._kernels.support import draws
from fastmec._kernels.support.fixed_types import with_fixed_types


def test_a_helper_gives_its_value():
    assert costs.efficiency(1.0) == math.log(2.0)
    assert costs.efficiency(sinr=3.0) == math.log(4.0)


def test_a_helper_computes_as_kernels_do():
    """SplitMix64's first number from seed 0, for which integers must wrap round."""
    assert draws.random_bits(np.uint64(0), 1) == 0xE220A8397B1DCDAF


def test_each_argument_is_read_with_its_own_dtype_and_stride():
    add = with_fixed_types(numba.njit(lambda first, second, third: first[1] + second[1] + third[1]))
    usual = np.array([0.0, 1.0])
    for unusual in np.array([0, 5]), np.array([0.0, 9.0, 5.0])[::2]:
        for position in range(3):
            arguments = [usual, usual, usual]
            assert add(*arguments) == 3
            arguments[position] = unusual
            assert add(*arguments) == 7
