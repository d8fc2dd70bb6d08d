"""Counter-based random numbers: draw n of a stream is a hash of the stream's key and n.

No state passes from draw to draw, so loops vectorise, and a slot's draws do not depend on how
slots are cut into blocks. The hash is SplitMix64's (Steele, Lea and Flood, 2014).
"""

import math

import numpy as np

from fastmec._kernels.support.jit import inline

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_ONE = np.uint64(0x3FF0000000000000)  # the bits of 1.0
_SQRT_HALF = np.uint64(0x3FE6A09E667F3BCD)
_MANTISSA = np.uint64(2**52 - 1)
_LN2 = math.log(2.0)


@inline
def random_bits(key: np.uint64, counter: int) -> np.uint64:
    bits = key + np.uint64(counter) * _STRIDE
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline
def uniform(key: np.uint64, counter: int) -> float:
    """Strictly between 0 and 1."""
    one_to_two = np.uint64((random_bits(key, counter) >> np.uint64(12)) | _ONE).view(np.float64)
    return one_to_two - (1.0 - 2.0**-53)


@inline
def exponential(key: np.uint64, counter: int) -> float:
    """With mean 1."""
    return -logarithm(uniform(key, counter))


@inline
def logarithm(value: float) -> float:
    """Of a positive number. It is written out because the library's never vectorises."""
    shifted = np.float64(value).view(np.uint64) + (_ONE - _SQRT_HALF)
    exponent = np.int32(np.int32(shifted >> np.uint64(52)) - np.int32(1023))
    near_one = np.uint64((shifted & _MANTISSA) + _SQRT_HALF).view(np.float64)
    ratio = (near_one - 1.0) / (near_one + 1.0)
    square = ratio * ratio
    fourth = square * square
    # log = 2 atanh(ratio), whose series is cut where the error falls under 1e-13.
    even = 1.0 + fourth * (1 / 5 + fourth * (1 / 9 + fourth * (1 / 13)))
    odd = 1 / 3 + fourth * (1 / 7 + fourth * (1 / 11 + fourth * (1 / 15)))
    return _LN2 * exponent + 2.0 * ratio * (even + square * odd)
