"""A tree over channels, ordered by load, that bounds what joining any below a node costs.

With thousands of channels it spares a cooperative player from trying each. Leaves are equal
steps of log load, so the tree never rebalances. Channels that nobody could join are left out.
"""

import math

import numpy as np

from fastmec._kernels.costs import upload_cost
from fastmec._kernels.games.game import FEW_CHANNELS, CellGame
from fastmec._kernels.support.arrays import Record
from fastmec._kernels.support.jit import inline, lean

_SAFE = 1.0 - 1e-12  # keeps a bound a bound, whatever the rounding


@inline
def needs_tree(game: CellGame) -> bool:
    """Not while a channel is empty, which is then everyone's best."""
    state = game.state[0]
    many = state.channels > FEW_CHANNELS and game.channels[game.lightest[1]].members > 0
    return many and not state.selfish and not state.leaves


@lean
def build_tree(game: CellGame) -> None:
    state = game.state[0]
    weakest, strongest = np.inf, 0.0
    state.least_sinr = state.least_timely_sinr = np.inf
    for player in range(state.players):
        power, reach = game.power[player], game.reach[player]
        weakest, strongest = min(weakest, power), max(strongest, power)
        state.least_sinr = min(state.least_sinr, power / (reach + state.noise))
        state.least_timely_sinr = min(state.least_timely_sinr, _timely_sinr(game, player))
    state.leaves = 1
    while 2 * state.leaves <= state.channels:
        state.leaves *= 2
    state.lowest_log_load = math.log(weakest)
    state.leaves_per_log_load = state.leaves / (math.log(strongest / weakest) + 1.0)
    for leaf in range(state.leaves, 2 * state.leaves):
        game.nodes[leaf].head = 0
    for number in range(1, state.channels + 1):
        _file(game, number)
    for node in range(2 * state.leaves - 1, 0, -1):
        _summarise(game, node)


@lean
def refile(game: CellGame, number: int) -> None:
    """Move a channel that has changed to the leaf of its new load."""
    channel = game.channels[number]
    old = channel.leaf
    if old and game.nodes[old].head == number:
        game.nodes[old].head = channel.next
    elif old:
        before = game.channels[game.nodes[old].head]
        while before.next != number:
            before = game.channels[before.next]
        before.next = channel.next
    _file(game, number)
    for node in (old, channel.leaf):
        while node and _summarise(game, node):
            node = np.int32(node // 2)


@inline
def step_of(game: CellGame, power: float) -> int:
    """Which of the leaves' steps a load or a power falls in."""
    state = game.state[0]
    step = (math.log(power) - state.lowest_log_load) * state.leaves_per_log_load
    return int(min(max(step, 0.0), state.leaves - 1))


@inline
def can_share(game: CellGame, player: int) -> bool:
    """Whether deadlines might allow it: two on a channel have SINRs whose product is under 1."""
    return _timely_sinr(game, player) * game.state[0].least_timely_sinr * _SAFE <= 1.0


@inline
def _timely_sinr(game: CellGame, player: int) -> float:
    return game.players[player].power / (game.players[player].limit + game.state[0].noise)


@inline
def joining_bound(game: CellGame, node: Record, player: int) -> float:
    """No channel below `node` costs `player` less than this."""
    me, noise = game.players[player], game.state[0].noise
    power, weight = me.power, me.weight
    # The loads at which the player and a channel's members might bear each other.
    low = max(node.least_load, power / node.most_headroom * _SAFE - noise)
    high = min(node.most_load, me.reach)
    if (low > high) | (node.most_slack < power):
        return np.inf
    own_at_low = upload_cost(weight, power / (low + noise))
    bound = own_at_low + node.shared_slope * power
    if node.lone_weight < np.inf:
        # A lone member's cost is convex in the load, so a tangent bounds it. The rest of the
        # cost is concave, so the least of their sum is at one end.
        at_high = upload_cost(_SAFE, high / (power + noise))
        at_low = at_high + at_high * at_high * (high - low) / (high + power + noise)
        own_at_high = upload_cost(weight, power / (high + noise))
        bound = min(
            bound,
            own_at_low + node.lone_weight * max(at_low - node.quiet_cost, 0.0),
            own_at_high + node.lone_weight * (at_high - node.quiet_cost),
        )
    return bound * _SAFE


@inline
def _file(game: CellGame, number: int) -> None:
    state, channel = game.state[0], game.channels[number]
    channel.leaf = 0
    if channel.members and channel.slack >= state.least_sinr * (channel.load + state.noise) * _SAFE:
        channel.leaf = state.leaves + step_of(game, channel.load)
        channel.next = game.nodes[channel.leaf].head
        game.nodes[channel.leaf].head = number


@lean
def _summarise(game: CellGame, number: int) -> bool:
    """Recompute a node from its children, or a leaf from its channels. Did it change?"""
    node = game.nodes[number]
    if number < game.state[0].leaves:
        new = _merged(_extremes(game.nodes[2 * number]), _extremes(game.nodes[2 * number + 1]))
    else:
        new = (np.inf, 0.0, 0.0, 0.0, np.inf, 0.0, np.inf)
        member = node.head
        while member:
            new = _merged(new, _channel_extremes(game, game.channels[member]))
            member = game.channels[member].next
    changed = new != _extremes(node)
    node.least_load, node.most_load, node.most_slack, node.most_headroom = new[:4]
    node.lone_weight, node.quiet_cost, node.shared_slope = new[4:]
    return changed


Extremes = tuple[float, float, float, float, float, float, float]  # in the order of NODE


@inline
def _extremes(node: Record) -> Extremes:
    loads = node.least_load, node.most_load, node.most_slack, node.most_headroom
    return (*loads, node.lone_weight, node.quiet_cost, node.shared_slope)


@inline
def _channel_extremes(game: CellGame, channel: Record) -> Extremes:
    headroom = channel.slack / (channel.load + game.state[0].noise)
    loads = channel.load, channel.load, channel.slack, headroom
    if channel.members > 1:
        return (*loads, np.inf, 0.0, channel.slope)
    quiet_cost = upload_cost(1.0, channel.load / game.state[0].noise)
    return (*loads, channel.slope * channel.load * _SAFE, quiet_cost, np.inf)


@inline
def _merged(a: Extremes, b: Extremes) -> Extremes:
    loads = min(a[0], b[0]), max(a[1], b[1]), max(a[2], b[2]), max(a[3], b[3])
    return (*loads, min(a[4], b[4]), max(a[5], b[5]), min(a[6], b[6]))
