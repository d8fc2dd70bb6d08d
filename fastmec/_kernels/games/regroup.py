"""Iterated local search on a small game: replace and swap players, restart two channels."""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.games.game import Game, draw_below
from fastmec._kernels.games.groups import SEAT, SEATS, group_cost
from fastmec._kernels.support.arrays import Floats, Int64s, Records
from fastmec._kernels.support.jit import inline, lean, lowest_bit, records

TABLE_CHANNELS = 10
_MEMO_BITS = 11
_MEMO = np.dtype([("group", "i8"), ("cost", "f8")], align=True)


class Table(NamedTuple):
    """A small game. Its place 0 is local computing, and the others are channels."""

    seats: Records
    place: Int64s  # by seat
    groups: Int64s  # by place
    costs: Floats  # by place
    best: Int64s  # the groups of the best arrangement so far
    memo: Records  # costs of groups, by hash


def new_table() -> Table:
    places = TABLE_CHANNELS + 1
    return Table(
        seats=records(SEATS, SEAT),
        place=np.zeros(SEATS, np.int64),
        groups=np.zeros(places, np.int64),
        costs=np.zeros(places),
        best=np.zeros(places, np.int64),
        memo=records(1 << _MEMO_BITS, _MEMO),
    )


@lean
def regroup(game: Game, table: Table, seated: int, channels: int, restarts: int) -> bool:
    """Search from the arrangement in `table.best`. True if it now holds a cheaper one."""
    noise, margin = game.state[0].noise, 0.0
    for entry in table.memo:
        entry.group, entry.cost = 0, 0.0
    for seat in range(seated):
        margin += 1e-13 * table.seats[seat].local
    start = least = _return_to_best(table, noise, channels)
    if start == np.inf:  # a member exactly at its threshold, and rounded the other way here
        return False
    unsettled = (1 << seated) - 1
    for _ in range(restarts + 1):
        _descend(game, table, seated, channels, unsettled, margin)
        total = 0.0
        for place in range(1, channels + 1):
            total += table.costs[place]
        if total < least - margin:
            least = total
            for place in range(channels + 1):
                table.best[place] = table.groups[place]
        unsettled = _restart(game, table, seated, channels)
    _return_to_best(table, noise, channels)
    return least < start


@lean
def _return_to_best(table: Table, noise: float, channels: int) -> float:
    total = 0.0
    for place in range(channels + 1):
        _assign(table, noise, place, table.best[place])
        total += table.costs[place]
    return total


@inline
def _restart(game: Game, table: Table, seated: int, channels: int) -> int:
    """From the best arrangement, give two channels to random players alone. Who may now move?"""
    noise = game.state[0].noise
    _return_to_best(table, noise, channels)
    unsettled = 0
    for _ in range(2):
        place, seat = 1 + draw_below(game, channels), draw_below(game, seated)
        source = table.place[seat]
        unsettled |= table.groups[place] | table.groups[source]
        _assign(table, noise, source, table.groups[source] ^ 1 << seat)
        _assign(table, noise, 0, table.groups[0] | table.groups[place])
        _assign(table, noise, place, 1 << seat)
    return unsettled | table.groups[0]


@inline
def _descend(
    game: Game, table: Table, seated: int, channels: int, unsettled: int, margin: float
) -> None:
    """Let unsettled players, in random order, make their best move or swap until none gains."""
    noise, groups, costs = game.state[0].noise, table.groups, table.costs
    while unsettled:
        skipped = draw_below(game, seated)
        seat = lowest_bit(unsettled >> skipped << skipped or unsettled)
        me, home, rivals = 1 << seat, table.place[seat], table.seats[seat].rivals
        unsettled ^= me
        others = groups[home] ^ me
        without_me = _cost(table, noise, others) if home else 0.0
        least, target, partner = -margin, -1, 0
        for place in range(channels + 1):
            blockers = groups[place] & rivals if place else 0
            if place == home or blockers & (blockers - 1):
                continue
            before = costs[home] + costs[place]
            if not blockers:
                joined = _cost(table, noise, groups[place] | me) if place else 0.0
                if without_me + joined - before < least:
                    least, target, partner = without_me + joined - before, place, 0
            candidates = blockers or groups[place]
            while candidates:
                other = lowest_bit(candidates)
                candidates &= candidates - 1
                if home and others & table.seats[other].rivals:
                    continue
                here = _cost(table, noise, others | 1 << other) if home else 0.0
                there = _cost(table, noise, groups[place] ^ 1 << other | me) if place else 0.0
                if here + there - before < least:
                    least, target, partner = here + there - before, place, 1 << other
        if target >= 0:
            _assign(table, noise, home, others | partner)
            _assign(table, noise, target, groups[target] ^ partner | me)
            unsettled |= (groups[home] | groups[target] | groups[0]) ^ me


@inline
def _assign(table: Table, noise: float, place: int, group: int) -> None:
    table.groups[place] = group
    table.costs[place] = _cost(table, noise, group) if place else 0.0
    while group:
        table.place[lowest_bit(group)] = place
        group &= group - 1


@inline
def _cost(table: Table, noise: float, group: int) -> float:
    entry = table.memo[
        np.uint64(group) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(64 - _MEMO_BITS)
    ]
    if entry.group != group:
        entry.group, entry.cost = group, group_cost(table.seats, noise, group)
    return entry.cost
