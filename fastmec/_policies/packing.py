"""The public knapsack: checks its input, then calls the kernel."""

import numbers
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastmec._errors import InputError
from fastmec._kernels.arrays import Bools
from fastmec._kernels.knapsack import first_invalid, pack, total_value

_LARGEST = 2**63 - 1
_FLOAT, _WHOLE = np.dtype(np.float64), np.dtype(np.int64)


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
    if (item := first_invalid(values, sizes)) >= 0:
        if sizes[item] < 0:
            raise InputError(f"sizes must not be negative, but sizes[{item}] is {sizes[item]}")
        raise InputError(f"values must be finite, but values[{item}] is {values[item]}")
    chosen = np.empty(values.size, np.bool_)
    optimal = pack(values, sizes, capacity, budget, chosen)
    return Packing(chosen, total_value(values, chosen), optimal)


def _vector(name: str, given: ArrayLike, dtype: np.dtype) -> np.ndarray:
    try:
        array = np.asarray(given)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{name} must be a list of numbers: {error}") from None
    if array.ndim != 1:
        raise InputError(f"{name} must have one dimension, not the shape {array.shape}")
    if array.dtype != dtype:
        if array.dtype.kind not in "biuf":
            raise InputError(f"{name} must be real numbers of at most 64 bits, not {array.dtype}")
        if dtype == _WHOLE and not np.can_cast(array.dtype, dtype):
            _check_whole(name, array)
    # Always a copy, so that read-only and strided arrays need no kernels of their own.
    return array.astype(dtype)


def _check_whole(name: str, array: np.ndarray) -> None:
    with np.errstate(invalid="ignore"):
        wrong = np.flatnonzero(array.astype(_WHOLE) != array)
    if wrong.size:
        item = wrong[0]
        raise InputError(
            f"{name} must be whole numbers below 2**63, but {name}[{item}] is {array[item]}"
        )


def _whole(name: str, number: int) -> int:
    is_real = type(number) is int or isinstance(number, numbers.Real)
    if not (is_real and 0 <= number <= _LARGEST and number == int(number) <= _LARGEST):
        raise InputError(f"{name} must be a whole number from 0 to 2**63 - 1, not {number!r}")
    return int(number)
