"""Algorithm 1: players take turns at their best response until nobody wants to move."""

from fastmec._kernels.costs import CostModel
from fastmec._kernels.games.best_response import best_response
from fastmec._kernels.games.game import CHUNK, FEW_CHANNELS, CellGame, move_cap
from fastmec._kernels.games.interference import move
from fastmec._kernels.games.opening import open_game
from fastmec._kernels.games.screening import make_shortlist, screen, tries_worth_a_pass
from fastmec._kernels.games.slot import enter_players, report
from fastmec._kernels.games.watchlist import announce, ask, start_watching
from fastmec._kernels.request import Slots
from fastmec._kernels.search import NOBODY, STAY, Choices, draw_below, peek_below
from fastmec._kernels.support.jit import inline, lean, lean_kernel, prefetch


@lean_kernel
def search(game: CellGame, model: CostModel, slots: Slots, choices: Choices) -> None:
    for index in range(len(slots.rows)):
        enter_players(game, model, slots, index)
        state, turn = game.state[0], 0
        if state.simple and state.players <= CHUNK:
            turn = open_game(game)
        report(game, choices, index, turn == NOBODY or equilibrate(game, turn))


@lean
def equilibrate(game: CellGame, turn: int) -> bool:
    """Play on from the present choices, in index order from `turn`. False if a cap ends it."""
    state, cap = game.state[0], move_cap(game)
    state.watching = False
    while state.moves < cap:
        player, target = _random_mover(game) if state.random_order else _next_mover(game, turn)
        if player == NOBODY:
            return True
        source = game.players[player].channel
        move(game, player, target)
        prefetch(game.channels, game.lightest[1])
        if state.watching:
            announce(game, player, source)
        elif not state.random_order and (player - turn) % state.players > tries_worth_a_pass(game):
            _watch_if_possible(game)
        turn = (player + 1) % state.players
    return False


@inline
def _next_mover(game: CellGame, turn: int) -> tuple[int, int]:
    """The first player from `turn` on, going round, who wants to move, and where to."""
    players = game.state[0].players
    left = players
    while left > 0:
        stop = min((turn // CHUNK + 1) * CHUNK, players)
        if screen(game, turn // CHUNK):
            for player in range(turn, stop):
                if game.may_move[player]:
                    target = ask(game, player)
                    if target != STAY:
                        return player, target
        left -= stop - turn
        turn = stop % players
    return NOBODY, STAY


@inline
def _random_mover(game: CellGame) -> tuple[int, int]:
    """A uniform pick from the players who want to move, and where it moves to.

    Blind tries find one quickly while many want to. After that, the tries are made on a shortlist
    that includes all who want to. Either way each has the same chance.
    """
    state = game.state[0]
    if not state.watching:
        for _ in range(tries_worth_a_pass(game)):
            if state.channels > FEW_CHANNELS:
                prefetch(game.players, peek_below(game, state.players, 8))
            player = draw_below(game, state.players)
            target = best_response(game, player)
            if target != STAY:
                return player, target
        if not _watch_if_possible(game):
            make_shortlist(game)
    while state.listed:
        position = draw_below(game, state.listed)
        player = game.shortlist[position]
        if state.watching and state.listed > 1:  # the next, should this one be content
            prefetch(game.players, game.shortlist[peek_below(game, state.listed - 1, 1)])
        target = ask(game, player)
        if target != STAY:
            return player, target
        state.listed -= 1
        game.shortlist[position] = game.shortlist[state.listed]
    return NOBODY, STAY


@inline
def _watch_if_possible(game: CellGame) -> bool:
    state = game.state[0]
    if state.shared:
        return False
    if state.leaves and game.channels[game.lightest[1]].members:
        start_watching(game)
    return state.watching
