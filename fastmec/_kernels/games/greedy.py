"""The solver `greedy`: by falling saving, each player takes its cooperative best response, once."""

import numpy as np

from fastmec._kernels.costs import CostModel, upload_cost
from fastmec._kernels.games.best_response import STAY, best_response
from fastmec._kernels.games.game import Game
from fastmec._kernels.games.interference import move
from fastmec._kernels.games.outcome import Outcome, settle
from fastmec._kernels.games.slot import Slots, enter_players
from fastmec._kernels.support.heap import heapify, pop
from fastmec._kernels.support.jit import kernel


@kernel
def play_greedy(game: Game, model: CostModel, slots: Slots, outcome: Outcome) -> None:
    state = game.state[0]
    for index in range(len(slots.rows)):
        enter_players(game, model, slots, index)
        savings, order = np.empty(state.players), np.empty(state.players, np.int32)
        for player in range(state.players):
            me, order[player] = game.players[player], player
            savings[player] = me.local - upload_cost(me.weight, me.power / state.noise)
        heapify(savings, order, state.players)
        for left in range(state.players, 0, -1):
            player = int(order[pop(savings, order, left)])
            target = best_response(game, player)
            if target != STAY:
                move(game, player, target)
        settle(game, model, slots, index, outcome, True)
