"""Late in a cooperative game on many channels, wakes just the players whom a move concerns.

By then few want to move, and finding them by trying players means a tree search for each. So
content players sleep, in order of power, each with the cost that a channel must beat. A channel
that changes is offered to the range of powers that could join it, in one vector pass.
"""

import numpy as np

from fastmec._kernels.games.best_response import best_response, joining_cost, staying_cost
from fastmec._kernels.games.game import CellGame
from fastmec._kernels.games.load_tree import can_share, step_of
from fastmec._kernels.games.screening import room_on
from fastmec._kernels.search import NOBODY, STAY
from fastmec._kernels.support.jit import inline, lean, lowest_bit

_NO_OFFER, _ANY = 0, -1  # in entry of the one channel offered to a player


@lean
def start_watching(game: CellGame) -> None:
    """List, awake, all who could share a channel. With none empty, nobody else can ever move."""
    state, watch = game.state[0], game.watch
    for step in range(state.leaves + 1):
        watch.starts[step] = 0
    state.listed = 0
    for player in range(state.players):
        game.may_move[player] = can_share(game, player)
        if game.may_move[player]:
            game.shortlist[state.listed] = player
            state.listed += 1
            watch.entry[player] = step_of(game, game.players[player].power)
            watch.starts[watch.entry[player]] += 1
    for step in range(state.leaves):
        watch.starts[step + 1] += watch.starts[step]
    for player in game.shortlist[: state.listed]:
        step = watch.entry[player]
        watch.starts[step] -= 1
        watch.entry[player] = entry = watch.starts[step]
        me = game.players[player]
        watch.player[entry], watch.power[entry] = player, me.power
        watch.reach[entry], watch.weight[entry] = me.reach, me.weight
        watch.to_beat[entry], watch.offer[entry] = -np.inf, _ANY
    state.watching = True


@inline
def ask(game: CellGame, player: int) -> int:
    """The best response of a player who may move. If that is to stay, it loses the mark."""
    watching = game.state[0].watching
    entry = game.watch.entry[player] if watching else 0
    offer = game.watch.offer[entry] if watching else _ANY
    if offer != _ANY:
        target = offer if _improves(game, entry, offer) else STAY
    else:
        target = best_response(game, player)
    if target == STAY:
        game.may_move[player] = False
        if watching and offer == _ANY:
            game.watch.to_beat[entry] = staying_cost(game, player)
        if watching:
            game.watch.offer[entry] = _NO_OFFER
    return target


@inline
def announce(game: CellGame, mover: int, source: int) -> None:
    """Wake those whom a move may have given a better choice."""
    _wake(game, game.watch.entry[mover], _ANY)
    if source:
        _offer(game, source)
    if game.players[mover].channel:
        _offer(game, game.players[mover].channel)


@lean
def _offer(game: CellGame, number: int) -> None:
    """Wake the members of a channel that has changed, and whoever might now join it."""
    state, watch, channel = game.state[0], game.watch, game.channels[number]
    member = channel.head
    while member != NOBODY:
        _wake(game, watch.entry[member], _ANY)
        member = game.players[member].next
    if not channel.leaf:
        return
    load, slack, noise = channel.load, channel.slack, state.noise
    first = watch.starts[step_of(game, state.least_sinr * load)]
    stop = watch.starts[step_of(game, room_on(game, number)) + 1]
    lone_weight, slope, cost = game.players[channel.head].weight, 0.0, channel.cost
    if channel.members > 1:
        lone_weight, slope, cost = 0.0, channel.slope, 0.0
    scale = 1.0 / (load + noise)
    for start in range(first, stop, 64):
        span = slice(start, min(start + 64, stop))
        power, reach, weight = watch.power[span], watch.reach[span], watch.weight[span]
        to_beat, hopeful = watch.to_beat[span], np.int64(0)
        for offset in range(len(power)):
            own, per_own = _cost_at_least(power[offset] * scale, 1.0)
            lone, per_lone = _cost_at_least(load * scale, (power[offset] + noise) * scale)
            budget = to_beat[offset] + cost - slope * power[offset]
            at_least = weight[offset] * own * per_lone + lone_weight * lone * per_own
            fits = (reach[offset] >= load) & (power[offset] <= slack)
            hopeful |= np.int64(fits & (at_least < budget * per_own * per_lone)) << offset
        while hopeful:
            _wake(game, start + lowest_bit(hopeful), number)
            hopeful &= hopeful - 1


@inline
def _cost_at_least(signal: float, background: float) -> tuple[float, float]:
    """Just under 1 / ln(1 + signal / background), as a numerator and a denominator.

    It is a Pade approximant, so that the pass needs neither logarithms nor divisions.
    """
    above = 30.0 * background * background + signal * (36.0 * background + 9.0 * signal)
    below = 30.0 * background * background + signal * (21.0 * background + signal)
    return (1.0 - 1e-12) * background * above, signal * below


@inline
def _improves(game: CellGame, entry: int, number: int) -> bool:
    to_beat = game.watch.to_beat[entry]
    return joining_cost(game, game.watch.player[entry], number, to_beat) < to_beat


@inline
def _wake(game: CellGame, entry: int, offer: int) -> None:
    state, watch = game.state[0], game.watch
    earlier = watch.offer[entry]
    if earlier == _NO_OFFER:
        game.may_move[watch.player[entry]] = True
        if state.random_order:
            game.shortlist[state.listed] = watch.player[entry]
            state.listed += 1
    elif offer > 0 and offer != earlier and _improves(game, entry, earlier):
        offer = _ANY
    watch.offer[entry] = offer
    if offer == _ANY:
        watch.to_beat[entry] = -np.inf  # it will search for itself, and needs no more offers
