"""The exchange solver: from the cooperative equilibrium, rearrange a few channels at a time.

Each round deals the channels out to small tables, seats promising local players beside their
members, searches each table, and lets the cooperative game settle again. Only gains are kept.
"""

import math

import numpy as np

from fastmec._kernels.games.dynamics import equilibrate
from fastmec._kernels.games.game import NOBODY, Game, draw_below, shuffle, upload_energy
from fastmec._kernels.games.groups import SEATS, describe_seats
from fastmec._kernels.games.interference import accumulate, log_move, relink
from fastmec._kernels.games.regroup import TABLE_CHANNELS, Table, regroup
from fastmec._kernels.games.slot import Cell, Outcome, Slots, enter_players, settle
from fastmec._kernels.support.arrays import Int32s
from fastmec._kernels.support.jit import inline, kernel, lean

_RESTARTS = 150  # at effort 1, shared out over a table's channels
_ROUNDS = 3  # where one table cannot hold the whole game
_GUESTS = 20  # local players at a table
_MEMBERS = SEATS - _GUESTS


@kernel
def play_exchange(
    game: Game, cell: Cell, slots: Slots, outcome: Outcome, table: Table, effort: float
) -> None:
    state = game.state[0]
    for index in range(len(slots.rows)):
        enter_players(game, cell, slots, index)
        converged = equilibrate(game)
        if state.players > state.channels:  # otherwise each has its own, which is optimal
            one_table = state.channels <= TABLE_CHANNELS and state.players <= _GUESTS
            rounds = 1 if one_table else math.ceil(_ROUNDS * math.sqrt(effort))
            restarts = _RESTARTS * (effort if one_table else math.sqrt(effort))
            order = np.empty(state.channels, np.int32)
            for _ in range(rounds):
                _deal_round(game, table, order, restarts)
                converged = equilibrate(game)
        settle(game, cell, slots, index, outcome, converged)


@lean
def _deal_round(game: Game, table: Table, order: Int32s, restarts: float) -> None:
    state, waiting = game.state[0], game.roll
    for position in range(state.channels):
        order[position] = position + 1
    shuffle(game, order, state.channels)
    locals_, offset = 0, draw_below(game, state.players)
    for step in range(offset, offset + state.players):
        player = step - state.players if step >= state.players else step
        waiting[locals_] = player
        locals_ += game.players[player].channel == 0

    first = 0
    while first < state.channels:
        stop, members = first + 1, game.channels[order[first]].size
        while stop < min(first + TABLE_CHANNELS, state.channels):
            members += game.channels[order[stop]].size
            if members > _MEMBERS:
                break
            stop += 1
        if game.channels[order[first]].size < SEATS:
            guests = waiting[locals_ * first // state.channels : locals_ * stop // state.channels]
            _play_table(game, table, order[first:stop], guests, restarts)
        first = stop


@inline
def _play_table(game: Game, table: Table, numbers: Int32s, guests: Int32s, restarts: float) -> None:
    seated = 0
    for place in range(1, len(numbers) + 1):
        table.best[place] = 0
        player = game.channels[numbers[place - 1]].head
        while player != NOBODY:
            table.seats[seated].player = player
            table.best[place] |= 1 << seated
            seated += 1
            player = game.players[player].next
    table.best[0] = 0
    free = min(len(guests), _GUESTS, SEATS - seated)
    for turn in range(free):
        share = guests[len(guests) * turn // free : len(guests) * (turn + 1) // free]
        table.seats[seated].player = _most_promising(game, share, turn % 2 == 1)
        table.best[0] |= 1 << seated
        seated += 1
    if not seated:
        return
    describe_seats(game, table.seats, seated)
    if regroup(game, table, seated, len(numbers), math.ceil(restarts / len(numbers))):
        game.state[0].moves += 1
        for seat in range(seated):
            place = table.place[seat]
            relink(game, table.seats[seat].player, numbers[place - 1] if place else 0)
        for number in numbers:
            accumulate(game, number)
        log_move(game, NOBODY, 0)


@inline
def _most_promising(game: Game, players: Int32s, sharing: bool) -> int:
    """Who would save most on a channel alone, or else beside someone of equal power."""
    best, most = players[0], 0.0
    for player in players:
        candidate = game.players[player]
        if candidate.local > most and (candidate.reach >= candidate.power or not sharing):
            sinr = 1.0 if sharing else candidate.power / game.state[0].noise
            saving = candidate.local - upload_energy(candidate.weight, sinr)
            if saving > most:
                best, most = player, saving
    return best
