"""One player's best choice in a network, given everyone else's. Ties go to the lowest choice."""

import numpy as np

from fastmec._kernels.costs import TOLERANCE, efficiency, served_in, sinr_needed, upload_cost
from fastmec._kernels.network.game import NetworkGame
from fastmec._kernels.network.links import (
    congestion_of,
    cost_with,
    interference_of,
    link_of,
    server_of,
)
from fastmec._kernels.search import NOBODY, STAY
from fastmec._kernels.support.jit import inline, lean

_SAFE = 1e-9  # keeps a bound a bound, whatever the rounding


@lean
def best_response(game: NetworkGame, player: int) -> int:
    """The channel to move to, 0 to go local, or STAY."""
    state, me = game.state[0], game.players[player]
    changed_at = game.changed_at[me.site]
    if me.share:
        changed_at = max(changed_at, server_of(game, player).server_changed_at)
    if changed_at <= me.stayed_at and not state.selfish:
        for site in game.heard_site[player]:
            changed_at = max(changed_at, game.changed_at[np.uint64(site)])
    if changed_at <= me.stayed_at:
        return STAY
    best = _selfish_response(game, player) if state.selfish else _cooperative_response(game, player)
    if best == STAY:
        me.stayed_at = state.clock
    return best


@inline
def _selfish_response(game: NetworkGame, player: int) -> int:
    """Own cost rises with interference alone, so only the lightest channel can be best."""
    state, me = game.state[0], game.players[player]
    to_beat, best = me.reach, STAY
    if me.share:
        shares = _shares_with(game, player)
        sinr = max(
            sinr_needed(me.weight, me.budget - state.delay_weight * me.pace * (shares - me.share)),
            sinr_needed(me.airtime, me.seconds_allowed - served_in(me, shares)),
        )
        to_beat = min(to_beat, me.power / (sinr * (1.0 + TOLERANCE)) - state.noise)
    if me.channel:
        interference = interference_of(link_of(game, me.site, me.channel), me.power)
        to_beat, best = min(to_beat, interference), STAY if interference <= to_beat else 0
    to_beat = (to_beat + state.noise) * (1.0 - TOLERANCE)
    for number in range(1, game.links.shape[1] + 1):
        background = link_of(game, me.site, number).load + state.noise
        if background < to_beat and number != me.channel:
            to_beat, best = background, number
    return best


@inline
def _cooperative_response(game: NetworkGame, player: int) -> int:
    """A choice costs the player's own upload plus the harm that it does wherever it is heard."""
    me, best = game.players[player], STAY
    congestion = congestion_of(game, player)
    if me.channel:
        to_beat = _staying_cost(game, player)
        if me.budget - congestion * (1.0 - TOLERANCE) < to_beat:
            best, to_beat = 0, me.budget - congestion * (1.0 - TOLERANCE)
    else:
        to_beat = me.budget * (1.0 - TOLERANCE) - congestion * (1.0 + TOLERANCE)
        if to_beat <= 0.0 or not has_room(game, player):
            return STAY

    at_most = to_beat  # bounds settle most channels without a logarithm for each user harmed
    for number in range(1, game.links.shape[1] + 1):
        game.least_cost[number - 1], most = _joining_bounds(game, player, number, at_most)
        at_most = min(at_most, most)
    for number in range(1, game.links.shape[1] + 1):
        if game.least_cost[number - 1] <= at_most:
            cost = _joining_cost(game, player, number)
            if cost < to_beat:
                best, to_beat = number, cost
    return best


@inline
def has_room(game: NetworkGame, player: int) -> bool:
    """Whether its server can take a local player's task without making another late."""
    me, shares = game.players[player], _shares_with(game, player)
    other = server_of(game, player).first_served if me.share else NOBODY
    while other != NOBODY and shares <= game.players[other].most_shares:
        other = game.players[other].next_served
    return other == NOBODY


@inline
def _staying_cost(game: NetworkGame, player: int) -> float:
    cost, channel = 0.0, game.players[player].channel
    for heard in range(game.heard_site.shape[1]):
        link = link_of(game, game.heard_site[player, heard], channel)
        if link.head != NOBODY:
            without = cost_with(game, link, -game.heard_power[player, heard], player)
            cost += link.cost * (1.0 - TOLERANCE) - without
    return cost


@inline
def _joining_bounds(
    game: NetworkGame, player: int, number: int, at_most: float
) -> tuple[float, float]:
    """Both are infinite where the move is not allowed, or is sure to cost more than `at_most`."""
    me = game.players[player]
    own = link_of(game, me.site, number)
    if (own.load > me.reach) | (own.slack < me.power) | (number == me.channel):
        return np.inf, np.inf
    rate = efficiency(me.power / (own.load + game.state[0].noise))
    least = most = me.weight / rate
    for heard in range(game.heard_site.shape[1]):
        link, power = (
            link_of(game, game.heard_site[player, heard], number),
            game.heard_power[player, heard],
        )
        least += link.slope * power / (1.0 + link.bend * power)
        most += link.slope * power + _SAFE * link.cost
        if (link.slack < power) | (least * (1.0 - _SAFE) > at_most):
            return np.inf, np.inf
    if not _stay_timely(game, player, number, rate):
        return np.inf, np.inf
    return least * (1.0 - _SAFE), most * (1.0 + _SAFE)


@inline
def _stay_timely(game: NetworkGame, player: int, number: int, rate: float) -> bool:
    """The player, and those whom it would slow down both on the channel and on the server."""
    state, me = game.state[0], game.players[player]
    if not me.share or me.seconds_allowed == np.inf:
        return True
    shares = _shares_with(game, player)
    timely = me.airtime / rate + served_in(me, shares) <= me.seconds_allowed
    for heard in range(0 if me.channel else game.heard_site.shape[1]):
        link = link_of(game, game.heard_site[player, heard], number)
        other, power = link.head, game.heard_power[player, heard]
        while timely and other != NOBODY:
            member = game.players[other]
            if member.server == me.server:
                background = interference_of(link, member.power) + power + state.noise
                seconds = member.airtime / efficiency(member.power / background)
                timely = seconds + served_in(member, shares) <= member.seconds_allowed
            other = member.next
    return timely


@inline
def _joining_cost(game: NetworkGame, player: int, number: int) -> float:
    me = game.players[player]
    sinr = me.power / (link_of(game, me.site, number).load + game.state[0].noise)
    cost = upload_cost(me.weight, sinr)
    for heard in range(game.heard_site.shape[1]):
        link = link_of(game, game.heard_site[player, heard], number)
        if link.head != NOBODY:
            beside = cost_with(game, link, game.heard_power[player, heard], NOBODY)
            cost += beside - link.cost * (1.0 - TOLERANCE)
    return cost


@inline
def _shares_with(game: NetworkGame, player: int) -> float:
    me = game.players[player]
    return server_of(game, player).shares + (0.0 if me.channel else me.share)
