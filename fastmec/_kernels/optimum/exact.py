"""The least cost that a slot allows, by dynamic programming over sets of players.

Channels are alike, so a solution is at most M disjoint groups. The lowest undecided player
either stays local or leads the next group, which reaches far fewer sets than all 2^n.
"""

import numpy as np

from fastmec._kernels.costs import CostModel
from fastmec._kernels.games.game import CellGame
from fastmec._kernels.games.interference import move
from fastmec._kernels.games.slot import enter_players, report
from fastmec._kernels.optimum.groups import all_members, useful_groups
from fastmec._kernels.request import Slots
from fastmec._kernels.search import Choices
from fastmec._kernels.support.jit import allocating, kernel, lowest_bit

MOST_PLAYERS = 20


@kernel
def search(game: CellGame, model: CostModel, slots: Slots, choices: Choices) -> None:
    """A game with more players than both MOST_PLAYERS and the channels is left unsolved."""
    state = game.state[0]
    for index in range(len(slots.rows)):
        enter_players(game, model, slots, index)
        if state.players <= state.channels:
            for player in range(state.players):
                move(game, player, player + 1)
        elif state.players <= MOST_PLAYERS:
            _place_optimally(game)
        report(game, choices, index, state.players <= max(MOST_PLAYERS, state.channels))


@allocating
def _place_optimally(game: CellGame) -> None:
    players, channels = game.state[0].players, game.state[0].channels
    groups, costs, starts = useful_groups(all_members(game), game.state[0].noise)

    # For each set of undecided players that is reached, and each number of channels used.
    everyone = (1 << players) - 1
    row_of = np.zeros(everyone + 1, np.int32)
    least = np.empty((everyone + 2, channels + 1))
    last_step = np.empty((everyone + 2, channels + 1), np.int32)  # a group, or minus a local
    row_of[everyone] = rows = 1
    least[1, :] = 0.0
    for undecided in range(everyone, 0, -1):
        source = row_of[undecided]
        if not source:
            continue
        leader = lowest_bit(undecided)
        for option in range(starts[leader] - 1, starts[leader + 1]):
            offloads = int(option >= starts[leader])
            group = groups[option] if offloads else 1 << leader
            if group & ~undecided:
                continue
            if not row_of[undecided ^ group]:
                rows += 1
                row_of[undecided ^ group] = rows
                least[rows, :] = np.inf
            target, added = row_of[undecided ^ group], costs[option] if offloads else 0.0
            for used in range(offloads, channels + 1):
                if least[source, used - offloads] + added < least[target, used]:
                    least[target, used] = least[source, used - offloads] + added
                    last_step[target, used] = group if offloads else -group

    undecided, free = 0, channels
    while undecided != everyone:
        step = last_step[row_of[undecided], free]
        undecided |= abs(step)
        if step > 0:
            free -= 1
            for player in range(players):
                if step >> player & 1:
                    move(game, player, channels - free)
