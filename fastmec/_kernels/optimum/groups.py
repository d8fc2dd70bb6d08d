"""A game of at most 62 players, in which the group on a channel is a bit mask."""

import numpy as np

from fastmec._kernels.costs import efficiency, upload_cost
from fastmec._kernels.games.game import CellGame
from fastmec._kernels.support.arrays import Floats, Int32s, Record, Records
from fastmec._kernels.support.jit import allocating, inline, lean, lowest_bit, records

MOST_MEMBERS = 62
MEMO_BITS = 11

MEMBER = np.dtype(
    [
        ("player", "i8"),
        ("power", "f8"),
        ("weight", "f8"),
        ("budget", "f8"),
        ("reach", "f8"),
        ("conflicts", "i8"),  # the members that it can never share a channel with
    ],
    align=True,
)


@allocating
def all_members(game: CellGame) -> Records:
    members = records(game.state[0].players, MEMBER)
    for player in range(len(members)):
        members[player].player = player
    describe_members(game, members, len(members))
    return members


@lean
def describe_members(game: CellGame, members: Records, count: int) -> None:
    """Fill in the first `count` members from their `player`."""
    for index in range(count):
        member = members[index]
        player = game.players[member.player]
        member.power, member.reach = player.power, player.reach
        member.weight, member.budget = player.weight, player.budget
        member.conflicts = 0
        for other in range(index):
            clash = (member.power > members[other].reach) | (members[other].power > member.reach)
            member.conflicts |= np.int64(clash) << other
            members[other].conflicts |= np.int64(clash) << index


@lean
def group_cost(members: Records, noise: float, group: int) -> float:
    """The cost on one channel minus the cost if all were local.

    Infinite if a member would miss its deadline or spend more than locally. No optimum has such
    a group, and adding members cannot mend one.
    """
    strongest, peak, rest = _split_load(members, group)
    cost, left = 0.0, group
    while left:
        index = lowest_bit(left)
        member = members[index]
        interference = rest if index == strongest else peak + (rest - member.power)
        if interference > member.reach:
            return np.inf
        cost += upload_cost(member.weight, member.power / (interference + noise)) - member.budget
        left &= left - 1
    return cost


@lean
def serve_group(game: CellGame, members: Records, group: int, served: Record) -> None:
    """Fill in a SERVED record: what the group, on one channel, asks of a shared server."""
    state = game.state[0]
    strongest, peak, rest = _split_load(members, group)
    served.shares = served.paces = served.seconds_alone = 0.0
    served.most_shares = np.inf
    while group:
        index = lowest_bit(group)
        power, demand = members[index].power, game.demands[members[index].player]
        served.shares += demand.share
        served.paces += demand.pace
        served.seconds_alone += demand.share * demand.pace
        if demand.share and demand.seconds_allowed < np.inf:
            interference = rest if index == strongest else peak + (rest - power)
            seconds = demand.airtime / efficiency(power / (interference + state.noise))
            spare = demand.seconds_allowed - seconds
            served.most_shares = min(served.most_shares, spare / demand.pace)
        group &= group - 1


@inline
def add_served(total: Record, first: Record, second: Record) -> None:
    total.shares, total.paces = first.shares + second.shares, first.paces + second.paces
    total.seconds_alone = first.seconds_alone + second.seconds_alone
    total.most_shares = min(first.most_shares, second.most_shares)


@inline
def memo_index(group: int) -> np.uint64:
    """A hash of MEMO_BITS bits."""
    return np.uint64(group) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(64 - MEMO_BITS)


@inline
def _split_load(members: Records, group: int) -> tuple[int, float, float]:
    """The strongest member, its power, and the sum of the others' powers."""
    strongest, peak, rest = -1, 0.0, 0.0
    while group:
        index = lowest_bit(group)
        rest += min(members[index].power, peak)
        if members[index].power > peak:
            strongest, peak = index, members[index].power
        group &= group - 1
    return strongest, peak, rest


@allocating
def useful_groups(members: Records, noise: float) -> tuple[Int32s, Floats, Int32s]:
    """The groups that every member improves, their costs, and where each leader's begin."""
    players = len(members)
    groups, costs = np.empty(1 << players, np.int32), np.empty(1 << players)
    starts, waiting = np.zeros(players + 1, np.int32), np.empty(players * players + 1, np.int64)
    found = 0
    for leader in range(players):
        waiting[0], depth = 1 << leader, 1
        while depth:
            depth -= 1
            group = waiting[depth]
            cost = group_cost(members, noise, group)
            if cost == np.inf:
                continue
            useful = True
            for player in range(leader, players):
                if group >> player & 1:
                    useful = useful and cost < group_cost(members, noise, group ^ (1 << player))
                elif not (group >> player or group & members[player].conflicts):
                    waiting[depth] = group | 1 << player
                    depth += 1
            groups[found], costs[found] = group, cost
            found += useful
        starts[leader + 1] = found
    return groups, costs, starts
