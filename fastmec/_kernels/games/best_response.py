"""One player's best choice, given everyone else's. Ties go to the lowest choice."""

import numpy as np

from fastmec._kernels.costs import TOLERANCE, upload_cost
from fastmec._kernels.games.game import CellGame
from fastmec._kernels.games.interference import cost_with, cost_without
from fastmec._kernels.games.load_tree import joining_bound
from fastmec._kernels.games.server import congestion_of, has_room, selfish_reach, stay_timely
from fastmec._kernels.search import STAY
from fastmec._kernels.support.jit import inline, lean, prefetch


@inline
def best_response(game: CellGame, player: int) -> int:
    """The channel to move to, 0 to go local, or STAY."""
    if game.state[0].selfish:
        return _selfish_response(game, player)
    return _cooperative_response(game, player)


@inline
def _selfish_response(game: CellGame, player: int) -> int:
    """Own cost rises with interference alone, so only the lightest channel can be best."""
    lightest, noise, to_beat = game.lightest[1], game.state[0].noise, game.moves_below[player]
    must_leave = to_beat == np.inf and game.players[player].channel > 0
    if game.state[0].shared:
        me, to_beat = game.players[player], selfish_reach(game, player)
        must_leave = me.channel > 0 and me.interference > to_beat
        if me.channel and not must_leave:
            to_beat = me.interference
    elif must_leave:
        to_beat = game.players[player].reach
    if game.channels[lightest].load + noise < (to_beat + noise) * (1.0 - TOLERANCE):
        return lightest
    return 0 if must_leave else STAY


@lean
def _cooperative_response(game: CellGame, player: int) -> int:
    """A choice costs the player's own cost plus what its signal adds to the others'."""
    state, me = game.state[0], game.players[player]
    # A player that was content needs to look only at what has changed since.
    since = me.stayed_at
    if since == state.moves:
        return STAY
    alone = me.channel > 0 and game.channels[me.channel].members == 1
    if alone and not state.shared:
        return STAY
    if me.channel and game.channels[me.channel].changed_at > since:
        since = -1
    best, to_beat, local, settled = STAY, staying_cost(game, player), me.budget, alone
    if state.shared:
        congestion = congestion_of(game, player)
        if me.channel:
            local -= congestion * (1.0 - TOLERANCE)
        else:
            to_beat -= congestion * (1.0 + TOLERANCE)
            settled = to_beat <= 0.0 or not has_room(game, player)
        since = -1 if state.eased_at > since else since
    if local < to_beat:
        best, to_beat = 0, local

    lightest = game.lightest[1]
    if settled:
        pass
    elif game.channels[lightest].members == 0:
        if joining_cost(game, player, lightest, to_beat) < to_beat:
            best = lightest
    elif state.leaves:
        best = _search_tree(game, player, best, to_beat)
    else:
        for number in range(1, state.channels + 1):
            if game.channels[number].changed_at > since:
                cost = joining_cost(game, player, number, to_beat)
                if cost < to_beat:
                    best, to_beat = number, cost
    if best == STAY:
        me.stayed_at = state.moves
    return best


@inline
def staying_cost(game: CellGame, player: int) -> float:
    """What another choice must undercut for a cooperative player to take it."""
    me = game.players[player]
    if not me.channel:
        return me.budget * (1.0 - TOLERANCE)
    return game.channels[me.channel].cost * (1.0 - TOLERANCE) - cost_without(game, player)


@inline
def joining_cost(game: CellGame, player: int, number: int, to_beat: float) -> float:
    """Infinite where the move is not allowed, or is sure to cost more than `to_beat`."""
    me, channel = game.players[player], game.channels[number]
    power = me.power
    if (channel.load > me.reach) | (channel.slack < power) | (number == me.channel):
        return np.inf
    sinr = power / (channel.load + game.state[0].noise)
    # 1 / ln(1 + x) >= 1 / x + 3 / (6 + x), which settles most cases without a logarithm.
    at_least = me.weight * (6.0 + 4.0 * sinr) / (sinr * (6.0 + sinr)) + channel.slope * power
    if at_least * (1.0 - TOLERANCE) > to_beat:
        return np.inf
    harm = cost_with(game, number, power) - channel.cost * (1.0 - TOLERANCE)
    cost = upload_cost(me.weight, sinr) + harm
    if game.state[0].shared and cost <= to_beat:
        return cost if stay_timely(game, player, number) else np.inf
    return cost


@lean
def _search_tree(game: CellGame, player: int, best: int, to_beat: float) -> int:
    """Branch and bound over the tree of loads, the more promising child first."""
    visits, leaves = game.visits, game.state[0].leaves
    visits[0].node, visits[0].bound = 1, joining_bound(game, game.nodes[1], player)
    waiting = 1
    while waiting:
        waiting -= 1
        node, bound = visits[waiting].node, visits[waiting].bound
        while bound <= to_beat and node < leaves:
            for grandchild in range(4 * node, 4 * node + 4 if 2 * node < leaves else 0):
                prefetch(game.nodes, grandchild)
            left = joining_bound(game, game.nodes[2 * node], player)
            right = joining_bound(game, game.nodes[2 * node + 1], player)
            node, bound = 2 * node + (right < left), min(left, right)
            visits[waiting].node, visits[waiting].bound = node ^ 1, max(left, right)
            waiting += max(left, right) <= to_beat
        number = game.nodes[node].head if bound <= to_beat else 0
        while number:
            cost = joining_cost(game, player, number, to_beat)
            if cost < to_beat or (cost == to_beat and number < best):
                best, to_beat = number, cost
            number = game.channels[number].next
    return best
