"""Lists of groups, in which group i has `members[starts[i]:starts[i + 1]]`."""

import numpy as np

from fastmec._kernels.support.arrays import Int32s, Int64s
from fastmec._kernels.support.draws import random_bits
from fastmec._kernels.support.jit import kernel


@kernel
def take_disjoint(
    starts: Int32s, members: Int32s, order: Int64s, players: int, most: int
) -> Int64s:
    """In this order, up to `most` groups that have no member of an earlier one."""
    taken, count = np.empty(min(most, len(order)), np.int64), 0
    free = np.ones(players, np.bool_)
    for group in order:
        fits = count < most
        for member in members[starts[group] : starts[group + 1]]:
            fits = fits and free[member]
        if fits:
            for member in members[starts[group] : starts[group + 1]]:
                free[member] = False
            taken[count] = group
            count += 1
    return taken[:count]


@kernel
def group_keys(starts: Int32s, members: Int32s) -> np.ndarray:
    """A 64-bit hash of each group, whatever the order of its members."""
    keys = np.zeros(len(starts) - 1, np.uint64)
    for group in range(len(keys)):
        for member in members[starts[group] : starts[group + 1]]:
            keys[group] += random_bits(np.uint64(1), member)
    return keys
