"""Choices that were not made move by move, and turning away those of them that are late."""

import numpy as np

from fastmec._kernels.costs import efficiency
from fastmec._kernels.network.links import add_signal, interference_of, link_of, serve, served_in
from fastmec._kernels.network.state import Network
from fastmec._kernels.support.heap import heapify, lower_top, pop
from fastmec._kernels.support.jit import inline, kernel, lean


@lean
def count_upload(net: Network, player: int, sign: int) -> None:
    """Add a player to the loads and its server, or take it away. No game can follow this."""
    serve(net, player, sign)
    for heard in range(net.heard_site.shape[1]):
        link = link_of(net, net.heard_site[player, heard], net.players[player].channel)
        add_signal(link, net.heard_power[player, heard], sign)


@inline
def rate_of(net: Network, player: int) -> float:
    me = net.players[player]
    interference = interference_of(link_of(net, me.site, me.channel), me.power)
    return efficiency(me.power / (interference + net.state[0].noise))


@kernel
def turn_away(net: Network, allowed: float) -> None:
    """While any upload takes more than `allowed` seconds, the one with the most goes local."""
    state, count = net.state[0], 0
    seconds, queue = np.empty(state.players), np.empty(state.players, np.int32)
    player_of = net.shortlist  # the heap holds users, so that ties go to the lowest
    for player in range(state.players):
        if net.players[player].channel:
            seconds[count], queue[count] = _seconds(net, player), net.players[player].user
            player_of[queue[count]] = player
            count += seconds[count] > allowed
    heapify(seconds, queue, count)
    while count and seconds[0] > allowed:
        player = player_of[queue[0]]
        now = _seconds(net, player)
        if now < seconds[0]:  # each departure only speeds the others up
            lower_top(seconds, queue, count, now)
        else:
            count = pop(seconds, queue, count)
            count_upload(net, player, -1)
            net.players[player].channel = 0
            state.rejected += 1


@inline
def _seconds(net: Network, player: int) -> float:
    me, rate = net.players[player], rate_of(net, player)
    return me.airtime / rate + served_in(me, net.cells[me.site].shares) if rate else np.inf
