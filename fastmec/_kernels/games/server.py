"""A shared server's part in the game.

A task is served in `pace` times the sum of all shares. A player's thresholds and local cost take
it to be served alone, so sharing only ever adds cost and removes choices, and every bound and
screen of the unshared game stays valid. Sums are kept in a tree over the channels, so none drifts.
"""

import numpy as np

from fastmec._kernels.costs import TOLERANCE, efficiency, sinr_needed
from fastmec._kernels.games.game import CellGame
from fastmec._kernels.search import NOBODY
from fastmec._kernels.support.jit import inline, lean


@inline
def clear_server(game: CellGame) -> None:
    for node in game.server[: 2 * game.state[0].channels]:
        node.shares = node.paces = node.seconds_alone = 0.0
        node.most_shares = np.inf


@lean
def update_server(game: CellGame, number: int) -> None:
    """Take in a channel whose members or their interference have changed."""
    entry = game.state[0].channels + number - 1
    shares = paces = seconds_alone = 0.0
    most_shares, player = np.inf, game.channels[number].head
    while player != NOBODY:
        member, demand = game.players[player], game.demands[player]
        shares, paces = shares + demand.share, paces + demand.pace
        seconds_alone += demand.share * demand.pace
        if demand.share and demand.seconds_allowed < np.inf:
            spare = demand.seconds_allowed - _upload_seconds(game, player, member.interference)
            most_shares = min(most_shares, spare / demand.pace)
        player = member.next
    node = game.server[entry]
    node.shares, node.paces, node.seconds_alone = shares, paces, seconds_alone
    node.most_shares = most_shares
    while entry > 1:
        entry //= 2
        node, left, right = game.server[entry], game.server[2 * entry], game.server[2 * entry + 1]
        node.shares, node.paces = left.shares + right.shares, left.paces + right.paces
        node.seconds_alone = left.seconds_alone + right.seconds_alone
        node.most_shares = min(left.most_shares, right.most_shares)


@inline
def congestion_cost(game: CellGame) -> float:
    """What all tasks together lose by not having the server to themselves."""
    total = game.server[1]
    return game.state[0].delay_weight * (total.paces * total.shares - total.seconds_alone)


@inline
def congestion_of(game: CellGame, player: int) -> float:
    """The part of `congestion_cost` that comes, or would come, from this player's task."""
    total, demand = game.server[1], game.demands[player]
    shares, paces = total.shares, total.paces
    if game.players[player].channel:
        shares, paces = shares - demand.share, paces - demand.pace
    return game.state[0].delay_weight * (demand.pace * shares + demand.share * paces)


@inline
def has_room(game: CellGame, player: int) -> bool:
    """Whether the server can take a local player's task without making another late."""
    total, share = game.server[1], game.demands[player].share
    return not share or total.shares + share <= total.most_shares


@lean
def stay_timely(game: CellGame, player: int, number: int) -> bool:
    """Whether the player and a channel's members would all be on time, if it joined them."""
    shares = _shares_with(game, player)
    if game.demands[player].seconds_allowed == np.inf:
        return True
    power, member = game.players[player].power, game.channels[number].head
    timely = _is_timely(game, player, game.channels[number].load, shares)
    while timely and member != NOBODY:
        timely = _is_timely(game, member, game.players[member].interference + power, shares)
        member = game.players[member].next
    return timely


@inline
def _is_timely(game: CellGame, player: int, interference: float, shares: float) -> bool:
    demand = game.demands[player]
    seconds = _upload_seconds(game, player, interference) + demand.pace * shares
    return seconds <= demand.seconds_allowed


@lean
def selfish_reach(game: CellGame, player: int) -> float:
    """The player's `reach`, given what it would wait for the server as it is now."""
    state, me, demand = game.state[0], game.players[player], game.demands[player]
    served_in = demand.pace * _shares_with(game, player)
    waiting = served_in - demand.pace * demand.share
    sinr = max(
        sinr_needed(me.weight, me.budget - state.delay_weight * waiting),
        sinr_needed(demand.airtime, demand.seconds_allowed - served_in),
    )
    return min(me.reach, me.power / (sinr * (1.0 + TOLERANCE)) - state.noise)


@inline
def _shares_with(game: CellGame, player: int) -> float:
    joining = 0.0 if game.players[player].channel else game.demands[player].share
    return game.server[1].shares + joining


@inline
def _upload_seconds(game: CellGame, player: int, interference: float) -> float:
    sinr = game.players[player].power / (interference + game.state[0].noise)
    return game.demands[player].airtime / efficiency(sinr)
