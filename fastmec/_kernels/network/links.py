"""What each site hears and serves. A move touches the sites that hear the mover, and its server."""

import numpy as np

from fastmec._kernels.costs import TOLERANCE, efficiency, served_in, sinr_needed, upload_cost
from fastmec._kernels.network.game import NetworkGame
from fastmec._kernels.search import NOBODY
from fastmec._kernels.support.arrays import Record
from fastmec._kernels.support.jit import inline, lean
from fastmec._kernels.support.sums import two_sum, without


@lean
def clear_links(game: NetworkGame) -> None:
    """Begin a game with everyone local."""
    state = game.state[0]
    state.moves = state.draws = state.clock = 0
    for site in range(len(game.links)):
        cell = game.cells[site]
        cell.shares = cell.shares_error = cell.paces = cell.paces_error = 0.0
        cell.settled_at, game.changed_at[site] = -1, 0
        cell.first_served, cell.server_changed_at = NOBODY, 0
        for link in game.links[site]:
            link.load = link.load_error = link.slope = link.bend = link.cost = 0.0
            link.slack, link.slack_at = np.inf, 0
            link.head, link.signals = NOBODY, 0


@lean
def move(game: NetworkGame, player: int, target: int) -> float:
    """Returns the change in the total cost, where players are cooperative."""
    me, source = game.players[player], game.players[player].channel
    game.state[0].moves += 1
    game.state[0].clock += 1
    change = 0.0
    if source:
        _unlink(game, player)
        change += _spread(game, player, -1)
    if not (source and target):
        sign = 1 if target else -1
        change += sign * (congestion_of(game, player) - me.budget)
        if me.share:
            _serve(game, player, sign)
            _reset_limits(game, player)
    me.channel, me.stayed_at = target, -1
    if target:
        link = link_of(game, me.site, target)
        me.next, link.head = link.head, player
        change += _spread(game, player, 1)
    return change


@inline
def link_of(game: NetworkGame, site: int, channel: int) -> Record:
    return game.links[np.uint64(site), np.uint64(channel - 1)]


@inline
def interference_of(link: Record, power: float) -> float:
    """What remains of a link's load without one of its signals."""
    return without(link.load, link.load_error, power)


@inline
def _add_signal(link: Record, power: float, sign: int) -> None:
    link.signals += sign
    link.load, link.load_error = two_sum(link.load, link.load_error, sign * power)
    if not link.signals:
        link.load = link.load_error = 0.0


@inline
def _serve(game: NetworkGame, player: int, sign: int) -> None:
    """Add a player's task to its shared server, or take it away."""
    me, cell = game.players[player], server_of(game, player)
    cell.shares, cell.shares_error = two_sum(cell.shares, cell.shares_error, sign * me.share)
    cell.paces, cell.paces_error = two_sum(cell.paces, cell.paces_error, sign * me.pace)
    cell.server_changed_at = game.state[0].clock
    if sign > 0:
        me.next_served, cell.first_served = cell.first_served, player
    elif cell.first_served == player:
        cell.first_served = me.next_served
    else:
        before = game.players[cell.first_served]
        while before.next_served != player:
            before = game.players[before.next_served]
        before.next_served = me.next_served


@inline
def server_of(game: NetworkGame, player: int) -> Record:
    return game.cells[np.uint64(game.players[player].server)]


@inline
def congestion_of(game: NetworkGame, player: int) -> float:
    """What the player's task and the others on its server cost each other, or would."""
    me, cell = game.players[player], server_of(game, player)
    shares, paces = cell.shares, cell.paces
    if me.channel:
        shares = (shares - me.share) + cell.shares_error
        paces = (paces - me.pace) + cell.paces_error
    return game.state[0].delay_weight * (me.pace * shares + me.share * paces)


@inline
def cost_with(game: NetworkGame, link: Record, added_power: float, absent: int) -> float:
    """What a link's members would spend if it heard this much more, or less."""
    load, error = two_sum(link.load, link.load_error, added_power)
    cost, player = 0.0, link.head
    while player != NOBODY:
        member = game.players[player]
        if player != absent:
            interference = without(load, error, member.power)
            cost += upload_cost(member.weight, member.power / (interference + game.state[0].noise))
        player = member.next
    return cost


@inline
def _unlink(game: NetworkGame, player: int) -> None:
    me = game.players[player]
    link = link_of(game, me.site, me.channel)
    if link.head == player:
        link.head = me.next
    else:
        before = game.players[link.head]
        while before.next != player:
            before = game.players[before.next]
        before.next = me.next


@lean
def _spread(game: NetworkGame, player: int, sign: int) -> float:
    state, channel, change = game.state[0], game.players[player].channel, 0.0
    for heard in range(game.heard_site.shape[1]):
        site = game.heard_site[player, heard]
        link = link_of(game, site, channel)
        _add_signal(link, game.heard_power[player, heard], sign)
        if heard == 0 or link.head != NOBODY:
            change -= link.cost
            _refresh(game, link)
            change += link.cost
        game.changed_at[np.uint64(site)] = state.clock
    return change


@inline
def _refresh(game: NetworkGame, link: Record) -> None:
    state, player = game.state[0], link.head
    cost = slope = bend = 0.0
    slack = np.inf
    while player != NOBODY:
        member = game.players[player]
        interference = interference_of(link, member.power)
        per_watt = 1.0 / (interference + state.noise)
        sinr = member.power * per_watt
        per_nat = 1.0 / efficiency(sinr)
        cost += member.weight * per_nat
        # The cost is concave in the interference, and convex in its logarithm.
        slope += member.weight * per_nat * per_nat * per_watt * sinr / (1.0 + sinr)
        bend, slack = max(bend, 0.5 * per_watt), min(slack, member.limit - interference)
        if member.share:
            spare = member.seconds_allowed - member.airtime * per_nat - member.unshared_seconds
            member.most_shares = spare / member.pace
            server_of(game, player).server_changed_at = state.clock
        player = member.next
    link.cost, link.slope, link.bend, link.slack = cost, slope, bend, slack


@lean
def _reset_limits(game: NetworkGame, mover: int) -> None:
    """After a server has gained or lost the mover's task, which is on no link just now."""
    if game.players[mover].seconds_allowed == np.inf:
        return
    cell = server_of(game, mover)
    player = cell.first_served
    while player != NOBODY:
        _set_limit(game, game.players[player], cell.shares)
        player = game.players[player].next_served
    player = cell.first_served
    while player != NOBODY:
        if player != mover:
            _reset_slack(game, game.players[player].site, game.players[player].channel)
        player = game.players[player].next_served


@inline
def _reset_slack(game: NetworkGame, site: int, channel: int) -> None:
    link, clock = link_of(game, site, channel), game.state[0].clock
    if link.slack_at == clock:
        return
    link.slack, link.slack_at, game.changed_at[site], player = np.inf, clock, clock, link.head
    while player != NOBODY:
        member = game.players[player]
        link.slack = min(link.slack, member.limit - interference_of(link, member.power))
        player = member.next


@inline
def _set_limit(game: NetworkGame, me: Record, shares: float) -> None:
    state = game.state[0]
    sinr = sinr_needed(me.airtime, me.seconds_allowed - served_in(me, shares))
    me.limit = me.power / (sinr * (1.0 + TOLERANCE)) - state.noise if sinr else np.inf
