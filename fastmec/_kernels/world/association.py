"""Which site serves each user: the one with the best mean gain, kept within a margin."""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.support.arrays import Floats, Int32s, Int64s
from fastmec._kernels.support.jit import inline, kernel, lean, prefetch
from fastmec._kernels.world.nearest import (
    ROUNDING,
    SiteIndex,
    comes_first,
    nearest_others,
    nearest_site,
    square_distance,
)
from fastmec._kernels.world.propagation import NEAREST_METRES, PathLoss, attenuate

_AHEAD = 16  # users, whose data is fetched meanwhile: their sites lie all over memory


class Handover(NamedTuple):
    margin: float  # the ratio of mean gains that a change of site must exceed
    square_margin: float  # the same as a ratio of square distances, without shadowing
    candidates: int  # the nearest sites among which the best is sought
    safe_square: Floats  # by site: within this square distance, no other is nearer by the margin


@kernel
def find_nearest(index: SiteIndex, x: Floats, y: Floats, site: Int32s) -> None:
    for user in range(len(site)):
        site[user] = nearest_site(index, x[user], y[user])


@kernel
def follow_nearest(
    index: SiteIndex,
    handover: Handover,
    previous: Int32s,
    x: Floats,
    y: Floats,
    site: Int32s,
    squares: Floats,
) -> None:
    """Without shadowing: fill each (row, user)'s site, and its square distance from there."""
    users, position = len(previous), index.position
    doubtful = np.empty(users + _AHEAD, np.int32)
    for row in range(len(site)):
        before = site[row - 1] if row else previous
        count = 0
        for user in range(users):
            own = site[row, user] = before[user]
            squares[row, user] = square_distance(position, own, x[row, user], y[row, user])
            doubtful[count] = user
            count += squares[row, user] > handover.safe_square[np.uint64(own)]
        doubtful[count : count + _AHEAD] = 0
        for place in range(count):
            prefetch(index.neighbours, before[doubtful[place + _AHEAD]] * index.neighbours.shape[1])
            user = doubtful[place]
            square = squares[row, user]
            best, least = _nearest(index, before[user], square, x[row, user], y[row, user])
            if square > handover.square_margin * max(least, NEAREST_METRES**2):
                site[row, user], squares[row, user] = best, least


@inline
def _nearest(index: SiteIndex, own: int, square: float, x: float, y: float) -> tuple[int, float]:
    """A site that is nearer than the user's own is at most twice as far from that one."""
    position, best, least = index.position, own, square
    own_x, own_y, bound = position[own, 0], position[own, 1], 4.0 * square * (1.0 + ROUNDING)
    for other in index.neighbours[own]:
        if square_distance(position, other, own_x, own_y) > bound:
            return best, least
        other_square = square_distance(position, other, x, y)
        if comes_first(other_square, other, least, best):
            best, least = other, other_square
    if index.neighbours.shape[1] < len(position) - 1:
        best = nearest_site(index, x, y)
    return best, square_distance(position, best, x, y)


@kernel
def follow_strongest(
    index: SiteIndex,
    loss: PathLoss,
    handover: Handover,
    previous: Int32s,
    x: Floats,
    y: Floats,
    site: Int32s,
    squares: Floats,
) -> None:
    """The same under shadowing."""
    users = len(previous)
    sites, gains = np.empty(handover.candidates + 1, np.int32), np.empty(handover.candidates + 1)
    for row in range(len(site)):
        before = site[row - 1] if row else previous
        for user in range(users):
            coming = before[min(user + _AHEAD, users - 1)] * index.neighbours.shape[1]
            for line in range(0, index.neighbours.shape[1], 16):
                prefetch(index.neighbours, coming + line)
            sites[0], east, north = before[user], x[row, user], y[row, user]
            best = _strongest(index, loss, handover.margin, user, east, north, sites, gains)
            site[row, user] = best
            squares[row, user] = square_distance(index.position, best, east, north)


@lean
def _strongest(
    index: SiteIndex,
    loss: PathLoss,
    margin: float,
    user: int,
    x: float,
    y: float,
    sites: Int32s,
    gains: Floats,
) -> int:
    """`sites` starts with the user's own, and has room for the candidates besides."""
    own, end = sites[0], min(len(sites), len(index.position))
    gains[0] = square_distance(index.position, own, x, y)
    nearest_others(index, own, x, y, sites[1:end], gains[1:end])
    if end == len(sites) and comes_first(gains[0], own, gains[-1], sites[-1]):
        end -= 1  # its own site is one of the candidates
    attenuate(loss, user, 0, sites[:end], gains[:end])
    best, most = own, gains[0] * margin
    for place in range(1, end):
        if gains[place] > most:
            best, most = sites[place], gains[place]
    return best


@kernel
def count_by_cell(
    previous: Int32s, site: Int32s, requests: Int32s, counts: Int32s, handovers: Int64s
) -> None:
    """Add to zeroed `counts` (row, cell, task + 1), and fill `handovers` (row)."""
    users = len(previous)
    for row in range(len(site)):
        before, now, tally = site[row - 1] if row else previous, site[row], counts[row]
        changed = 0
        for user in range(users):
            coming = np.uint64(min(user + 2 * _AHEAD, users - 1))
            prefetch(tally, now[coming] * tally.shape[1] + requests[row, coming])
            tally[np.uint64(now[user]), np.uint64(requests[row, user])] += 1
            changed += now[user] != before[user]
        handovers[row] = changed
