"""Bounds that show, on vectors and with no logarithm, that nearly all who are asked will stay.

Joining a channel costs at least weight / power * (load + noise) + slope * power. A local player is
*dormant* if that is too much even at floors somewhat under each channel's two figures. It then
needs no look until a channel falls below its floor.
"""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.games.game import CellGame
from fastmec._kernels.games.moments import Crowds
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Records
from fastmec._kernels.support.jit import allocating, inline, lean, records

BATCH = 256
_JUST_UNDER = 1.0 - 1e-6  # covers the rounding of single precision
_LEAST, _MOST = 1e-35, 1e35  # the range in which it does
_FLOOR = 0.9
_ROUNDS_BETWEEN_REVIEWS = 4  # a round asks as many as there are players
# A quarter of a PLAYER, since asking waits on memory. `per_watt` is its weight over its power.
_SKETCH = np.dtype([("power", "f4"), ("per_watt", "f4"), ("budget", "f4"), ("channel", "i4")])


class Bounds(NamedTuple):
    sketches: Records  # by player
    dormant: Bools  # by player
    floors: Floats  # (channel, 2) under its load and noise, and under its slope
    players: Int32s  # the batch: those who are asked together
    positions: Int32s  # in the batch, of those who are not dormant
    asked: Records  # This and all that follow are scratch, for those who are not dormant.
    channel: Int32s
    power: Floats
    per_watt: Floats
    most_here: Floats  # what its choice costs at most
    hopeful: Bools


@allocating
def new_bounds(game: CellGame) -> Bounds:
    """For a game that has just begun."""
    state = game.state[0]
    sketches, dormant = records(state.players, _SKETCH), np.zeros(state.players, np.bool_)
    for player in range(state.players):
        me, sketch = game.players[player], sketches[player]
        figures = me.power, me.weight / me.power, me.budget
        sketch.power, sketch.per_watt, sketch.budget = figures
        sketch.channel = 0
        if not _LEAST < min(figures) <= max(figures) < _MOST:
            sketch.power = sketch.per_watt = 0.0  # which makes it always hopeful
    return Bounds(
        sketches,
        dormant,
        floors=np.zeros((state.channels + 1, 2)),
        players=np.empty(BATCH, np.int32),
        positions=np.empty(BATCH, np.int32),
        asked=records(BATCH, _SKETCH),
        channel=np.empty(BATCH, np.int32),
        power=np.empty(BATCH),
        per_watt=np.empty(BATCH),
        most_here=np.empty(BATCH),
        hopeful=np.empty(BATCH, np.bool_),
    )


@inline
def review_dormant(game: CellGame, bounds: Bounds, source: int, reviewed_at: int) -> int:
    """After a move from `source`. Returns the draws made by the latest full review."""
    state, floors, left = game.state[0], bounds.floors, game.channels[source]
    if state.draws > reviewed_at + _ROUNDS_BETWEEN_REVIEWS * state.players:
        _find_dormant(game, bounds, _FLOOR)
        return int(state.draws)
    if source and (left.load + state.noise < floors[source, 0] or left.slope < floors[source, 1]):
        _find_dormant(game, bounds, 0.0)
    return reviewed_at


@lean
def _find_dormant(game: CellGame, bounds: Bounds, share: float) -> None:
    state, sketches, dormant = game.state[0], bounds.sketches, bounds.dormant
    for number in range(1, state.channels + 1):
        bounds.floors[number, 0] = share * (game.channels[number].load + state.noise)
        bounds.floors[number, 1] = share * game.channels[number].slope
    for start in range(0, state.players, BATCH):
        some, marks = sketches[start : start + BATCH], dormant[start : start + BATCH]
        for place in range(len(some)):
            marks[place] = (some[place].channel == 0) & (share > 0)
        _unpack(bounds, some)
        for number in range(1, state.channels + 1 if share else 0):
            background, slope = (
                _JUST_UNDER * bounds.floors[number, 0],
                _JUST_UNDER * bounds.floors[number, 1],
            )
            for place in range(len(some)):
                joining = bounds.per_watt[place] * background + slope * bounds.power[place]
                marks[place] &= joining > bounds.most_here[place]


@lean
def list_hopeful(game: CellGame, crowds: Crowds, bounds: Bounds, count: int) -> int:
    """List in `bounds.positions` those of the batch's first `count` who may move. How many?"""
    players, positions, hopeful, awake = bounds.players, bounds.positions, bounds.hopeful, 0
    for place in range(count):
        positions[np.uint64(awake)] = place
        awake += not bounds.dormant[np.uint32(players[place])]
    for each in range(awake):
        bounds.asked[each] = bounds.sketches[np.uint32(players[np.uint32(positions[each])])]
    _unpack(bounds, bounds.asked[:awake])
    for each in range(awake):
        hopeful[each] = bounds.power[each] == 0.0
        if bounds.channel[each]:
            _bound_staying(game, crowds, bounds, each)
    for number in range(1, game.state[0].channels + 1):
        channel = game.channels[number]
        background = _JUST_UNDER * (channel.load + game.state[0].noise)
        slope, own = _JUST_UNDER * channel.slope, np.int32(number)
        for each in range(awake):
            joining = bounds.per_watt[each] * background + slope * bounds.power[each]
            hopeful[each] |= (joining <= bounds.most_here[each]) & (bounds.channel[each] != own)
    listed = 0
    for each in range(awake):
        if hopeful[each]:
            positions[listed] = positions[each]
            listed += 1
    return listed


@inline
def _unpack(bounds: Bounds, sketches: Records) -> None:
    for each in range(len(sketches)):
        me = sketches[each]
        bounds.channel[each], bounds.most_here[each] = me.channel, me.budget
        bounds.power[each], bounds.per_watt[each] = me.power, me.per_watt


@inline
def _bound_staying(game: CellGame, crowds: Crowds, bounds: Bounds, each: int) -> None:
    """The harm that a member does is concave in its power, and convex in the load's logarithm."""
    number, power = np.uint32(bounds.channel[each]), bounds.power[each]
    crowd, background = crowds.sums[number], game.channels[number].load + game.state[0].noise
    share = power / crowd.least_background
    staying = bounds.per_watt[each] * background + crowd.gradient * power / (1.0 - share)
    bounds.hopeful[each] |= (share >= 0.5) | (bounds.most_here[each] * _JUST_UNDER <= staying)
    bounds.most_here[each] = staying
