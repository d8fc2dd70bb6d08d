"""Positions between the rows of a movement file."""

import numpy as np

from fastmec._kernels.support.arrays import Floats, Int64s
from fastmec._kernels.support.jit import kernel


@kernel
def interpolate(
    starts: Int64s, time: Floats, known_x: Floats, known_y: Floats, first: int, x: Floats, y: Floats
) -> None:
    """Fill (row, user) for slots from `first`. Outside its times, a user is at the nearer end."""
    for user in range(len(starts) - 1):
        begin, last = starts[user], starts[user + 1] - 1
        at = begin + max(np.searchsorted(time[begin : last + 1], first, side="right") - 1, 0)
        for row in range(len(x)):
            now = first + row
            while at < last and time[at + 1] <= now:
                at += 1
            x[row, user], y[row, user] = known_x[at], known_y[at]
            if at < last and time[at] < now:
                share = (now - time[at]) / (time[at + 1] - time[at])
                x[row, user] += share * (known_x[at + 1] - known_x[at])
                y[row, user] += share * (known_y[at + 1] - known_y[at])
