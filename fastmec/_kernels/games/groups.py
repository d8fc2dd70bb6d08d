"""A game of at most 62 players, in which the group on a channel is a bit mask."""

import numpy as np

from fastmec._kernels.games.game import Game, upload_energy
from fastmec._kernels.support.arrays import Records
from fastmec._kernels.support.jit import lean, lowest_bit

SEATS = 62

SEAT = np.dtype(
    [
        ("player", "i8"),
        ("power", "f8"),
        ("weight", "f8"),
        ("local", "f8"),
        ("reach", "f8"),
        ("rivals", "i8"),  # the seats that it can never share a channel with
    ],
    align=True,
)


@lean
def describe_seats(game: Game, seats: Records, count: int) -> None:
    """Fill in the first `count` seats from their `player`."""
    for index in range(count):
        seat = seats[index]
        player = game.players[seat.player]
        seat.power, seat.reach = player.power, player.reach
        seat.weight, seat.local = player.weight, player.local
        seat.rivals = 0
        for other in range(index):
            clash = (seat.power > seats[other].reach) | (seats[other].power > seat.reach)
            seat.rivals |= np.int64(clash) << other
            seats[other].rivals |= np.int64(clash) << index


@lean
def group_cost(seats: Records, noise: float, group: int) -> float:
    """Joules on one channel minus joules if all were local.

    Infinite if a member would miss its deadline or spend more than locally. No optimum has such
    a group, and adding members cannot mend one.
    """
    strongest, peak, rest = -1, 0.0, 0.0
    left = group
    while left:
        index = lowest_bit(left)
        rest += min(seats[index].power, peak)
        if seats[index].power > peak:
            strongest, peak = index, seats[index].power
        left &= left - 1
    cost, left = 0.0, group
    while left:
        index = lowest_bit(left)
        seat = seats[index]
        interference = rest if index == strongest else peak + (rest - seat.power)
        if interference > seat.reach:
            return np.inf
        cost += upload_energy(seat.weight, seat.power / (interference + noise)) - seat.local
        left &= left - 1
    return cost
