"""Algorithm 1 across a network: cells take turns, and each plays until nobody in it will move."""

from fastmec._kernels.network.best_response import STAY, best_response
from fastmec._kernels.network.links import move
from fastmec._kernels.network.state import Network, draw_below
from fastmec._kernels.support.jit import inline, lean

# For each player, so that a few who chase each other do not keep a whole city from settling.
_MOST_SELFISH_MOVES = 100
_MOST_MOVES = 10_000


@lean
def equilibrate(net: Network) -> bool:
    """Play on from the present choices. False if a player who used up its moves wants more."""
    state, before = net.state[0], -1
    while state.clock > before:
        before = state.clock
        for site in range(len(net.links)):
            # Only its own site concerns a selfish player.
            if net.changed_at[site] > net.cells[site].settled_at or not state.selfish:
                if state.random_order:
                    _play_at_random(net, site)
                else:
                    _play_in_turn(net, site)
                net.cells[site].settled_at = state.clock
    converged = True
    for player in range(state.players):
        if _is_spent(net, player):
            converged &= best_response(net, player) == STAY
    return converged


@inline
def _play_in_turn(net: Network, site: int) -> None:
    first, stop = net.cells[site].first_player, net.cells[site + 1].first_player
    player, left = first, stop - first
    while left:
        left = stop - first if _takes_turn(net, player) else left - 1
        player = player + 1 if player + 1 < stop else first


@inline
def _play_at_random(net: Network, site: int) -> None:
    """Drawing without replacement gives each player who wants to move the same chance."""
    first, untried = net.cells[site].first_player, net.shortlist
    left = players = net.cells[site + 1].first_player - first
    for position in range(players):
        untried[position] = first + position
    while left:
        position = draw_below(net, left)
        player = untried[position]
        if _takes_turn(net, player):
            left = players
        else:
            left -= 1
            untried[position], untried[left] = untried[left], player


@lean
def _takes_turn(net: Network, player: int) -> bool:
    target = STAY if _is_spent(net, player) else best_response(net, player)
    if target != STAY:
        move(net, player, target)
        net.players[player].moves += 1
        net.players[player].stayed_at = net.state[0].clock
    return target != STAY


@inline
def _is_spent(net: Network, player: int) -> bool:
    most = _MOST_SELFISH_MOVES if net.state[0].selfish else _MOST_MOVES
    return net.players[player].moves >= most
