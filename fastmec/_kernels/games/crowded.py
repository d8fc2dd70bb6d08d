"""The cooperative game on a few channels with thousands of members each.

It makes the very moves of `dynamics.py`, from the same draws, but no move walks a channel.
"""

import numpy as np

from fastmec._kernels.costs import CostModel, upload_cost
from fastmec._kernels.games.best_response import STAY
from fastmec._kernels.games.game import CHUNK, NOBODY, TOLERANCE, Game, draw_below, peek_below
from fastmec._kernels.games.interference import log_move, rebuild_channels
from fastmec._kernels.games.moments import (
    Crowds,
    channel_cost,
    count_arrival,
    count_departure,
    describe_channel,
    new_crowds,
    sum_afresh,
)
from fastmec._kernels.games.outcome import settle
from fastmec._kernels.games.screening import make_shortlist, screen
from fastmec._kernels.games.slot import Slots, enter_players
from fastmec._kernels.support.jit import inline, kernel, lean
from fastmec._kernels.support.prefetch import prefetch
from fastmec._kernels.totals import Outcome


@kernel
def play_crowded(game: Game, model: CostModel, slots: Slots, outcome: Outcome) -> None:
    crowds = new_crowds(len(game.players), len(game.channels))
    for index in range(len(slots.rows)):
        enter_players(game, model, slots, index)
        converged = _equilibrate(game, crowds)
        rebuild_channels(game)
        settle(game, model, slots, index, outcome, converged)


@lean
def _equilibrate(game: Game, crowds: Crowds) -> bool:
    state, turn = game.state[0], 0
    state.watching = False
    for player in range(state.players):
        crowds.channel_of[player] = 0
    for number in range(1, state.channels + 1):
        sum_afresh(game, crowds, number)
    while state.moves < min(1000 * (state.players + 10), 2**31 - 2):
        if state.random_order:
            player, target = _random_mover(game, crowds)
        else:
            player, target = _next_mover(game, crowds, turn)
        if player == NOBODY:
            return True
        _move(game, crowds, player, target)
        turn = (player + 1) % state.players
    return False


@inline
def _next_mover(game: Game, crowds: Crowds, turn: int) -> tuple[int, int]:
    left = players = game.state[0].players
    while left > 0:
        stop = min((turn // CHUNK + 1) * CHUNK, players)
        _mark_members(game, crowds, turn // CHUNK)
        if screen(game, turn // CHUNK):
            for player in range(turn, stop):
                if game.may_move[player]:
                    target = _best_response(game, crowds, player)
                    if target != STAY:
                        return player, target
                    game.may_move[player] = False
        left -= stop - turn
        turn = stop % players
    return NOBODY, STAY


@inline
def _random_mover(game: Game, crowds: Crowds) -> tuple[int, int]:
    state = game.state[0]
    for _ in range(min(state.players // 128 + 4, state.players)):
        prefetch(game.players, peek_below(game, state.players, 8))
        player = draw_below(game, state.players)
        target = _best_response(game, crowds, player)
        if target != STAY:
            return player, target
    for chunk in range(-(-state.players // CHUNK)):
        _mark_members(game, crowds, chunk)
    make_shortlist(game)
    while state.listed:
        position = draw_below(game, state.listed)
        player = game.shortlist[position]
        if state.listed > 4:  # the fourth from now, should the others stay
            prefetch(game.players, game.shortlist[peek_below(game, state.listed - 4, 4)])
        target = _best_response(game, crowds, player)
        if target != STAY:
            return player, target
        game.may_move[player] = False
        state.listed -= 1
        game.shortlist[position] = game.shortlist[state.listed]
    return NOBODY, STAY


@inline
def _mark_members(game: Game, crowds: Crowds, chunk: int) -> None:
    """Of the channels that have changed since the chunk was screened."""
    changed = np.int64(0)
    for number in range(1, game.state[0].channels + 1):
        changed |= np.int64(game.channels[number].changed_at > game.screened_at[chunk]) << number
    span = slice(chunk * CHUNK, min((chunk + 1) * CHUNK, game.state[0].players))
    marks, channel_of = game.may_move[span], crowds.channel_of[span]
    for player in range(len(marks) * (changed != 0)):
        marks[player] |= (changed >> channel_of[player]) & 1 != 0


@inline
def _best_response(game: Game, crowds: Crowds, player: int) -> int:
    """Nearly all who are asked stay, and bounds show it for most without a logarithm."""
    state, me = game.state[0], game.players[player]
    per_watt, at_most = me.weight / me.power, me.local
    if me.channel:
        crowd = crowds.sums[me.channel]
        if not 2.0 * me.power < crowd.least_background:
            return _exact_response(game, crowds, player)
        # The harm that it does is concave in its power, and convex in the logarithm of the load.
        harm = crowd.gradient * me.power / (1.0 - me.power / crowd.least_background)
        at_most = per_watt * (game.channels[me.channel].load + state.noise) + harm
    hopeful = me.local < at_most
    for number in range(1, state.channels + 1):
        channel = game.channels[np.uint64(number)]
        at_least = per_watt * (channel.load + state.noise) + channel.slope * me.power
        hopeful |= (at_least * (1.0 - 1e-9) <= at_most) & (number != me.channel)
    return _exact_response(game, crowds, player) if hopeful else STAY


@lean
def _exact_response(game: Game, crowds: Crowds, player: int) -> int:
    state, me = game.state[0], game.players[player]
    since, best, to_beat = me.stayed_at, STAY, me.local * (1.0 - TOLERANCE)
    if me.channel:
        own = game.channels[me.channel]
        if own.members == 1:
            return STAY
        since = -1 if own.changed_at > since else since
        to_beat = own.cost * (1.0 - TOLERANCE) - channel_cost(game, crowds, me.channel, 0.0, player)
        if me.local < to_beat:
            best, to_beat = 0, me.local
    empty = game.lightest[1] * (game.channels[game.lightest[1]].members == 0)
    for number in range(max(empty, 1), (empty or state.channels) + 1):
        channel = game.channels[number]
        barred = (channel.load > me.reach) | (channel.slack < me.power) | (number == me.channel)
        if barred or (channel.changed_at <= since and not empty):
            continue
        background = channel.load + state.noise
        # 1 / ln(1 + x) >= 1 / x, which settles most cases without a logarithm.
        at_least = me.weight * background + channel.slope * me.power * me.power
        if at_least * (1.0 - TOLERANCE) <= to_beat * me.power:
            cost = upload_cost(me.weight, me.power / background)
            cost += channel_cost(game, crowds, number, me.power, NOBODY)
            cost -= channel.cost * (1.0 - TOLERANCE)
            if cost < to_beat:
                best, to_beat = number, cost
    if best == STAY:
        me.stayed_at = state.moves
    return best


@lean
def _move(game: Game, crowds: Crowds, player: int, target: int) -> None:
    state, me = game.state[0], game.players[player]
    state.moves += 1
    if me.channel:
        source, before = game.channels[me.channel], crowds.previous[player]
        if before == NOBODY:
            source.head = me.next
        else:
            game.players[before].next = me.next
        if me.next != NOBODY:
            crowds.previous[me.next] = before
        source.members -= 1
        count_departure(game, crowds, me.channel, player)
        _update(game, crowds, me.channel, -me.local)
    me.channel = crowds.channel_of[player] = target
    me.stayed_at, game.may_move[player] = -1, True
    if target:
        channel = game.channels[target]
        if channel.head != NOBODY:
            crowds.previous[channel.head] = player
        me.next, channel.head, crowds.previous[player] = channel.head, player, NOBODY
        channel.members += 1
        count_arrival(game, crowds, target, player)
        _update(game, crowds, target, me.local)
    lightest = 1
    for number in range(2, state.channels + 1):
        if game.channels[number].load < game.channels[lightest].load:
            lightest = number
    game.lightest[1] = lightest
    log_move(game, me.user, target)


@inline
def _update(game: Game, crowds: Crowds, number: int, local_saved: float) -> None:
    channel = game.channels[number]
    game.state[0].saving += local_saved + channel.cost
    describe_channel(game, crowds, number)
    game.state[0].saving -= channel.cost
    channel.changed_at = game.state[0].moves
