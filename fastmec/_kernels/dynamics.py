"""Algorithm 1: players take turns at their best response until nobody wants to move."""

import numpy as np

from fastmec._kernels.arrays import Bools, Floats
from fastmec._kernels.best_response import STAY, best_response
from fastmec._kernels.game import CHUNK, FEW_CHANNELS, NOBODY, Game, draw_below
from fastmec._kernels.interference import move
from fastmec._kernels.jit import inline, lean


@lean
def equilibrate(game: Game) -> bool:
    """Play on from the present choices. False if a generous cap on moves ends it first."""
    state = game.state[0]
    cap = min(state.moves + 1000 * (state.players + 10), 2**31 - 2)
    turn = 0
    while state.moves < cap:
        player, target = _random_mover(game) if state.random_order else _next_mover(game, turn)
        if player == NOBODY:
            return True
        move(game, player, target)
        turn = (player + 1) % state.players
    return False


@inline
def _next_mover(game: Game, turn: int) -> tuple[int, int]:
    """The first player from `turn` on, going round, who wants to move, and where to."""
    players = game.state[0].players
    left = players
    while left > 0:
        stop = min((turn // CHUNK + 1) * CHUNK, players)
        if _screen(game, turn // CHUNK):
            for player in range(turn, stop):
                if game.restless[player]:
                    target = best_response(game, player)
                    if target != STAY:
                        return player, target
                    game.restless[player] = False
        left -= stop - turn
        turn = stop % players
    return NOBODY, STAY


@inline
def _random_mover(game: Game) -> tuple[int, int]:
    """A uniform pick from the players who want to move.

    Random tries find one quickly while many do. Once the tries have cost about as much as
    polling everyone, everyone is polled. Either way each has the same chance.
    """
    state = game.state[0]
    tries = state.players // (4 if state.channels > FEW_CHANNELS else 128)
    for _ in range(tries + min(state.players, 8)):
        player = draw_below(game, state.players)
        target = best_response(game, player)
        if target != STAY:
            return player, target
    chosen, its_target, movers = NOBODY, STAY, 0
    for first in range(0, state.players, CHUNK):
        if _screen(game, first // CHUNK):
            for player in range(first, min(first + CHUNK, state.players)):
                if game.restless[player]:
                    target = best_response(game, player)
                    game.restless[player] = target != STAY
                    if target != STAY:
                        movers += 1
                        if draw_below(game, movers) == 0:
                            chosen, its_target = player, target
    return chosen, its_target


@lean
def _screen(game: Game, chunk: int) -> bool:
    """Mark the chunk's players who fit a channel that has changed. Is any of them marked?"""
    state = game.state[0]
    first, stop = chunk * CHUNK, min((chunk + 1) * CHUNK, state.players)
    power, reach = game.power[first:stop], game.reach[first:stop]
    restless = game.restless[first:stop]
    since, game.screened_at[chunk] = game.screened_at[chunk], state.moves
    if since < state.moves and (state.selfish or state.channels > FEW_CHANNELS):
        mark_fitting(power, reach, game.channels[game.lightest[1]].load, np.inf, restless)
    elif since < state.moves:
        for number in range(1, state.channels + 1):
            channel = game.channels[number]
            if channel.changed_at > since:
                room = min(channel.slack, state.dearest / max(channel.slope, 1e-300))
                mark_fitting(power, reach, channel.load, room, restless)
    marked = False
    for player in range(len(restless)):
        marked |= restless[player]
    return marked


@inline
def mark_fitting(power: Floats, reach: Floats, load: float, room: float, marks: Bools) -> None:
    for player in range(len(marks)):
        marks[player] |= (reach[player] >= load) & (power[player] <= room)
