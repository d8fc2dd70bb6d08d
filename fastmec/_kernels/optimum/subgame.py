"""Iterated local search on a small game: replace and swap players, restart two channels."""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.games.game import SERVED, CellGame
from fastmec._kernels.optimum.groups import MEMBER, MEMO_BITS, MOST_MEMBERS, group_cost, memo_index
from fastmec._kernels.optimum.subgame_server import (
    SubgameServer,
    most_relief,
    server_change,
    take_groups,
)
from fastmec._kernels.search import draw_below
from fastmec._kernels.support.arrays import Floats, Int64s, Records
from fastmec._kernels.support.jit import allocating, inline, lean, lowest_bit, records

SUBGAME_CHANNELS = 10
_MEMO = np.dtype([("group", "i8"), ("cost", "f8")], align=True)


class Subgame(NamedTuple):
    """A small game. Its place 0 is local computing, and the others are channels."""

    members: Records
    place: Int64s  # by member
    groups: Int64s  # by place
    costs: Floats  # by place
    best: Int64s  # the groups of the best arrangement so far
    memo: Records  # costs of groups, by hash
    server: SubgameServer


@allocating
def new_subgame(shared: bool) -> Subgame:
    options, served = SUBGAME_CHANNELS + 1, 1 << MEMO_BITS if shared else 0
    return Subgame(
        members=records(MOST_MEMBERS, MEMBER),
        place=np.zeros(MOST_MEMBERS, np.int64),
        groups=np.zeros(options, np.int64),
        costs=np.zeros(options),
        best=np.zeros(options, np.int64),
        memo=records(1 << MEMO_BITS, _MEMO),
        server=SubgameServer(
            sums=records(3, SERVED),
            groups=records(options, SERVED),
            memo=records(served, SERVED),
            memo_groups=np.empty(served, np.int64),
        ),
    )


@lean
def regroup(game: CellGame, subgame: Subgame, size: int, channels: int, restarts: int) -> bool:
    """Search from the arrangement in `subgame.best`. True if it now holds a cheaper one."""
    noise, margin = game.state[0].noise, 0.0
    for entry in subgame.memo:
        entry.group, entry.cost = 0, 0.0
    for member in range(size):
        margin += 1e-13 * subgame.members[member].budget
    _return_to_best(subgame, noise, channels)
    start = least = _total(game, subgame, channels)
    if start == np.inf:  # a member exactly at its threshold, and rounded the other way here
        return False
    unsettled = movers = everyone = (1 << size) - 1
    for _ in range(restarts + 1):
        while movers:
            _descend(game, subgame, size, channels, unsettled, movers, margin)
            unsettled, movers = everyone, everyone if movers != everyone else 0
        total = _total(game, subgame, channels)
        if total < least - margin:
            least = total
            for place in range(channels + 1):
                subgame.best[place] = subgame.groups[place]
        unsettled, movers = _restart(game, subgame, size, channels), everyone
        if game.state[0].shared:
            unsettled = movers = _make_room(game, subgame, size, channels) or everyone
    _return_to_best(subgame, noise, channels)
    return least < start


@lean
def _return_to_best(subgame: Subgame, noise: float, channels: int) -> None:
    for place in range(channels + 1):
        _assign(subgame, noise, place, subgame.best[place])


@inline
def _total(game: CellGame, subgame: Subgame, channels: int) -> float:
    total = _update_server(game, subgame, channels) if game.state[0].shared else 0.0
    for place in range(1, channels + 1):
        total += subgame.costs[place]
    return total


@inline
def _update_server(game: CellGame, subgame: Subgame, channels: int) -> float:
    return take_groups(game, subgame.server, subgame.members, subgame.groups[: channels + 1])


@inline
def _restart(game: CellGame, subgame: Subgame, size: int, channels: int) -> int:
    """From the best arrangement, give two channels to random players alone. Who may now move?"""
    noise = game.state[0].noise
    _return_to_best(subgame, noise, channels)
    unsettled = 0
    for _ in range(2):
        place, member = 1 + draw_below(game, channels), draw_below(game, size)
        source = subgame.place[member]
        unsettled |= subgame.groups[place] | subgame.groups[source]
        _assign(subgame, noise, source, subgame.groups[source] ^ 1 << member)
        _assign(subgame, noise, 0, subgame.groups[0] | subgame.groups[place])
        _assign(subgame, noise, place, 1 << member)
    return unsettled | subgame.groups[0]


@inline
def _make_room(game: CellGame, subgame: Subgame, size: int, channels: int) -> int:
    """Send some uploaders off a shared server, cheap tasks most of all. Who may take the room?

    One task with little to save, or little time to spare, can keep a better one out.
    """
    noise, members = game.state[0].noise, subgame.members
    least_budget, barred = members[draw_below(game, size)].budget, 0
    for member in range(size):
        barred |= int(members[member].budget < least_budget or not draw_below(game, 6)) << member
    for place in range(1, channels + 1):
        _assign(subgame, noise, place, subgame.groups[place] & ~barred)
    _assign(subgame, noise, 0, subgame.groups[0] | barred)
    _update_server(game, subgame, channels)
    return (1 << size) - 1 & ~barred


@inline
def _descend(
    game: CellGame,
    subgame: Subgame,
    size: int,
    channels: int,
    unsettled: int,
    movers: int,
    margin: float,
) -> None:
    """Let unsettled players, in random order, make their best move or swap until none gains.

    Only `movers` take part, and no other player may be on a channel.
    """
    noise, groups, costs = game.state[0].noise, subgame.groups, subgame.costs
    shared = game.state[0].shared
    while unsettled:
        skipped = draw_below(game, size)
        member = lowest_bit(unsettled >> skipped << skipped or unsettled)
        me, home, conflicts = 1 << member, subgame.place[member], subgame.members[member].conflicts
        unsettled ^= me
        others = groups[home] ^ me
        without_me = _cost(subgame, noise, others) if home else 0.0
        least, target, partner = -margin, -1, 0
        for place in range(channels + 1):
            blockers = groups[place] & conflicts if place else 0
            if place == home or blockers & (blockers - 1):
                continue
            before = costs[home] + costs[place]
            if not blockers:
                joined = _cost(subgame, noise, groups[place] | me) if place else 0.0
                rise = without_me + joined - before
                if shared:
                    change = home, others, place, groups[place] | me
                    rise = _with_server(game, subgame, channels, change, rise, least)
                if rise < least:
                    least, target, partner = rise, place, 0
            candidates = blockers or groups[place] & movers
            while candidates:
                other = lowest_bit(candidates)
                candidates &= candidates - 1
                if home and others & subgame.members[other].conflicts:
                    continue
                here = _cost(subgame, noise, others | 1 << other) if home else 0.0
                there = _cost(subgame, noise, groups[place] ^ 1 << other | me) if place else 0.0
                rise = here + there - before
                if shared:
                    change = home, others | 1 << other, place, groups[place] ^ 1 << other | me
                    rise = _with_server(game, subgame, channels, change, rise, least)
                if rise < least:
                    least, target, partner = rise, place, 1 << other
        if target >= 0:
            _assign(subgame, noise, home, others | partner)
            _assign(subgame, noise, target, groups[target] ^ partner | me)
            unsettled |= (groups[home] | groups[target] | groups[0] & movers) ^ me
            if shared:
                _update_server(game, subgame, channels)


@inline
def _with_server(
    game: CellGame,
    subgame: Subgame,
    channels: int,
    change: tuple[int, int, int, int],
    rise: float,
    to_beat: float,
) -> float:
    """A move's rise in cost, with the server's part. Infinite if it cannot beat `to_beat`."""
    home, here, place, there = change
    leaver = (here if not home else there if not place else 0) & ~subgame.groups[0]
    if rise - most_relief(game, subgame.server, subgame.members, leaver) >= to_beat:
        return np.inf
    return rise + server_change(game, subgame.server, subgame.members, channels, change)


@inline
def _assign(subgame: Subgame, noise: float, place: int, group: int) -> None:
    subgame.groups[place] = group
    subgame.costs[place] = _cost(subgame, noise, group) if place else 0.0
    while group:
        subgame.place[lowest_bit(group)] = place
        group &= group - 1


@inline
def _cost(subgame: Subgame, noise: float, group: int) -> float:
    entry = subgame.memo[memo_index(group)]
    if entry.group != group:
        entry.group, entry.cost = group, group_cost(subgame.members, noise, group)
    return entry.cost
