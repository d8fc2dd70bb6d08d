"""The solver `greedy`: by falling saving, each player takes its cooperative best response, once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastmec._kernels.costs import CostModel, upload_cost
from fastmec._kernels.games.best_response import best_response
from fastmec._kernels.games.interference import move
from fastmec._kernels.games.slot import enter_players, report
from fastmec._kernels.network.best_response import best_response as best_response_in_network
from fastmec._kernels.network.links import move as move_in_network
from fastmec._kernels.network.slot import enter_players as enter_network
from fastmec._kernels.network.slot import report as report_network
from fastmec._kernels.request import Slots
from fastmec._kernels.search import STAY, AnyGame, Choices
from fastmec._kernels.support.heap import heapify, pop
from fastmec._kernels.support.jit import allocating, kernel


def _greedy(best_response: Callable[..., int], move: Callable[..., Any]) -> Any:
    """For the game that has these two steps. A kernel that took them could not be cached."""

    @allocating
    def choose_greedily(game: AnyGame) -> None:
        players, noise = game.state[0].players, game.state[0].noise
        savings, heap = np.empty(players), np.empty(players, np.int32)
        for player in range(players):
            me, heap[player] = game.players[player], player
            savings[player] = me.budget - upload_cost(me.weight, me.power / noise)
        heapify(savings, heap, players)
        for left in range(players, 0, -1):
            player = heap[pop(savings, heap, left)]
            target = best_response(game, player)
            if target != STAY:
                move(game, player, target)

    return choose_greedily


choose_greedily = _greedy(best_response, move)
choose_greedily_in_network = _greedy(best_response_in_network, move_in_network)


@kernel
def search_cell(game: AnyGame, model: CostModel, slots: Slots, choices: Choices) -> None:
    for index in range(len(slots.rows)):
        enter_players(game, model, slots, index)
        choose_greedily(game)
        report(game, choices, index, True)


@kernel
def search_network(game: AnyGame, model: CostModel, slots: Slots, choices: Choices) -> None:
    for index in range(len(slots.rows)):
        enter_network(game, model, slots, index)
        choose_greedily_in_network(game)
        report_network(game, choices, index, True)
