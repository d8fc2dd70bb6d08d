"""The cooperative game on a few channels with thousands of members each.

It makes the very moves of `dynamics.py`, from the same draws, but no move walks a channel.
"""

import numpy as np

from fastmec._kernels.costs import TOLERANCE, CostModel, upload_cost
from fastmec._kernels.games.crowded_bounds import (
    BATCH,
    Bounds,
    list_hopeful,
    new_bounds,
    review_dormant,
)
from fastmec._kernels.games.crowded_screening import (
    Marks,
    list_marked,
    new_marks,
    note_move,
    unmark,
)
from fastmec._kernels.games.game import CellGame, move_cap
from fastmec._kernels.games.interference import log_move
from fastmec._kernels.games.moments import (
    Crowds,
    channel_cost,
    count_arrival,
    count_departure,
    describe_channel,
    new_crowds,
    sum_afresh,
)
from fastmec._kernels.games.screening import tries_worth_a_pass
from fastmec._kernels.games.slot import enter_players, report
from fastmec._kernels.request import Slots
from fastmec._kernels.search import NOBODY, STAY, Choices, peek_below
from fastmec._kernels.support.jit import inline, kernel, lean

_FIRST_BATCH = 4  # small, since early in a game nearly everyone who is asked moves


@kernel
def search(game: CellGame, model: CostModel, slots: Slots, choices: Choices) -> None:
    crowds = new_crowds(len(game.players), len(game.channels))
    for index in range(len(slots.rows)):
        enter_players(game, model, slots, index)
        converged = _equilibrate(game, crowds, new_bounds(game), new_marks(game))
        report(game, choices, index, converged)


@lean
def _equilibrate(game: CellGame, crowds: Crowds, bounds: Bounds, marks: Marks) -> bool:
    state, turn, reviewed_at = game.state[0], 0, 0
    for number in range(1, state.channels + 1):
        sum_afresh(game, crowds, number)
    cap = move_cap(game)
    while state.moves < cap:
        player, target = _try_in_order(game, crowds, bounds, turn)
        if player == NOBODY and state.random_order:
            player, target = _try_shortlist(game, crowds, bounds, marks)
        if player == NOBODY:
            return True
        source, bounds.sketches[player].channel = game.players[player].channel, target
        note_move(marks, player, source, target)
        _move(game, crowds, player, target)
        reviewed_at = review_dormant(game, bounds, source, reviewed_at)
        turn = (player + 1) % state.players
    return False


@inline
def _try_in_order(game: CellGame, crowds: Crowds, bounds: Bounds, turn: int) -> tuple[int, int]:
    """Everyone from `turn` on, going round; or in random order, the blind tries."""
    state, asked, size = game.state[0], bounds.players, _FIRST_BATCH
    left = players = state.players
    if state.random_order:
        left = tries_worth_a_pass(game)
    while left:
        count = min(size, left)
        for place in range(count):
            if state.random_order:
                asked[place] = peek_below(game, players, place + 1)
            else:
                asked[place] = turn + place - players * (turn + place >= players)
        stayed, target = _first_mover(game, crowds, bounds, count)
        if target != STAY:
            return asked[stayed], target
        left, size, turn = left - count, min(2 * size, BATCH), (turn + count) % players
    return NOBODY, STAY


@inline
def _try_shortlist(game: CellGame, crowds: Crowds, bounds: Bounds, marks: Marks) -> tuple[int, int]:
    asked, shortlist = bounds.players, game.shortlist
    for listed in range(list_marked(game, marks), 0, -BATCH):
        count = min(BATCH, listed)
        for place in range(count):
            asked[place] = peek_below(game, listed - place, place + 1)
        for place in range(count):
            position, last = np.uint32(asked[place]), np.uint64(listed - place - 1)
            asked[place], shortlist[position] = shortlist[position], shortlist[last]
        stayed, target = _first_mover(game, crowds, bounds, count)
        for place in range(stayed):
            unmark(marks, asked[place])
        if target != STAY:
            return asked[stayed], target
    return NOBODY, STAY


@lean
def _first_mover(game: CellGame, crowds: Crowds, bounds: Bounds, count: int) -> tuple[int, int]:
    """How many of the batch stay before one moves, and where to. Each who is asked takes a draw."""
    for place in bounds.positions[: list_hopeful(game, crowds, bounds, count)]:
        target = _exact_response(game, crowds, bounds.players[place])
        if target != STAY:
            game.state[0].draws += place + 1
            return place, target
    game.state[0].draws += count
    return count, STAY


@lean
def _exact_response(game: CellGame, crowds: Crowds, player: int) -> int:
    state, me = game.state[0], game.players[player]
    since, best, to_beat = me.stayed_at, STAY, me.budget * (1.0 - TOLERANCE)
    if me.channel:
        own = game.channels[me.channel]
        if own.members == 1:
            return STAY
        since = -1 if own.changed_at > since else since
        to_beat = own.cost * (1.0 - TOLERANCE) - channel_cost(game, crowds, me.channel, 0.0, player)
        if me.budget < to_beat:
            best, to_beat = 0, me.budget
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
def _move(game: CellGame, crowds: Crowds, player: int, target: int) -> None:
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
        _update(game, crowds, me.channel, -me.budget)
    me.channel, me.stayed_at = target, -1
    if target:
        channel = game.channels[target]
        if channel.head != NOBODY:
            crowds.previous[channel.head] = player
        me.next, channel.head, crowds.previous[player] = channel.head, player, NOBODY
        channel.members += 1
        count_arrival(game, crowds, target, player)
        _update(game, crowds, target, me.budget)
    lightest = 1
    for number in range(2, state.channels + 1):
        if game.channels[number].load < game.channels[lightest].load:
            lightest = number
    game.lightest[1] = lightest
    log_move(game, me.user, target)


@inline
def _update(game: CellGame, crowds: Crowds, number: int, budget: float) -> None:
    channel = game.channels[number]
    game.state[0].saving += budget + channel.cost
    describe_channel(game, crowds, number)
    game.state[0].saving -= channel.cost
    channel.changed_at = game.state[0].moves
