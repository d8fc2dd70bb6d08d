"""What each site hears and serves. A move touches only the sites that hear the mover."""

import numpy as np

from fastmec._kernels.costs import efficiency, sinr_needed, upload_cost
from fastmec._kernels.games.game import NOBODY, TOLERANCE
from fastmec._kernels.network.state import Network
from fastmec._kernels.support.arrays import Record
from fastmec._kernels.support.jit import inline, lean


@lean
def clear_links(net: Network) -> None:
    """Begin a game with everyone local."""
    state = net.state[0]
    state.moves = state.draws = state.clock = state.rejected = 0
    for site in range(len(net.links)):
        cell = net.cells[site]
        cell.shares = cell.shares_error = cell.paces = cell.paces_error = 0.0
        cell.settled_at, net.changed_at[site] = -1, 0
        for link in net.links[site]:
            link.load = link.load_error = link.slope = link.bend = link.cost = 0.0
            link.slack = link.most_shares = np.inf
            link.head, link.signals = NOBODY, 0


@lean
def move(net: Network, player: int, target: int) -> float:
    """Returns the change in the total cost, where players are cooperative."""
    me, source = net.players[player], net.players[player].channel
    net.state[0].moves += 1
    net.state[0].clock += 1
    change = 0.0
    if source:
        _unlink(net, player)
        change += _spread(net, player, -1)
    if not (source and target):
        sign = 1 if target else -1
        change += sign * (congestion_of(net, player) - me.local)
        serve(net, player, sign)
        if me.share:
            _reset_limits(net, player)
    me.channel, me.stayed_at = target, -1
    if target:
        link = link_of(net, me.site, target)
        me.next, link.head = link.head, player
        change += _spread(net, player, 1)
    return change


@inline
def link_of(net: Network, site: int, channel: int) -> Record:
    return net.links[np.uint64(site), np.uint64(channel - 1)]


@inline
def interference_of(link: Record, power: float) -> float:
    """What remains of a link's load without one of its signals."""
    return max((link.load - power) + link.load_error, 0.0)


@inline
def add_signal(link: Record, power: float, sign: int) -> None:
    link.signals += sign
    link.load, link.load_error = _sum(link.load, link.load_error, sign * power)
    if not link.signals:
        link.load = link.load_error = 0.0


@inline
def serve(net: Network, player: int, sign: int) -> None:
    """Add a player's task to its server, or take it away."""
    me, cell = net.players[player], net.cells[net.players[player].site]
    cell.shares, cell.shares_error = _sum(cell.shares, cell.shares_error, sign * me.share)
    cell.paces, cell.paces_error = _sum(cell.paces, cell.paces_error, sign * me.pace)


@inline
def congestion_of(net: Network, player: int) -> float:
    """What the player's task and the others on its server cost each other, or would."""
    me, cell = net.players[player], net.cells[net.players[player].site]
    shares, paces = cell.shares, cell.paces
    if me.channel:
        shares = (shares - me.share) + cell.shares_error
        paces = (paces - me.pace) + cell.paces_error
    return net.state[0].delay_weight * (me.pace * shares + me.share * paces)


@inline
def served_in(me: Record, shares: float) -> float:
    """The seconds after a player's upload, when its server's shares add up to this."""
    return me.pace * shares if me.share else me.remote_seconds


@inline
def cost_with(net: Network, link: Record, added_power: float, absent: int) -> float:
    """What a link's members would spend if it heard this much more, or less."""
    load, error = _sum(link.load, link.load_error, added_power)
    cost, player = 0.0, link.head
    while player != NOBODY:
        member = net.players[player]
        if player != absent:
            interference = max((load - member.power) + error, 0.0)
            cost += upload_cost(member.weight, member.power / (interference + net.state[0].noise))
        player = member.next
    return cost


@inline
def _sum(total: float, error: float, term: float) -> tuple[float, float]:
    """Knuth's two-sum, which keeps about 32 digits."""
    rounded = total + term
    taken = rounded - total
    error += (total - (rounded - taken)) + (term - taken)
    total = rounded + error
    return total, error - (total - rounded)


@inline
def _unlink(net: Network, player: int) -> None:
    me = net.players[player]
    link = link_of(net, me.site, me.channel)
    if link.head == player:
        link.head = me.next
    else:
        before = net.players[link.head]
        while before.next != player:
            before = net.players[before.next]
        before.next = me.next


@lean
def _spread(net: Network, player: int, sign: int) -> float:
    state, channel, change = net.state[0], net.players[player].channel, 0.0
    for heard in range(net.heard_site.shape[1]):
        site = net.heard_site[player, heard]
        link = link_of(net, site, channel)
        add_signal(link, net.heard_power[player, heard], sign)
        if heard == 0 or link.head != NOBODY:
            change -= link.cost
            _refresh(net, link)
            change += link.cost
        net.changed_at[np.uint64(site)] = state.clock
    return change


@inline
def _refresh(net: Network, link: Record) -> None:
    state, player = net.state[0], link.head
    cost = slope = bend = 0.0
    slack = most_shares = np.inf
    while player != NOBODY:
        member = net.players[player]
        interference = interference_of(link, member.power)
        per_watt = 1.0 / (interference + state.noise)
        sinr = member.power * per_watt
        per_nat = 1.0 / efficiency(sinr)
        cost += member.weight * per_nat
        # The cost is concave in the interference, and convex in its logarithm.
        slope += member.weight * per_nat * per_nat * per_watt * sinr / (1.0 + sinr)
        bend, slack = max(bend, 0.5 * per_watt), min(slack, member.limit - interference)
        if member.share:
            spare = state.seconds_allowed - member.airtime * per_nat
            most_shares = min(most_shares, spare / member.pace)
        player = member.next
    link.cost, link.slope, link.bend = cost, slope, bend
    link.slack, link.most_shares = slack, most_shares


@lean
def _reset_limits(net: Network, mover: int) -> None:
    """After a server has gained or lost the mover's task."""
    site = net.players[mover].site
    if net.state[0].seconds_allowed == np.inf:
        return
    set_limit(net, net.players[mover], net.cells[site].shares)
    for link in net.links[site]:
        link.slack, player = np.inf, link.head
        while player != NOBODY:
            member = net.players[player]
            set_limit(net, member, net.cells[site].shares)
            link.slack = min(link.slack, member.limit - interference_of(link, member.power))
            player = member.next


@inline
def set_limit(net: Network, me: Record, shares: float) -> None:
    state = net.state[0]
    sinr = sinr_needed(me.airtime, state.seconds_allowed - served_in(me, shares))
    me.limit = me.power / (sinr * (1.0 + TOLERANCE)) - state.noise if sinr else np.inf
