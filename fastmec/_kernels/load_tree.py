"""A tree over channels, ordered by load, that bounds what joining any below a node costs.

With thousands of channels it spares a cooperative player from trying each. Leaves are equal
steps of log load, so the tree never rebalances. Channels that nobody could join are left out.
"""

import math

import numpy as np

from fastmec._kernels.arrays import Record
from fastmec._kernels.game import FEW_CHANNELS, NOBODY, Game, upload_energy
from fastmec._kernels.jit import inline, lean


@lean
def plant_tree(game: Game) -> None:
    """Start it empty, or mark it unused where the game has no need of it."""
    state = game.state[0]
    state.leaves = 0
    if state.selfish or state.channels <= FEW_CHANNELS or state.players <= state.channels:
        return
    weakest, strongest = np.inf, 0.0
    state.least_sinr = np.inf
    for player in range(state.players):
        power = game.power[player]
        weakest, strongest = min(weakest, power), max(strongest, power)
        state.least_sinr = min(state.least_sinr, power / (game.reach[player] + state.noise))
    state.leaves = 1
    while 2 * state.leaves <= state.channels:
        state.leaves *= 2
    state.lowest_log_load = math.log(weakest)
    state.leaves_per_log_load = state.leaves / (math.log(strongest / weakest) + 1.0)
    for node in range(2 * state.leaves):
        _clear(game.nodes[node])
        game.nodes[node].head = 0


@lean
def refile(game: Game, number: int) -> None:
    """Move a channel that has changed to the leaf of its new load."""
    state, channel = game.state[0], game.channels[number]
    old = channel.leaf
    if old:
        if game.nodes[old].head == number:
            game.nodes[old].head = channel.next
        else:
            before = game.channels[game.nodes[old].head]
            while before.next != number:
                before = game.channels[before.next]
            before.next = channel.next
        channel.leaf = 0
        _summarise(game, old)
    weakest_newcomer = state.least_sinr * (channel.load + state.noise) * (1.0 - 1e-9)
    if channel.head != NOBODY and channel.slack >= weakest_newcomer:
        step = (math.log(channel.load) - state.lowest_log_load) * state.leaves_per_log_load
        channel.leaf = state.leaves + min(max(int(step), 0), state.leaves - 1)
        channel.next = game.nodes[channel.leaf].head
        game.nodes[channel.leaf].head = number
        _summarise(game, channel.leaf)


@inline
def joining_bound(game: Game, node: Record, player: int, since: int) -> float:
    """No channel below `node` that changed after `since` costs `player` less than this."""
    power, noise = game.power[player], game.state[0].noise
    if node.changed_at <= since or node.least_load > game.reach[player] or node.most_slack < power:
        return np.inf
    harm = node.shared_slope * power
    if node.lone_weight < np.inf:
        # The harm to a lone member falls as its power grows.
        disturbed = upload_energy(1.0, node.most_load / (power + noise))
        harm = min(harm, node.lone_weight * (disturbed * (1.0 - 1e-12) - node.quiet_cost))
    own = upload_energy(game.players[player].weight, power / (node.least_load + noise))
    return (own + harm) * (1.0 - 1e-12)


@inline
def _clear(node: Record) -> None:
    node.least_load = node.lone_weight = node.quiet_cost = node.shared_slope = np.inf
    node.most_load = node.most_slack = 0.0
    node.changed_at = -1


@lean
def _summarise(game: Game, leaf: int) -> None:
    """Recompute a leaf from its channels, and every node above it."""
    node = game.nodes[leaf]
    _clear(node)
    number = node.head
    while number:
        channel = game.channels[number]
        node.least_load = min(node.least_load, channel.load)
        node.most_slack = max(node.most_slack, channel.slack)
        node.changed_at = max(node.changed_at, channel.changed_at)
        if channel.size == 1:
            weight = game.players[channel.head].weight
            node.most_load = max(node.most_load, channel.load)
            node.lone_weight = min(node.lone_weight, weight)
            node.quiet_cost = min(node.quiet_cost, channel.energy / weight)
        else:
            node.shared_slope = min(node.shared_slope, channel.slope)
        number = channel.next
    parent = leaf // 2
    while parent:
        node, left, right = game.nodes[parent], game.nodes[2 * parent], game.nodes[2 * parent + 1]
        node.least_load = min(left.least_load, right.least_load)
        node.most_load = max(left.most_load, right.most_load)
        node.most_slack = max(left.most_slack, right.most_slack)
        node.lone_weight = min(left.lone_weight, right.lone_weight)
        node.quiet_cost = min(left.quiet_cost, right.quiet_cost)
        node.shared_slope = min(left.shared_slope, right.shared_slope)
        node.changed_at = max(left.changed_at, right.changed_at)
        parent //= 2
