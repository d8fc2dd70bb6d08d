"""Positions between the rows of a movement file."""

import numpy as np

from fastmec._kernels.support.arrays import Floats, Int32s, Int64s
from fastmec._kernels.support.jit import allocating, inline, kernel


@allocating
def _row_at(time: Floats, begin: int, last: int, now: int) -> int:
    """A user's latest row that is not after `now`, or else its first."""
    passed = int(np.searchsorted(time[begin : last + 1], now, side="right"))
    return begin + max(passed - 1, 0)


@inline
def _move_on(time: Floats, at: int, last: int, now: int) -> int:
    """The same from the row of an earlier slot, which is quicker than a search."""
    while at < last and time[at + 1] <= now:
        at += 1
    return at


@kernel
def interpolate(
    starts: Int64s, time: Floats, known_x: Floats, known_y: Floats, first: int, x: Floats, y: Floats
) -> None:
    """Fill (row, user) for slots from `first`, except for users with no rows.

    Outside its times, a user is at the nearer end. A row of NaN keeps it where it was.
    """
    for user in range(len(starts) - 1):
        begin, last = starts[user], starts[user + 1] - 1
        if last < begin:
            continue
        at = _row_at(time, begin, last, first)
        for row in range(len(x)):
            now = first + row
            at = _move_on(time, at, last, now)
            known = at - 1 if np.isnan(known_x[at]) else at
            x[row, user], y[row, user] = known_x[known], known_y[known]
            if known == at < last and time[at] < now:
                share = (now - time[at]) / (time[at + 1] - time[at])
                x[row, user] += share * (known_x[at + 1] - known_x[at])
                y[row, user] += share * (known_y[at + 1] - known_y[at])


@kernel
def idle_if_absent(
    starts: Int64s, time: Floats, x: Floats, first: int, requests: Int32s, counts: Int32s
) -> None:
    """A user is absent from slots that start before its first row, after its last, or in a gap."""
    for user in range(len(starts) - 1):
        begin, last = starts[user], starts[user + 1] - 1
        if last < begin:
            continue
        at = _row_at(time, begin, last, first)
        for row in range(len(requests)):
            now = first + row
            at = _move_on(time, at, last, now)
            if now < time[begin] or (time[at] < now and (at == last or np.isnan(x[at]))):
                counts[row, requests[row, user]] -= 1
                counts[row, 0] += 1
                requests[row, user] = 0
