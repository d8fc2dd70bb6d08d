"""A crowded channel's cost in constant time.

A member with the share x of all that its channel carries, noise included, spends
weight / -ln(1 - x). That is a power series in x, so a few sums over the weak members give their
cost at any load. The few strong members are kept apart.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fastmec._kernels.costs import efficiency, upload_cost
from fastmec._kernels.games.game import CellGame
from fastmec._kernels.search import NOBODY
from fastmec._kernels.support.arrays import Floats, Int32s, Records
from fastmec._kernels.support.jit import allocating, inline, lean, records

_TERMS = 16  # leave an error under 1e-15 at the largest weak share
_STRONG_SHARE, _LARGEST_WEAK_SHARE = 1 / 10, 1 / 6
_MOST_STRONG = 16
_FALL = 1 / 16  # a running sum is made afresh once it has fallen this far, and so lost digits


def _gregory_coefficients() -> Floats:
    """1 / -ln(1 - x) = 1 / x - the sum of these times x^k."""
    series = [Fraction(1)]
    for n in range(1, _TERMS + 1):
        series.append(-sum((series[n - k] / (k + 1) for k in range(1, n + 1)), Fraction(0)))
    return -np.array(series[1:], np.float64)


_COEFFICIENTS = _gregory_coefficients()
_CROWD = np.dtype(
    [
        ("unit", "f8"),  # of power in the moments, which keeps them within range
        ("weak_load", "f8"),
        ("weak_slope", "f8"),  # the sum of weight / power
        ("load_peak", "f8"),  # the most that each of those two has been since it was summed
        ("slope_peak", "f8"),
        ("strongest_weak", "f8"),  # or more
        ("weak_ceiling", "f8"),  # the load at which a weak member would be late
        ("gradient", "f8"),  # of the channel's cost by its load
        ("least_background", "f8"),  # the interference and noise of its strongest member, or less
        ("strong", "i8"),
        ("updates", "i8"),  # since the sums were made afresh
    ]
)


class Crowds(NamedTuple):
    sums: Records  # by channel
    moments: Floats  # (channel, k) over the weak: coefficient * weight * (power / unit)^k
    strong: Int32s  # by channel: its strong members
    previous: Int32s  # by player: on the same channel


@allocating
def new_crowds(users: int, channels: int) -> Crowds:
    by_channel = np.empty((channels + 1, _TERMS)), np.empty((channels + 1, _MOST_STRONG), np.int32)
    return Crowds(records(channels + 1, _CROWD), *by_channel, np.empty(users, np.int32))


@lean
def sum_afresh(game: CellGame, crowds: Crowds, number: int) -> None:
    crowd, player = crowds.sums[number], game.channels[number].head
    crowd.unit = game.state[0].noise
    while player != NOBODY:
        crowd.unit += game.players[player].power
        player = game.players[player].next
    crowd.weak_load = crowd.weak_slope = crowd.load_peak = crowd.slope_peak = 0.0
    crowd.strongest_weak, crowd.weak_ceiling, crowd.strong, crowd.updates = 0.0, np.inf, 0, 0
    for term in range(_TERMS):
        crowds.moments[number, term] = 0.0
    player = game.channels[number].head
    while player != NOBODY:
        _count(game, crowds, number, player, crowd.unit)
        player = game.players[player].next


@lean
def count_arrival(game: CellGame, crowds: Crowds, number: int, player: int) -> None:
    """After the player has joined the channel's list."""
    crowd = crowds.sums[number]
    total = game.channels[number].load + game.players[player].power + game.state[0].noise
    crowd.updates += 1
    if crowd.strong == _MOST_STRONG or not _FALL < total / crowd.unit < 1 / _FALL:
        sum_afresh(game, crowds, number)
    else:
        _count(game, crowds, number, player, total)


@lean
def count_departure(game: CellGame, crowds: Crowds, number: int, player: int) -> None:
    """After the player has left the channel's list."""
    crowd, leaver, strong = crowds.sums[number], game.players[player], crowds.strong[number]
    kept = 0
    for place in range(crowd.strong):
        strong[kept] = strong[place]
        kept += strong[place] != player
    was_weak, crowd.strong = kept == crowd.strong, kept
    if was_weak:
        _add_weak(game, crowds, number, player, -1.0)
    crowd.updates += 1
    if (
        crowd.updates > game.channels[number].members
        or crowd.weak_load < _FALL * crowd.load_peak
        or crowd.weak_slope < _FALL * crowd.slope_peak
        or (was_weak and leaver.limit + leaver.power == crowd.weak_ceiling < np.inf)
        or not _converges(game, crowds, number, 0.0, NOBODY)
    ):
        sum_afresh(game, crowds, number)


@lean
def describe_channel(game: CellGame, crowds: Crowds, number: int) -> None:
    """Bring the channel's record up to date with its sums."""
    crowd, channel = crowds.sums[number], game.channels[number]
    channel.load, channel.slope = (
        _load_without(game, crowds, number, NOBODY, NOBODY),
        crowd.weak_slope,
    )
    channel.slack = crowd.weak_ceiling - channel.load
    total, series = channel.load + game.state[0].noise, 0.0
    ratio = crowd.unit / total
    for term in range(_TERMS - 1, 0, -1):
        series = (series + term * crowds.moments[number, term]) * ratio
    crowd.gradient = crowd.weak_slope + series / total
    crowd.least_background = total - crowd.strongest_weak
    for player in crowds.strong[number, : crowd.strong]:
        member = game.players[player]
        channel.slope += member.weight / member.power
        interference = _load_without(game, crowds, number, player, NOBODY)
        channel.slack = min(channel.slack, member.limit - interference)
        background = interference + game.state[0].noise
        rate = efficiency(member.power / background)
        crowd.gradient += member.weight * member.power / (rate * rate * background * total)
        crowd.least_background = min(crowd.least_background, background)
    channel.cost = channel_cost(game, crowds, number, 0.0, NOBODY)


@lean
def channel_cost(game: CellGame, crowds: Crowds, number: int, added: float, absent: int) -> float:
    """What the members would spend beside `added` power, and without the player `absent`."""
    crowd, noise, cost = crowds.sums[number], game.state[0].noise, 0.0
    absent_is_weak = absent != NOBODY
    for player in crowds.strong[number, : crowd.strong]:
        absent_is_weak &= player != absent
    if absent_is_weak:
        added -= game.players[absent].power
    for player in crowds.strong[number, : crowd.strong]:
        if player != absent:
            member = game.players[player]
            interference = max(_load_without(game, crowds, number, player, absent) + added, 0.0)
            cost += upload_cost(member.weight, member.power / (interference + noise))

    total = _load_without(game, crowds, number, absent, NOBODY) + added + noise
    if not _converges(game, crowds, number, added, absent):
        return cost + _weak_cost_by_walking(game, crowds, number, total, absent)
    series, ratio = 0.0, crowd.unit / total
    for term in range(_TERMS - 1, -1, -1):
        series = series * ratio + crowds.moments[number, term]
    cost += total * crowd.weak_slope - series
    if absent_is_weak:
        cost -= _cost_of(game, absent, total)
    return cost


@inline
def _count(game: CellGame, crowds: Crowds, number: int, player: int, total: float) -> None:
    crowd, member = crowds.sums[number], game.players[player]
    if member.power > _STRONG_SHARE * total:
        crowds.strong[number, crowd.strong] = player
        crowd.strong += 1
        return
    _add_weak(game, crowds, number, player, 1.0)
    crowd.load_peak = max(crowd.load_peak, crowd.weak_load)
    crowd.slope_peak = max(crowd.slope_peak, crowd.weak_slope)
    crowd.strongest_weak = max(crowd.strongest_weak, member.power)
    crowd.weak_ceiling = min(crowd.weak_ceiling, member.limit + member.power)


@inline
def _add_weak(game: CellGame, crowds: Crowds, number: int, player: int, sign: float) -> None:
    crowd, member = crowds.sums[number], game.players[player]
    crowd.weak_load += sign * member.power
    crowd.weak_slope += sign * member.weight / member.power
    part, ratio = sign * member.weight, member.power / crowd.unit
    for term in range(_TERMS):
        crowds.moments[number, term] += _COEFFICIENTS[term] * part
        part *= ratio


@inline
def _load_without(game: CellGame, crowds: Crowds, number: int, one: int, another: int) -> float:
    """Only the strong can be left out, and they are never subtracted."""
    load = crowds.sums[number].weak_load
    for player in crowds.strong[number, : crowds.sums[number].strong]:
        load += game.players[player].power * ((player != one) & (player != another))
    return load


@inline
def _converges(game: CellGame, crowds: Crowds, number: int, added: float, absent: int) -> bool:
    total = _load_without(game, crowds, number, absent, NOBODY) + added + game.state[0].noise
    return crowds.sums[number].strongest_weak <= _LARGEST_WEAK_SHARE * total


@inline
def _cost_of(game: CellGame, player: int, total: float) -> float:
    member = game.players[player]
    background = max(total - member.power, game.state[0].noise)
    return upload_cost(member.weight, member.power / background)


@lean
def _weak_cost_by_walking(
    game: CellGame, crowds: Crowds, number: int, total: float, absent: int
) -> float:
    cost, player = 0.0, game.channels[number].head
    while player != NOBODY:
        counted = player != absent
        for strong in crowds.strong[number, : crowds.sums[number].strong]:
            counted &= player != strong
        if counted:
            cost += _cost_of(game, player, total)
        player = game.players[player].next
    return cost
