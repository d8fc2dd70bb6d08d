"""A shared server's part in the game.

A task is served in `pace` times the sum of all shares. A player's thresholds and local cost take
it to be served alone, so sharing only ever adds cost and removes choices, and every bound and
screen of the unshared game stays valid. Sums are kept in a tree over the channels, so none drifts.
"""

import numpy as np

from fastmec._kernels.costs import efficiency, sinr_needed
from fastmec._kernels.games.game import NOBODY, TOLERANCE, Game
from fastmec._kernels.support.jit import inline, lean


@inline
def clear_server(game: Game) -> None:
    for node in game.server[: 2 * game.state[0].channels]:
        node.shares = node.paces = node.seconds_alone = 0.0
        node.most_shares = np.inf


@lean
def update_server(game: Game, number: int) -> None:
    """Take in a channel whose members or their interference have changed."""
    state, entry = game.state[0], game.state[0].channels + number - 1
    shares = paces = seconds_alone = 0.0
    most_shares, player = np.inf, game.channels[number].head
    while player != NOBODY:
        member, demand = game.players[player], game.demands[player]
        shares, paces = shares + demand.share, paces + demand.pace
        seconds_alone += demand.share * demand.pace
        if demand.share and state.seconds_allowed < np.inf:
            spare = state.seconds_allowed - _upload_seconds(game, player, member.interference)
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
def congestion_cost(game: Game) -> float:
    """What all tasks together lose by not having the server to themselves."""
    total = game.server[1]
    return game.state[0].delay_weight * (total.paces * total.shares - total.seconds_alone)


@inline
def congestion_of(game: Game, player: int) -> float:
    """The part of `congestion_cost` that comes, or would come, from this player's task."""
    total, demand = game.server[1], game.demands[player]
    shares, paces = total.shares, total.paces
    if game.players[player].channel:
        shares, paces = shares - demand.share, paces - demand.pace
    return game.state[0].delay_weight * (demand.pace * shares + demand.share * paces)


@inline
def has_room(game: Game, player: int) -> bool:
    """Whether the server can take a local player's task without making another late."""
    total, share = game.server[1], game.demands[player].share
    return not share or total.shares + share <= total.most_shares


@lean
def stay_timely(game: Game, player: int, number: int) -> bool:
    """Whether the player and a channel's members would all be on time, if it joined them."""
    allowed, shares = game.state[0].seconds_allowed, _shares_with(game, player)
    if allowed == np.inf:
        return True
    power, member = game.players[player].power, game.channels[number].head
    seconds = _upload_seconds(game, player, game.channels[number].load)
    timely = seconds + game.demands[player].pace * shares <= allowed
    while timely and member != NOBODY:
        seconds = _upload_seconds(game, member, game.players[member].interference + power)
        timely = seconds + game.demands[member].pace * shares <= allowed
        member = game.players[member].next
    return timely


@lean
def selfish_reach(game: Game, player: int) -> float:
    """The player's `reach`, given what it would wait for the server as it is now."""
    state, me, demand = game.state[0], game.players[player], game.demands[player]
    served_in = demand.pace * _shares_with(game, player)
    waiting = served_in - demand.pace * demand.share
    sinr = max(
        sinr_needed(me.weight, me.local - state.delay_weight * waiting),
        sinr_needed(demand.airtime, state.seconds_allowed - served_in),
    )
    return min(me.reach, me.power / (sinr * (1.0 + TOLERANCE)) - state.noise)


@inline
def _shares_with(game: Game, player: int) -> float:
    joining = 0.0 if game.players[player].channel else game.demands[player].share
    return game.server[1].shares + joining


@inline
def _upload_seconds(game: Game, player: int, interference: float) -> float:
    sinr = game.players[player].power / (interference + game.state[0].noise)
    return game.demands[player].airtime / efficiency(sinr)
