"""`exchange` across a network: let a player take a channel from those who block it.

The displaced take their best other choices, and the whole step is undone unless the total falls.
"""

import math

import numpy as np

from fastmec._kernels.costs import TOLERANCE, CostModel, upload_cost
from fastmec._kernels.greedy import choose_greedily_in_network
from fastmec._kernels.network.best_response import best_response, has_room
from fastmec._kernels.network.dynamics import equilibrate
from fastmec._kernels.network.game import NetworkGame
from fastmec._kernels.network.links import interference_of, link_of, move, server_of
from fastmec._kernels.network.slot import enter_players, report
from fastmec._kernels.request import Slots
from fastmec._kernels.search import NOBODY, STAY, Choices
from fastmec._kernels.support.arrays import Int64s, Record
from fastmec._kernels.support.jit import allocating, inline, kernel, lean

_ROUNDS = 3  # at effort 1
_CHANNELS_TRIED = 2  # at effort 1
_MOST_DISPLACED = 6


@kernel
def search(game: NetworkGame, model: CostModel, slots: Slots, choices: Choices) -> None:
    for index in range(len(slots.rows)):
        enter_players(game, model, slots, index)
        report(game, choices, index, _exchange(game))


@allocating
def _exchange(game: NetworkGame) -> bool:
    state, converged = game.state[0], _start(game)
    tried = min(math.ceil(_CHANNELS_TRIED * math.sqrt(state.effort)), game.links.shape[1])
    step, gains = np.empty((_MOST_DISPLACED + 1, 2), np.int64), np.empty(game.links.shape[1])
    for _ in range(math.ceil(_ROUNDS * math.sqrt(state.effort))):
        before = state.moves
        for player in range(state.players):
            for number in range(1, len(gains) + 1):
                gains[number - 1] = _list_blockers(game, player, number, step)[1]
            for _ in range(tried):
                number = int(np.argmax(gains)) + 1
                if gains[number - 1] == -np.inf or _try_taking(game, player, number, step):
                    break
                gains[number - 1] = -np.inf
        if state.moves == before:
            break
        converged = equilibrate(game)
    return converged


@allocating
def _start(game: NetworkGame) -> bool:
    """The cheaper of two equilibria: the cooperative game's, and that reached from `greedy`."""
    converged, players = equilibrate(game), game.state[0].players
    first, change = np.empty(players, np.int32), 0.0
    for player in range(players):
        first[player] = game.players[player].channel
        _put(game, player, 0)
    choose_greedily_in_network(game)
    converged &= equilibrate(game)
    second, moves = np.empty(players, np.int32), game.state[0].moves
    for player in range(players):  # going back move by move gives the difference in cost
        second[player] = game.players[player].channel
        change += _put(game, player, first[player])
    if change > 0.0:
        for player in range(players):
            _put(game, player, second[player])
    game.state[0].moves = moves
    return converged


@lean
def _list_blockers(game: NetworkGame, player: int, number: int, step: Int64s) -> tuple[int, float]:
    """Fill `step` with (player, channel): this one, and who must leave the channel for it.

    Returns their number, and a rough gain if none found another channel: -inf for no hope.
    """
    me, count, gain = game.players[player], 1, 0.0
    step[0, 0], step[0, 1] = player, me.channel
    background = link_of(game, me.site, number).load
    for heard in range(game.heard_site.shape[1]):
        link, power = (
            link_of(game, game.heard_site[player, heard], number),
            game.heard_power[player, heard],
        )
        other = link.head
        while other != NOBODY:
            member = game.players[other]
            interference = interference_of(link, member.power)
            if other != player and (
                heard == 0 or interference + power > min(member.limit, member.reach)
            ):
                if count == len(step) - 1:  # the last place is for a task on a full server
                    return 0, -np.inf
                step[count, 0], step[count, 1] = other, number
                count += 1
                gain -= _saving(game, member, interference)
                for place in range(game.heard_site.shape[1]):
                    if game.heard_site[other, place] == me.site:
                        background -= game.heard_power[other, place]
            other = member.next
    if (
        number == me.channel
        or background > me.reach
        or (count == 1 and has_room(game, player) | (me.channel > 0))
    ):
        return 0, -np.inf
    return count, gain + _saving(game, me, max(background, 0.0))


@inline
def _saving(game: NetworkGame, me: Record, interference: float) -> float:
    return me.budget - upload_cost(me.weight, me.power / (interference + game.state[0].noise))


@lean
def _try_taking(game: NetworkGame, player: int, number: int, step: Int64s) -> bool:
    state, moves = game.state[0], game.state[0].moves
    count, _ = _list_blockers(game, player, number, step)
    change = margin = 0.0
    for place in range(count):
        change += _put(game, step[place, 0], 0)
    other = NOBODY if has_room(game, player) else _least_saving(game, player)
    if other != NOBODY:
        step[count, 0], step[count, 1] = other, game.players[other].channel
        count += 1
        change += move(game, other, 0)
    for place in range(count):
        target = best_response(game, step[place, 0])
        if target != STAY:
            change += move(game, step[place, 0], target)
        margin += 1e3 * TOLERANCE * game.players[step[place, 0]].budget
    if change >= -margin:
        for place in range(count):
            _put(game, step[place, 0], step[place, 1])
    state.moves = moves + (change < -margin)
    return change < -margin


@inline
def _put(game: NetworkGame, player: int, channel: int) -> float:
    return 0.0 if game.players[player].channel == channel else move(game, player, channel)


@inline
def _least_saving(game: NetworkGame, player: int) -> int:
    """Of the tasks on the player's server, the one that gains least for its share."""
    found, least, other = NOBODY, np.inf, server_of(game, player).first_served
    while other != NOBODY:
        member = game.players[other]
        interference = interference_of(link_of(game, member.site, member.channel), member.power)
        saving = _saving(game, member, interference) / member.share
        if saving < least:
            found, least = other, saving
        other = member.next_served
    return found
