"""The solver `greedy`: by falling saving, each player takes its cooperative best response, once."""

import numpy as np

from fastmec._kernels.costs import CostModel, upload_cost
from fastmec._kernels.games.best_response import STAY, best_response
from fastmec._kernels.games.game import Game
from fastmec._kernels.games.interference import move
from fastmec._kernels.games.outcome import Outcome, settle
from fastmec._kernels.games.slot import Slots, enter_players
from fastmec._kernels.support.arrays import Int64s, Records
from fastmec._kernels.support.heap import heapify, pop
from fastmec._kernels.support.jit import kernel


@kernel
def play_greedy(game: Game, model: CostModel, slots: Slots, outcome: Outcome) -> None:
    state = game.state[0]
    for index in range(len(slots.rows)):
        enter_players(game, model, slots, index)
        for player in by_falling_saving(game.players[: state.players], state.noise):
            target = best_response(game, player)
            if target != STAY:
                move(game, player, target)
        settle(game, model, slots, index, outcome, True)


@kernel
def by_falling_saving(players: Records, noise: float) -> Int64s:
    """The players' numbers, by what each would save alone on a channel."""
    savings, heap = np.empty(len(players)), np.empty(len(players), np.int32)
    for player in range(len(players)):
        me, heap[player] = players[player], player
        savings[player] = me.local - upload_cost(me.weight, me.power / noise)
    heapify(savings, heap, len(players))
    order = np.empty(len(players), np.int64)
    for place in range(len(players)):
        order[place] = heap[pop(savings, heap, len(players) - place)]
    return order
