"""The exchange solver: from the cooperative equilibrium, pair players up, then search locally.

Each round shares the channels out to subgames, adds promising local players to their
users, searches each subgame, and lets the cooperative game settle again. Only gains are kept.
"""

import math

import numpy as np

from fastmec._kernels.costs import CostModel
from fastmec._kernels.games.dynamics import equilibrate
from fastmec._kernels.games.game import CellGame, shuffle
from fastmec._kernels.games.interference import accumulate, log_move, relink
from fastmec._kernels.games.slot import enter_players, report
from fastmec._kernels.optimum.groups import MOST_MEMBERS, describe_members
from fastmec._kernels.optimum.pairing import most_promising, pair_up
from fastmec._kernels.optimum.subgame import SUBGAME_CHANNELS, Subgame, new_subgame, regroup
from fastmec._kernels.optimum.subgame_server import open_server
from fastmec._kernels.request import Slots
from fastmec._kernels.search import NOBODY, Choices, draw_below
from fastmec._kernels.support.arrays import Int32s
from fastmec._kernels.support.jit import allocating, inline, kernel, lean

_RESTARTS = 150  # at effort 1, shared out over a subgame's channels
_ROUNDS = 3  # where one subgame cannot hold the whole game
_CANDIDATES = 20  # local players in a subgame
_UPLOADERS = MOST_MEMBERS - _CANDIDATES


@kernel
def search(game: CellGame, model: CostModel, slots: Slots, choices: Choices) -> None:
    for index in range(len(slots.rows)):
        enter_players(game, model, slots, index)
        report(game, choices, index, exchange(game))


@allocating
def exchange(game: CellGame) -> bool:
    """Search a game whose players are entered. False if its last settling was cut off."""
    state, converged = game.state[0], equilibrate(game, 0)
    if state.players <= (1 if state.shared else state.channels):
        return converged  # nobody is in another's way, which is optimal
    whole_game = state.channels <= SUBGAME_CHANNELS and state.players <= _CANDIDATES
    rounds = 1 if whole_game else math.ceil(_ROUNDS * math.sqrt(state.effort))
    restarts = _RESTARTS * (state.effort if whole_game else math.sqrt(state.effort))
    if not (whole_game or state.shared) and pair_up(game):
        equilibrate(game, 0)
        rounds = max(rounds - 1, 1)
    subgame, order = new_subgame(state.shared), np.empty(state.channels, np.int32)
    for _ in range(rounds):
        _search_round(game, subgame, order[: _order_channels(game, order)], restarts)
        converged = equilibrate(game, 0)
    return converged


@lean
def _order_channels(game: CellGame, order: Int32s) -> int:
    """List the channels to search, shuffled, and count them.

    A full server leaves most channels empty. Subgames then take only a few of those.
    """
    state, used, listed = game.state[0], 0, 0
    for number in range(1, state.channels + 1):
        used += game.channels[number].members > 0
    empty = max(SUBGAME_CHANNELS - used, used // 4) if state.shared else state.channels
    for number in range(1, state.channels + 1):
        empty -= game.channels[number].members == 0
        if game.channels[number].members or empty >= 0:
            order[listed] = number
            listed += 1
    shuffle(game, order, listed)
    return listed


@lean
def _search_round(game: CellGame, subgame: Subgame, order: Int32s, restarts: float) -> None:
    state, waiting, channels = game.state[0], game.shortlist, len(order)
    locals_, offset = 0, draw_below(game, state.players)
    for step in range(offset, offset + state.players):
        player = step - state.players if step >= state.players else step
        waiting[locals_] = player
        locals_ += game.players[player].channel == 0

    first = 0
    while first < channels:
        stop, uploaders = first + 1, game.channels[order[first]].members
        while stop < min(first + SUBGAME_CHANNELS, channels):
            uploaders += game.channels[order[stop]].members
            if uploaders > _UPLOADERS:
                break
            stop += 1
        if game.channels[order[first]].members < MOST_MEMBERS:
            candidates = waiting[locals_ * first // channels : locals_ * stop // channels]
            _search_subgame(game, subgame, order[first:stop], candidates, restarts)
        first = stop


@inline
def _search_subgame(
    game: CellGame, subgame: Subgame, numbers: Int32s, candidates: Int32s, restarts: float
) -> None:
    size = used = 0
    for place in range(1, len(numbers) + 1):
        subgame.best[place] = 0
        player = game.channels[numbers[place - 1]].head
        used += player != NOBODY or not game.state[0].shared
        while player != NOBODY:
            subgame.members[size].player = player
            subgame.best[place] |= 1 << size
            size += 1
            player = game.players[player].next
    subgame.best[0] = 0
    free = min(len(candidates), _CANDIDATES, MOST_MEMBERS - size)
    for turn in range(free):
        subgame.members[size].player = most_promising(game, candidates, turn, free)
        subgame.best[0] |= 1 << size
        size += 1
    if not size:
        return
    describe_members(game, subgame.members, size)
    if game.state[0].shared:
        open_server(game, subgame.server, numbers)
    if regroup(game, subgame, size, len(numbers), math.ceil(restarts / max(used, 1))):
        game.state[0].moves += 1
        if game.state[0].shared:
            game.state[0].eased_at = game.state[0].moves
        for member in range(size):
            place = subgame.place[member]
            relink(game, subgame.members[member].player, numbers[place - 1] if place else 0)
        for number in numbers:
            accumulate(game, number)
        log_move(game, NOBODY, 0)
