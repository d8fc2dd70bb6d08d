"""Slots as a list of their requests, which leaves the idle out."""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.support.arrays import Floats, Int32s, Int64s
from fastmec._kernels.support.draws import exponential, random_bits
from fastmec._kernels.support.jit import lean_kernel


class Listed(NamedTuple):
    """By slot, and then by user. All policies share its arrays: change nothing."""

    first: int  # the slot of row 0
    starts: Int64s  # (row + 1) where each row's requests begin
    user: Int32s
    task: Int32s  # from 0


@lean_kernel
def lay_out(
    listed: Listed, mean_gain: Floats, fades: bool, key: np.uint64, numbers: Int32s, gains: Floats
) -> None:
    """Start each zeroed row with its requests' places in the list, from 1, and their users' gains.

    `mean_gain` is by request. Rayleigh fading is drawn as `fade_users` draws it for that user.
    """
    for row in range(len(numbers)):
        slot_key, start = random_bits(key, listed.first + row), listed.starts[row]
        for place in range(start, listed.starts[row + 1]):
            fade = exponential(slot_key, listed.user[place]) if fades else 1.0
            numbers[row, place - start] = place + 1
            gains[row, place - start] = mean_gain[place] * fade
