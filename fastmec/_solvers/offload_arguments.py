"""Checks the arrays that a caller gives to `offload`, or to `Game.solve`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastmec._errors import InputError
from fastmec._kernels.support.arrays import Bools, Floats
from fastmec._plugins import as_numbers
from fastmec._scenario import limits

_LARGEST = 1e30  # keeps every product in the cost formulas finite


def checked_arrays(arguments: dict[str, ArrayLike]) -> Floats:
    """A copy of the arrays, along a new first axis."""
    rows: list[Any] = []
    for name, given in arguments.items():
        rows.append(row := as_numbers(given))
        if row is None or not 1 <= row.ndim <= 2 or not row.size:
            expected = "an array by user, or by slot and user"
            raise InputError(f"{name}: expected {expected}, not {given!r:.60}")
    try:
        values = np.array(rows, np.float64, order="C")
    except ValueError:
        shapes = "{}, {} and {}".format(*(" x ".join(map(str, row.shape)) for row in rows))
        raise InputError(f"the three arrays need the same shape, but have {shapes}") from None
    if not (values.min() >= 0 and values.max() <= _LARGEST):
        which, *place = np.argwhere(~((values >= 0) & (values <= _LARGEST)))[0].tolist()
        raise InputError(
            f"{list(arguments)[which]}{place} is {values[which, *place]}; "
            f"it must be from 0 to {_LARGEST:g}"
        )
    return values


def checked_mask(given: ArrayLike, shape: tuple[int, ...]) -> Bools:
    mask = as_numbers(given)
    if mask is None or mask.shape != shape or not np.isin(mask, (0, 1)).all():
        raise InputError(f"cached: expected true or false in the shape {shape}, not {given!r:.60}")
    return mask.astype(np.bool_, order="C")


def checked_extra_cost(given: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """A copy by slot and user. One number serves for all, and a row by user for every slot."""
    values = as_numbers(given)
    if values is None or values.shape not in ((), shape[1:], shape):
        raise InputError(f"extra_cost: expected one number, or {shape[1]:,}, not {given!r:.60}")
    values = np.array(np.broadcast_to(values, shape), np.float64, order="C")
    if np.isnan(values).any():
        raise InputError(f"extra_cost: that of user {np.isnan(values).argmax() % shape[1]} is NaN")
    return values


def checked_devices(tx_power: Any, device_cpu: Any, users: int) -> dict[str, Floats]:
    devices = {}
    for key, given, limit in (
        ("tx_power", tx_power, limits.POWER),
        ("device_cpu", device_cpu, limits.FREQUENCY),
    ):
        if given is None:
            continue
        values = as_numbers(given)
        if values is None or values.shape not in ((), (users,)):
            raise InputError(f"{key}: expected one number, or {users:,}, not {given!r:.60}")
        if not limit.least <= values.min() <= values.max() <= limit.most:
            raise InputError(f"{key}: each must be from {limit.least:g} to {limit.most:g}")
        devices[key] = np.array(values, np.float64, ndmin=1)
    return devices
