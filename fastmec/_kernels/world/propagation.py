"""Path loss, shadowing and fading. No loop has a branch or a library call, so each vectorises."""

import math
from typing import NamedTuple

import numpy as np

from fastmec._kernels.support.arrays import Floats, Int32s
from fastmec._kernels.support.draws import exponential, logarithm, random_bits, uniform
from fastmec._kernels.support.jit import inline, kernel

NEAREST_METRES = 1.0
_LN2 = math.log(2.0)
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(11, -1, -1))
_SINE_SERIES = tuple((-1) ** term / math.factorial(2 * term + 1) for term in range(9, -1, -1))


class PathLoss(NamedTuple):
    reference_gain: float  # at 1 m
    exponent: float
    shadowing: float  # the deviation of the gain's natural logarithm
    key: np.uint64


class Fading(NamedTuple):
    rician_k: float  # 0 is Rayleigh fading, and infinity is none
    key: np.uint64


@inline
def _link(user: int, site: int) -> int:
    """The counter of a pair's draws."""
    return (int(user) << 32) + int(site)


@inline
def attenuate(loss: PathLoss, user: int, step: int, sites: Int32s, values: Floats) -> None:
    """Turn square metres into mean gains. Entry i is from `user + i * step` to `sites[i]`."""
    least, power = NEAREST_METRES**2, -0.5 * loss.exponent
    if loss.shadowing:
        for entry in range(len(values)):
            shadow = loss.shadowing * _normal(loss.key, _link(user + entry * step, sites[entry]))
            level = power * logarithm(max(values[entry], least)) - shadow
            values[entry] = loss.reference_gain * _exp(level)
    elif loss.exponent == 4.0:
        for entry in range(len(values)):
            square = max(values[entry], least)
            values[entry] = loss.reference_gain / (square * square)
    else:
        for entry in range(len(values)):
            values[entry] = loss.reference_gain * _exp(power * logarithm(max(values[entry], least)))


@kernel
def attenuate_users(loss: PathLoss, sites: Int32s, values: Floats) -> None:
    """The same for arrays of (row, user)."""
    for row in range(len(values)):
        attenuate(loss, 0, 1, sites[row], values[row])


@inline
def fade_links(fading: Fading, slot: int, user: int, sites: Int32s, gains: Floats) -> None:
    """Multiply one user's mean gains to `sites` by this slot's fading."""
    key = random_bits(fading.key, slot)
    if fading.rician_k == 0.0:
        for entry in range(len(gains)):
            gains[entry] *= exponential(key, _link(user, sites[entry]))
    elif fading.rician_k < np.inf:
        for entry in range(len(gains)):
            gains[entry] *= _rician(fading.rician_k, key, _link(user, sites[entry]))


@kernel
def fade_users(fading: Fading, first: int, means: Floats, gains: Floats) -> None:
    """Fill `gains` (row, user) to users' own sites, from `means` with as many rows or just one."""
    for row in range(len(gains)):
        key, now = random_bits(fading.key, first + row), gains[row]
        mean = means[min(row, len(means) - 1)]
        if fading.rician_k == 0.0:
            for user in range(len(now)):
                now[user] = mean[user] * exponential(key, user)
        elif fading.rician_k < np.inf:
            for user in range(len(now)):
                now[user] = mean[user] * _rician(fading.rician_k, key, user)
        else:
            for user in range(len(now)):
                now[user] = mean[user]


@inline
def _rician(direct: float, key: np.uint64, counter: int) -> float:
    """The power of two waves at a uniform angle, in a form that cannot round below 0."""
    steady, scattered = math.sqrt(direct), math.sqrt(exponential(key, 2 * counter))
    sine, gap = _random_sine(key, 2 * counter + 1), steady - scattered
    return (gap * gap + 4.0 * steady * scattered * sine * sine) / (direct + 1.0)


@inline
def _normal(key: np.uint64, counter: int) -> float:
    """By Box and Muller's method."""
    return math.sqrt(2.0 * exponential(key, 2 * counter)) * _random_sine(key, 2 * counter + 1)


@inline
def _random_sine(key: np.uint64, counter: int) -> float:
    angle = math.pi * (uniform(key, counter) - 0.5)
    return angle * _polynomial(_SINE_SERIES, angle * angle)


@inline
def _exp(value: float) -> float:
    """For values between -700 and 700."""
    twos = np.floor(value * (1.0 / _LN2) + 0.5)
    scale = np.int64(np.int64(np.int32(twos) + 1023) << 52).view(np.float64)
    return scale * _polynomial(_EXP_SERIES, value - twos * _LN2)


@inline
def _polynomial(coefficients: tuple[float, ...], value: float) -> float:
    """Its odd and even terms apart, so that the processor works on both at once."""
    odd, even, square = 0.0, 0.0, value * value
    for pair in range(len(coefficients) // 2):
        odd = odd * square + coefficients[2 * pair]
        even = even * square + coefficients[2 * pair + 1]
    return odd * value + even
