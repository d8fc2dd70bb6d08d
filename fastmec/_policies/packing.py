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
_BOOL, FLOAT, WHOLE = np.dtype(np.bool_), np.dtype(np.float64), np.dtype(np.int64)


class Packing(NamedTuple):
    """What `knapsack` found."""

    chosen: Bools
    """By item: whether it is packed."""
    value: float
    """The value of the chosen items together."""
    optimal: bool
    """False if the budget ran out before a proof."""


def knapsack(
    values: ArrayLike, sizes: ArrayLike, capacity: int, *, budget: int = 10_000_000
) -> Packing:
    """The most valuable set of items whose sizes add up to at most `capacity`.

    `values` are finite numbers; an item worth nothing or less is never chosen. `sizes` and
    `capacity` are whole numbers from 0, in any unit. The search stops after `budget` states, and
    then returns the best packing that it has, with `optimal` false.
    """
    values, sizes = as_array("values", values, FLOAT), as_array("sizes", sizes, WHOLE)
    capacity, budget = _whole("capacity", capacity), _whole("budget", budget)
    if values.size != sizes.size:
        raise InputError(f"there are {values.size} values but {sizes.size} sizes")
    chosen = np.empty(values.size, _BOOL)
    optimal = pack(values, sizes, capacity, budget, chosen)
    value = total_value(values, sizes, chosen)
    if math.isnan(value):  # found on the way: NumPy's checks would cost more than a small search
        require("values", values, np.isfinite(values), "finite")
        require("sizes", sizes, sizes >= 0, "0 or more")
    return Packing(chosen, value, optimal)


def as_array(name: str, given: ArrayLike, dtype: np.dtype, dimensions: int = 1) -> np.ndarray:
    try:
        array = np.asarray(given)
    except (TypeError, ValueError, RuntimeError) as error:
        form = "a list" if dimensions == 1 else "equally long rows"
        raise InputError(f"{name} must be {form} of numbers: {error}") from None
    if array.ndim != dimensions:
        needed = "one dimension" if dimensions == 1 else "two dimensions"
        raise InputError(f"{name} must have {needed}, not the shape {array.shape}")
    if array.dtype is dtype and array.flags.carray:
        return array
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be real numbers of at most 64 bits, not {array.dtype}")
    with np.errstate(invalid="ignore"):
        # Read-only and strided arrays then need no kernels of their own.
        copy = array.astype(dtype, order="C")
    if dtype is WHOLE:
        require(name, array, copy == array, "whole numbers below 2**63")
    return copy


def require(name: str, array: np.ndarray, valid: Bools, what: str) -> None:
    if not valid.all():
        item = np.argwhere(~valid)[0].tolist()
        raise InputError(f"{name} must be {what}, but {name}{item} is {array[*item]}")


def _whole(name: str, number: int) -> int:
    if type(number) is int and 0 <= number <= _LARGEST:
        return number
    is_real = isinstance(number, numbers.Real)
    if not (is_real and 0 <= number <= _LARGEST and number == int(number) <= _LARGEST):
        raise InputError(f"{name} must be a whole number from 0 to 2**63 - 1, not {number!r}")
    return int(number)
