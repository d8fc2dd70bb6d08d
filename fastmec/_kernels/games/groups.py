"""A game of at most 62 players, in which the group on a channel is a bit mask."""

import numpy as np

from fastmec._kernels.costs import upload_cost
from fastmec._kernels.games.game import Game
from fastmec._kernels.support.arrays import Records
from fastmec._kernels.support.jit import lean, lowest_bit

MOST_MEMBERS = 62

MEMBER = np.dtype(
    [
        ("player", "i8"),
        ("power", "f8"),
        ("weight", "f8"),
        ("local", "f8"),
        ("reach", "f8"),
        ("conflicts", "i8"),  # the members that it can never share a channel with
    ],
    align=True,
)


@lean
def describe_members(game: Game, members: Records, count: int) -> None:
    """Fill in the first `count` members from their `player`."""
    for index in range(count):
        member = members[index]
        player = game.players[member.player]
        member.power, member.reach = player.power, player.reach
        member.weight, member.local = player.weight, player.local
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
    strongest, peak, rest = -1, 0.0, 0.0
    left = group
    while left:
        index = lowest_bit(left)
        rest += min(members[index].power, peak)
        if members[index].power > peak:
            strongest, peak = index, members[index].power
        left &= left - 1
    cost, left = 0.0, group
    while left:
        index = lowest_bit(left)
        member = members[index]
        interference = rest if index == strongest else peak + (rest - member.power)
        if interference > member.reach:
            return np.inf
        cost += upload_cost(member.weight, member.power / (interference + noise)) - member.local
        left &= left - 1
    return cost
