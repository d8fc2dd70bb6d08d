"""`exchange` across a network: let a player take a channel from those who block it.

The displaced take their best other choices, and the whole step is undone unless the total falls.
"""

import math

import numpy as np

from fastmec._kernels.costs import CostModel, upload_cost
from fastmec._kernels.games.game import NOBODY, TOLERANCE
from fastmec._kernels.network.best_response import STAY, best_response, has_room
from fastmec._kernels.network.dynamics import equilibrate
from fastmec._kernels.network.greedy import choose_greedily
from fastmec._kernels.network.links import interference_of, link_of, move
from fastmec._kernels.network.outcome import settle
from fastmec._kernels.network.slot import NetworkSlots, enter_players
from fastmec._kernels.network.state import Network
from fastmec._kernels.support.arrays import Int64s, Record
from fastmec._kernels.support.jit import inline, kernel, lean
from fastmec._kernels.totals import Outcome

_ROUNDS = 3  # at effort 1, as is the next
_CHANNELS_TRIED = 2
_MOST_DISPLACED = 6


@kernel
def play_exchange(net: Network, model: CostModel, slots: NetworkSlots, outcome: Outcome) -> None:
    for index in range(len(slots.rows)):
        enter_players(net, model, slots, index)
        settle(net, model, slots, index, outcome, _search(net))


@kernel
def _search(net: Network) -> bool:
    state, converged = net.state[0], _start(net)
    tried = min(math.ceil(_CHANNELS_TRIED * math.sqrt(state.effort)), net.links.shape[1])
    step, gains = np.empty((_MOST_DISPLACED + 1, 2), np.int64), np.empty(net.links.shape[1])
    for _ in range(math.ceil(_ROUNDS * math.sqrt(state.effort))):
        before = state.moves
        for player in range(state.players):
            for number in range(1, len(gains) + 1):
                gains[number - 1] = _list_blockers(net, player, number, step)[1]
            for _ in range(tried):
                number = int(np.argmax(gains)) + 1
                if gains[number - 1] == -np.inf or _try_taking(net, player, number, step):
                    break
                gains[number - 1] = -np.inf
        if state.moves == before:
            break
        converged = equilibrate(net)
    return converged


@kernel
def _start(net: Network) -> bool:
    """The cheaper of two equilibria: the cooperative game's, and that reached from `greedy`."""
    converged, players = equilibrate(net), net.state[0].players
    first, change = np.empty(players, np.int32), 0.0
    for player in range(players):
        first[player] = net.players[player].channel
        _put(net, player, 0)
    choose_greedily(net)
    converged &= equilibrate(net)
    second, moves = np.empty(players, np.int32), net.state[0].moves
    for player in range(players):  # going back move by move gives the difference in cost
        second[player] = net.players[player].channel
        change += _put(net, player, first[player])
    for player in range(players * (change > 0.0)):
        _put(net, player, second[player])
    net.state[0].moves = moves
    return converged


@lean
def _list_blockers(net: Network, player: int, number: int, step: Int64s) -> tuple[int, float]:
    """Fill `step` with (player, channel): this one, and who must leave the channel for it.

    Returns their number, and a rough gain if none found another channel: -inf for no hope.
    """
    me, count, gain = net.players[player], 1, 0.0
    step[0, 0], step[0, 1] = player, me.channel
    background = link_of(net, me.site, number).load
    for heard in range(net.heard_site.shape[1]):
        link, power = (
            link_of(net, net.heard_site[player, heard], number),
            net.heard_power[player, heard],
        )
        other = link.head
        while other != NOBODY:
            member = net.players[other]
            interference = interference_of(link, member.power)
            if other != player and (
                heard == 0 or interference + power > min(member.limit, member.reach)
            ):
                if count == len(step) - 1:  # the last place is for a task on a full server
                    return 0, -np.inf
                step[count, 0], step[count, 1] = other, number
                count += 1
                gain -= _saving(net, member, interference)
                for place in range(net.heard_site.shape[1]):
                    if net.heard_site[other, place] == me.site:
                        background -= net.heard_power[other, place]
            other = member.next
    if (
        number == me.channel
        or background > me.reach
        or (count == 1 and has_room(net, player) | (me.channel > 0))
    ):
        return 0, -np.inf
    return count, gain + _saving(net, me, max(background, 0.0))


@inline
def _saving(net: Network, me: Record, interference: float) -> float:
    return me.local - upload_cost(me.weight, me.power / (interference + net.state[0].noise))


@lean
def _try_taking(net: Network, player: int, number: int, step: Int64s) -> bool:
    state, moves = net.state[0], net.state[0].moves
    count, _ = _list_blockers(net, player, number, step)
    change = margin = 0.0
    for place in range(count):
        change += _put(net, step[place, 0], 0)
    other = NOBODY if has_room(net, player) else _least_saving(net, player)
    if other != NOBODY:
        step[count, 0], step[count, 1] = other, net.players[other].channel
        count += 1
        change += move(net, other, 0)
    for place in range(count):
        target = best_response(net, step[place, 0])
        if target != STAY:
            change += move(net, step[place, 0], target)
        margin += 1e3 * TOLERANCE * net.players[step[place, 0]].local
    if change >= -margin:
        for place in range(count):
            _put(net, step[place, 0], step[place, 1])
    state.moves = moves + (change < -margin)
    return change < -margin


@inline
def _put(net: Network, player: int, channel: int) -> float:
    return 0.0 if net.players[player].channel == channel else move(net, player, channel)


@inline
def _least_saving(net: Network, player: int) -> int:
    """Of the tasks on the player's server, the one that gains least for its share."""
    found, least = NOBODY, np.inf
    for link in net.links[net.players[player].site]:
        other = link.head
        while other != NOBODY:
            member = net.players[other]
            saving = _saving(net, member, interference_of(link, member.power))
            if member.share and saving / member.share < least:
                found, least = other, saving / member.share
            other = member.next
    return found
