"""By falling saving, each player takes its cooperative best response, once."""

from fastmec._kernels.games.greedy import by_falling_saving
from fastmec._kernels.network.best_response import STAY, best_response
from fastmec._kernels.network.links import move
from fastmec._kernels.network.state import Network
from fastmec._kernels.support.jit import kernel


@kernel
def choose_greedily(net: Network) -> None:
    state = net.state[0]
    for player in by_falling_saving(net.players[: state.players], state.noise):
        target = best_response(net, player)
        if target != STAY:
            move(net, player, target)
