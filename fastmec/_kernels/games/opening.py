"""The first moves of a cooperative game, in which each mover takes an empty channel.

They are the moves of `dynamics.py`, from the same draws, but nobody's costs need comparing. A small
game has few others.
"""

import numpy as np

from fastmec._kernels.costs import upload_cost
from fastmec._kernels.games.best_response import best_response
from fastmec._kernels.games.game import CellGame
from fastmec._kernels.games.interference import log_move, play_tournament
from fastmec._kernels.games.screening import tries_worth_a_pass
from fastmec._kernels.search import NOBODY, STAY, draw_below
from fastmec._kernels.support.jit import inline, lean

_CLEAR_GAIN = 1e-6  # a reach above this share of the noise beats rounding and the tolerance


@lean
def open_game(game: CellGame) -> int:
    """Fill the empty channels of a new game, whose players are one chunk at most.

    Returns whose turn it is, or NOBODY if the game is over.
    """
    state, mover = game.state[0], NOBODY
    least_reach = np.inf
    for player in range(state.players):
        least_reach = min(least_reach, game.reach[player])
    if not state.players or least_reach < _CLEAR_GAIN * state.noise:
        return 0
    for number in range(1, state.channels + 1):
        mover = _draw_local(game) if state.random_order else mover + 1
        game.players[mover].channel, game.channels[number].head = number, mover
        game.may_move[mover], state.moves = True, number
    for number in range(1, state.channels + 1):
        _describe_lone(game, number)
    play_tournament(game)
    lightest = game.channels[game.lightest[1]].load
    for player in range(state.players):
        could_join = (game.reach[player] >= lightest) & (game.players[player].channel == 0)
        if could_join and best_response(game, player) != STAY:
            return (mover + 1) % state.players
    return NOBODY


@inline
def _draw_local(game: CellGame) -> int:
    state = game.state[0]
    for _ in range(tries_worth_a_pass(game)):
        player = draw_below(game, state.players)
        if not game.players[player].channel:
            return player
    game.screened_at[0], listed = state.moves, state.players
    for player in range(listed):
        game.shortlist[player], game.may_move[player] = player, True
    while True:
        position = draw_below(game, listed)
        player = game.shortlist[position]
        if not game.players[player].channel:
            return player
        listed -= 1
        game.may_move[player], game.shortlist[position] = False, game.shortlist[listed]


@inline
def _describe_lone(game: CellGame, number: int) -> None:
    state, channel = game.state[0], game.channels[number]
    member = game.players[channel.head]
    member.next, member.interference = NOBODY, 0.0
    channel.load, channel.slack = member.power, member.limit
    channel.cost = upload_cost(member.weight, member.power / state.noise)
    channel.slope, channel.saving = member.weight / member.power, member.budget - channel.cost
    channel.members, channel.changed_at, state.moves = 1, number, number
    state.saving += channel.saving
    log_move(game, member.user, number)
