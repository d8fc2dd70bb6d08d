"""While any upload would be late, the one with the most seconds runs locally instead.

Each departure only speeds the others up, so a heap of seconds is refreshed at its top alone.
"""

import numpy as np

from fastmec._kernels.costs import CostModel, efficiency, remote_seconds, upload_of
from fastmec._kernels.games.game import NOBODY, TOLERANCE, Game
from fastmec._kernels.games.interference import rebuild_channels
from fastmec._kernels.games.slot import Slots, cache_row
from fastmec._kernels.support.arrays import Int32s, Record, Records
from fastmec._kernels.support.heap import heapify, lower_top, pop
from fastmec._kernels.support.jit import inline, kernel, lean, records

_LOAD = np.dtype([("strongest", "i8"), ("peak", "f8"), ("rest", "f8"), ("rest_summed", "f8")])
_FALL = 2.0**-6  # a running total is summed afresh once it has fallen this far, and so lost digits
_NEVER = 1e300


@kernel
def turn_away(game: Game, model: CostModel, slots: Slots, index: int) -> None:
    """Without deadlines, only an upload that could never end is late."""
    state, physics = game.state[0], model.physics[0]
    requests, cache = slots.block.requests[slots.rows[index]], slots.caches[cache_row(slots, index)]
    allowed = physics.slot_length * (1.0 + TOLERANCE) if physics.deadline else _NEVER
    seconds, queue = np.empty(state.players), np.empty(state.players, np.int32)
    loads, count = records(state.channels + 1, _LOAD), 0
    for number in range(1, state.channels + 1):
        _sum_load(game, number, loads[number])
    for player in range(state.players):
        queue[count] = player
        count += game.players[player].channel > 0

    shares = shares_summed = _sum_shares(game, queue[:count])
    for place in range(count):
        upload = upload_of(model, cache, requests[game.players[queue[place]].user])
        seconds[place] = _seconds(game, loads, queue[place], upload, shares)
    heapify(seconds, queue, count)
    while count and seconds[0] > allowed:
        player = queue[0]
        leaver = game.players[player]
        upload = upload_of(model, cache, requests[leaver.user])
        now = _seconds(game, loads, player, upload, shares)
        if now < seconds[0]:
            lower_top(seconds, queue, count, now)
            continue
        count = pop(seconds, queue, count)
        number, leaver.channel = leaver.channel, 0
        state.rejected += 1
        load = loads[number]
        load.rest -= leaver.power
        if player == load.strongest or load.rest < _FALL * load.rest_summed:
            _sum_load(game, number, load)
        shares -= upload.share
        if shares < _FALL * shares_summed:
            shares = shares_summed = _sum_shares(game, queue[:count])
    if state.rejected:
        rebuild_channels(game)


@inline
def _seconds(game: Game, loads: Records, player: int, upload: Record, shares: float) -> float:
    me = game.players[player]
    load = loads[me.channel]
    interference = load.rest if player == load.strongest else load.peak + (load.rest - me.power)
    rate = efficiency(me.power / (interference + game.state[0].noise))
    return upload.airtime / rate + remote_seconds(upload, shares) if rate else np.inf


@lean
def _sum_load(game: Game, number: int, load: Record) -> None:
    """Over those still on the channel. Its list is left as it was, for `rebuild_channels`."""
    load.strongest, load.peak, load.rest = NOBODY, 0.0, 0.0
    player = game.channels[number].head
    while player != NOBODY:
        member = game.players[player]
        if member.channel:
            load.rest += min(member.power, load.peak)
            if member.power > load.peak:
                load.strongest, load.peak = player, member.power
        player = member.next
    load.rest_summed = load.rest


@inline
def _sum_shares(game: Game, players: Int32s) -> float:
    shares = 0.0
    if game.state[0].shared:
        for player in players:
            shares += game.demands[player].share
    return shares
