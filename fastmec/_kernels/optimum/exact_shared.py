"""The least cost that a slot allows on a shared server.

The set of uploaders fixes the server's load, and with it the cost of waiting and the groups that
are on time. Sets are visited from subsets to supersets. Each gets a lower bound on its cost of
uploading from those of its subsets, which were found at lighter loads. Only a set whose bound beats
the best so far is searched for its best split into groups.
"""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.costs import CostModel
from fastmec._kernels.games.game import SERVED, CellGame
from fastmec._kernels.games.interference import move
from fastmec._kernels.games.slot import enter_players, report
from fastmec._kernels.optimum.exact import MOST_PLAYERS
from fastmec._kernels.optimum.groups import (
    add_served,
    all_members,
    group_cost,
    serve_group,
    useful_groups,
)
from fastmec._kernels.request import Slots
from fastmec._kernels.search import Choices
from fastmec._kernels.support.arrays import Floats, Int32s, Records
from fastmec._kernels.support.jit import allocating, inline, kernel, lean, lowest_bit, records

_GROUP = np.dtype(
    [
        ("members", "i8"),
        ("players", "i8"),
        ("cost", "f8"),
        ("most_shares", "f8"),
        ("skip_to", "i8"),  # the next group that does not contain this one
    ]
)
_STEP = np.dtype([("left", "i8"), ("players", "i8"), ("spent", "f8"), ("option", "i8")])
_SEEN = np.dtype([("uploaders", "i8"), ("key", "i8"), ("spent", "f8")])
_SEEN_ENTRIES = 4093  # a prime


class _Tables(NamedTuple):
    groups: Records
    starts: Int32s  # of each leader's groups
    row_of: Int32s  # by set; 0 for one that no optimum contains
    bounds: Floats  # by row, and by how many channels fewer the set has than it could use
    steps: Records  # the stack of a search, one for each channel
    seen: Records  # by hash: the least spent on the way to a point of the search
    best: Int32s  # by channel, the groups of the best split so far


@kernel
def search(game: CellGame, model: CostModel, slots: Slots, choices: Choices) -> None:
    """A game with more than MOST_PLAYERS players is left unsolved."""
    state = game.state[0]
    for index in range(len(slots.rows)):
        enter_players(game, model, slots, index)
        if 0 < state.players <= MOST_PLAYERS:
            members = all_members(game)
            tables = _new_tables(game, members)
            _visit_sets(game, members, tables)
            for number in range(state.channels):
                for player in range(state.players):
                    if tables.best[number] >> player & 1:
                        move(game, player, number + 1)
        report(game, choices, index, state.players <= MOST_PLAYERS)


@allocating
def _new_tables(game: CellGame, members: Records) -> _Tables:
    players, channels = len(members), game.state[0].channels
    masks, costs, starts = useful_groups(members, game.state[0].noise)
    groups, served = records(starts[players], _GROUP), records(1, SERVED)
    for option in range(len(groups) - 1, -1, -1):
        group, mask = groups[option], masks[option]
        serve_group(game, members, mask, served[0])
        group.members, group.cost, group.most_shares = mask, costs[option], served[0].most_shares
        group.players, group.skip_to = 0, option + 1
        for player in range(players):
            group.players += mask >> player & 1
        while group.skip_to < len(groups) and masks[group.skip_to] & mask == mask:
            group.skip_to = groups[group.skip_to].skip_to
    seen = records(_SEEN_ENTRIES, _SEEN)
    for entry in seen:
        entry.uploaders = 0
    return _Tables(
        groups=groups,
        starts=starts,
        row_of=np.zeros(1 << players, np.int32),
        bounds=np.empty(((1 << players) + 1, min(channels, players - channels) + 1)),
        steps=records(channels + 1, _STEP),
        seen=seen,
        best=np.zeros(channels, np.int32),
    )


@allocating
def _visit_sets(game: CellGame, members: Records, tables: _Tables) -> None:
    state, players = game.state[0], len(members)
    alone, saving = records(players, SERVED), np.empty(players)
    for player in range(players):
        serve_group(game, members, 1 << player, alone[player])
        saving[player] = -group_cost(members, state.noise, 1 << player)
    by_size = records(players + 1, SERVED)  # of the set's highest members
    serve_group(game, members, 0, by_size[0])
    tables.row_of[0] = rows = 1
    tables.bounds[1, 0] = least = 0.0
    uploaders = size = 1
    while uploaders < 1 << players:
        leader, others, all_ = lowest_bit(uploaders), by_size[size - 1], by_size[size]
        add_served(all_, others, alone[leader])
        waiting = alone[leader].paces * others.shares + alone[leader].shares * others.paces
        step = 1
        if all_.shares > all_.most_shares or state.delay_weight * waiting >= saving[leader]:
            step = 1 << leader  # past the supersets that come next, which are no better
        elif _bound_set(game, tables, uploaders, size, all_.shares, rows + 1):
            rows += 1
            tables.row_of[uploaders] = rows
            congestion = state.delay_weight * (all_.paces * all_.shares - all_.seconds_alone)
            if tables.bounds[rows, 0] + congestion < least:
                cost = _split(game, tables, uploaders, size, all_.shares, least - congestion)
                least = min(least, cost + congestion)
        uploaders += step
        size += 1 - (lowest_bit(uploaders) - lowest_bit(step))


@inline
def _bound_set(
    game: CellGame, tables: _Tables, uploaders: int, size: int, shares: float, row: int
) -> bool:
    """Fill in a row of bounds. False if the set does not fit the channels."""
    players, channels = game.state[0].players, game.state[0].channels
    most = min(size, channels)
    fewest = max(channels - (players - size), 0)  # the other players can take no more channels
    for free in range(fewest, most + 1):
        tables.bounds[row, most - free] = np.inf
    option = _next_group(tables, tables.starts[lowest_bit(uploaders)], uploaders, shares)
    while option >= 0:
        group = tables.groups[option]
        rest, usable = tables.row_of[uploaders ^ group.members], min(size - group.players, channels)
        for free in range(max(fewest, 1), most + 1):
            cost = group.cost + tables.bounds[rest, max(usable - (free - 1), 0)]
            tables.bounds[row, most - free] = min(tables.bounds[row, most - free], cost)
        option = _next_group(tables, option + 1, uploaders, shares) if fewest < size else -1
    return bool(tables.bounds[row, 0] < np.inf)


@lean
def _split(
    game: CellGame, tables: _Tables, uploaders: int, size: int, shares: float, to_beat: float
) -> float:
    """Branch and bound for the set's cheapest groups, into `best`. Infinite if none is cheaper."""
    channels, steps = game.state[0].channels, tables.steps
    steps[0].left, steps[0].players, steps[0].spent = uploaders, size, 0.0
    steps[0].option = tables.starts[lowest_bit(uploaders)] - 1
    least, used = np.inf, 0
    while used >= 0:
        step, after = steps[used], steps[used + 1]
        step.option = _next_group(tables, step.option + 1, step.left, shares)
        if step.option < 0:
            used -= 1
            continue
        group = tables.groups[step.option]
        after.left, after.players = step.left ^ group.members, step.players - group.players
        after.spent = step.spent + group.cost
        lacking = max(min(after.players, channels) - (channels - used - 1), 0)
        if after.spent + tables.bounds[tables.row_of[after.left], lacking] >= to_beat:
            continue
        if not after.left:
            least = to_beat = after.spent
            for number in range(channels):
                chosen = tables.groups[steps[number].option].members if number <= used else 0
                tables.best[number] = chosen
            continue
        key = after.left * MOST_PLAYERS + used
        seen = tables.seen[key % _SEEN_ENTRIES]
        if seen.uploaders != uploaders or seen.key != key or after.spent < seen.spent:
            seen.uploaders, seen.key, seen.spent = uploaders, key, after.spent
            after.option = tables.starts[lowest_bit(after.left)] - 1
            used += 1
    return least


@inline
def _next_group(tables: _Tables, option: int, left: int, shares: float) -> int:
    """From `option` on, a timely group of the set's lowest player that leaves a set with a row."""
    stop = tables.starts[lowest_bit(left) + 1]
    while option < stop:
        group = tables.groups[option]
        if group.members & ~left or group.most_shares < shares:
            option = group.skip_to
        elif tables.row_of[left ^ group.members]:
            return option
        else:
            option += 1
    return -1
