"""By falling saving, each player takes its cooperative best response, once."""

import numpy as np

from fastmec._kernels.costs import upload_cost
from fastmec._kernels.network.best_response import STAY, best_response
from fastmec._kernels.network.links import move
from fastmec._kernels.network.state import Network
from fastmec._kernels.support.heap import heapify, pop
from fastmec._kernels.support.jit import kernel


@kernel
def choose_greedily(net: Network) -> None:
    state = net.state[0]
    savings, order = np.empty(state.players), np.empty(state.players, np.int32)
    for player in range(state.players):
        me, order[player] = net.players[player], player
        savings[player] = me.local - upload_cost(me.weight, me.power / state.noise)
    heapify(savings, order, state.players)
    for left in range(state.players, 0, -1):
        player = int(order[pop(savings, order, left)])
        target = best_response(net, player)
        if target != STAY:
            move(net, player, target)
