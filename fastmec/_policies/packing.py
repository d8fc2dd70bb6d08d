"""The public knapsack: checks its input, then calls the kernel."""

import math
import numbers
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastmec._errors import InputError
from fastmec._kernels.caches.knapsack import pack, total_value
from fastmec._kernels.support.arrays import Bools

_LARGEST = 2**63 - 1
_BOOL, _FLOAT, _WHOLE = np.dtype(np.bool_), np.dtype(np.float64), np.dtype(np.int64)


class Packing(NamedTuple):
    """What `knapsack` found."""

    chosen: Bools  # by item
    value: float  # of the chosen items together
    optimal: bool  # False when the budget ran out before a proof


def knapsack(
    values: ArrayLike, sizes: ArrayLike, capacity: int, *, budget: int = 10_000_000
) -> Packing:
    """The most valuable set of items whose sizes add up to at most `capacity`.

    `values` are finite numbers; an item worth nothing or less is never chosen. `sizes` and
    `capacity` are whole numbers from 0, in any unit. The search stops after `budget` states, and
    then returns the best packing that it has, with `optimal` false.
    """
    values, sizes = _vector("values", values, _FLOAT), _vector("sizes", sizes, _WHOLE)
    capacity, budget = _whole("capacity", capacity), _whole("budget", budget)
    if values.size != sizes.size:
        raise InputError(f"there are {values.size} values but {sizes.size} sizes")
    chosen = np.empty(values.size, _BOOL)
    optimal = pack(values, sizes, capacity, budget, chosen)
    value = total_value(values, sizes, chosen)
    if math.isnan(value):  # found on the way: NumPy's checks would cost more than a small search
        _require("values", values, np.isfinite(values), "finite")
        _require("sizes", sizes, sizes >= 0, "0 or more")
    return Packing(chosen, value, optimal)


def _vector(name: str, given: ArrayLike, dtype: np.dtype) -> np.ndarray:
    try:
        array = np.asarray(given)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{name} must be a list of numbers: {error}") from None
    if array.ndim != 1:
        raise InputError(f"{name} must have one dimension, not the shape {array.shape}")
    if array.dtype is dtype and array.flags.carray:
        return array
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be real numbers of at most 64 bits, not {array.dtype}")
    with np.errstate(invalid="ignore"):
        copy = array.astype(dtype)  # so read-only and strided arrays need no kernels of their own
    if dtype is _WHOLE:
        _require(name, array, copy == array, "whole numbers below 2**63")
    return copy


def _require(name: str, array: np.ndarray, valid: Bools, what: str) -> None:
    if not valid.all():
        item = valid.argmin()
        raise InputError(f"{name} must be {what}, but {name}[{item}] is {array[item]}")


def _whole(name: str, number: int) -> int:
    if type(number) is int and 0 <= number <= _LARGEST:
        return number
    is_real = isinstance(number, numbers.Real)
    if not (is_real and 0 <= number <= _LARGEST and number == int(number) <= _LARGEST):
        raise InputError(f"{name} must be a whole number from 0 to 2**63 - 1, not {number!r}")
    return int(number)
