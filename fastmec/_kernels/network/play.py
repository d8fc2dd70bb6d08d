"""Plays many slots' best-response games across a network in one call."""

from fastmec._kernels.costs import CostModel
from fastmec._kernels.network.dynamics import equilibrate
from fastmec._kernels.network.outcome import seconds_allowed, settle
from fastmec._kernels.network.slot import NetworkSlots, enter_players
from fastmec._kernels.network.state import Network
from fastmec._kernels.network.turning_away import turn_away
from fastmec._kernels.support.jit import kernel
from fastmec._kernels.totals import Outcome


@kernel
def play_games(net: Network, model: CostModel, slots: NetworkSlots, outcome: Outcome) -> None:
    for index in range(len(slots.rows)):
        enter_players(net, model, slots, index)
        converged = equilibrate(net)
        if not converged:
            turn_away(net, seconds_allowed(model))
        settle(net, model, slots, index, outcome, converged)


def play_selfish(net: Network, model: CostModel, slots: NetworkSlots, outcome: Outcome) -> None:
    net.state["selfish"] = True
    play_games(net, model, slots, outcome)


@kernel
def play_local(net: Network, model: CostModel, slots: NetworkSlots, outcome: Outcome) -> None:
    net.state[0].players = net.state[0].moves = net.state[0].rejected = 0
    for index in range(len(slots.rows)):
        settle(net, model, slots, index, outcome, True)
