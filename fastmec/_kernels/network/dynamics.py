"""Algorithm 1 across a network: cells take turns, and each plays until nobody in it will move."""

from fastmec._kernels.costs import CostModel
from fastmec._kernels.network.best_response import best_response
from fastmec._kernels.network.game import NetworkGame
from fastmec._kernels.network.links import move, server_of
from fastmec._kernels.network.slot import enter_players, report
from fastmec._kernels.request import Slots
from fastmec._kernels.search import STAY, Choices, draw_below
from fastmec._kernels.support.jit import inline, lean, lean_kernel

# For each player, so that a few who chase each other do not keep a whole city from settling.
_MOST_SELFISH_MOVES = 100
_MOST_MOVES = 10_000


@lean_kernel
def search(game: NetworkGame, model: CostModel, slots: Slots, choices: Choices) -> None:
    for index in range(len(slots.rows)):
        enter_players(game, model, slots, index)
        report(game, choices, index, equilibrate(game))


@lean
def equilibrate(game: NetworkGame) -> bool:
    """Play on from the present choices. False if a player who used up its moves wants more."""
    state, before = game.state[0], -1
    while state.clock > before:
        before = state.clock
        for site in range(len(game.links)):
            if not state.selfish or _concerns_the_selfish(game, site):
                if state.random_order:
                    _play_at_random(game, site)
                else:
                    _play_in_turn(game, site)
                game.cells[site].settled_at = state.clock
    converged = True
    for player in range(state.players):
        if _is_spent(game, player):
            converged &= best_response(game, player) == STAY
    return converged


@inline
def _concerns_the_selfish(game: NetworkGame, site: int) -> bool:
    """Whether a site, or a server that its players use, has changed since it last settled."""
    changed_at = game.changed_at[site]
    for player in range(game.first_player[site], game.first_player[site + 1]):
        changed_at = max(changed_at, server_of(game, player).server_changed_at)
    return changed_at > game.cells[site].settled_at


@inline
def _play_in_turn(game: NetworkGame, site: int) -> None:
    first, stop = game.first_player[site], game.first_player[site + 1]
    player, left = first, stop - first
    while left:
        left = stop - first if _takes_turn(game, player) else left - 1
        player = player + 1 if player + 1 < stop else first


@inline
def _play_at_random(game: NetworkGame, site: int) -> None:
    """Drawing without replacement gives each player who wants to move the same chance."""
    first, untried = game.first_player[site], game.shortlist
    left = players = game.first_player[site + 1] - first
    for position in range(players):
        untried[position] = first + position
    while left:
        position = draw_below(game, left)
        player = untried[position]
        if _takes_turn(game, player):
            left = players
        else:
            left -= 1
            untried[position], untried[left] = untried[left], player


@lean
def _takes_turn(game: NetworkGame, player: int) -> bool:
    target = STAY if _is_spent(game, player) else best_response(game, player)
    if target != STAY:
        move(game, player, target)
        game.players[player].moves += 1
        game.players[player].stayed_at = game.state[0].clock
    return target != STAY


@inline
def _is_spent(game: NetworkGame, player: int) -> bool:
    most = _MOST_SELFISH_MOVES if game.state[0].selfish else _MOST_MOVES
    return game.players[player].moves >= most
