"""From the network's choices to the slot's figures."""

import numpy as np

from fastmec._kernels.costs import CostModel, at_edge, is_cached, of_user, weighted
from fastmec._kernels.delay_histogram import BINS
from fastmec._kernels.games.game import TOLERANCE
from fastmec._kernels.network.links import served_in
from fastmec._kernels.network.slot import NetworkSlots, cache_row, enter_users
from fastmec._kernels.network.state import Network
from fastmec._kernels.network.turning_away import count_upload, rate_of, turn_away
from fastmec._kernels.support.arrays import Int32s
from fastmec._kernels.support.jit import inline, kernel
from fastmec._kernels.totals import Outcome, add_locals, add_upload, start_totals

_NEVER = 1e300


@kernel
def settle(
    net: Network, model: CostModel, slots: NetworkSlots, index: int, out: Outcome, ok: bool
) -> None:
    """Write the outcome of game `index`, after those before it. `ok` is whether it converged."""
    state, physics, row = net.state[0], model.physics[0], slots.rows[index]
    requests, caches = slots.block.requests[row], slots.caches[cache_row(slots, index)]
    totals = out.totals[index]
    start_totals(out, index, state.players, state.moves, state.rejected, ok)
    staying = slots.block.counts[row].copy()
    places = np.empty(BINS * (len(out.histogram) > 0), np.int32)
    by_user = len(model.device_cpu) > 1 or len(out.choice) > 0
    choice = np.zeros(len(requests) * by_user, np.int32)
    served = np.zeros(len(net.links))
    for player in range(state.players):
        me = net.players[player]
        if me.channel:
            request, sending = requests[me.user], me.airtime / rate_of(net, player)
            joules = of_user(model.tx_power, me.user) * sending
            seconds = sending + served_in(me, net.cells[me.site].shares)
            totals.cost += weighted(physics, joules, seconds)
            if at_edge(physics, is_cached(caches[me.site], request)):
                totals.server_load += model.local[request].cycles
                served[me.site] += model.local[request].cycles
            staying[request] -= 1
            add_upload(physics, index, out, places, me.user, joules, seconds)
            if by_user:
                choice[me.user] = me.channel
    for user in range(len(choice) * (len(out.choice) > 0)):
        out.choice[index, user] = choice[user]
    capacity = 0.0
    for site, cell in enumerate(net.cells[:-1]):
        capacity += cell.server_cpu
        load = served[site] / (cell.server_cpu * physics.slot_length)
        if load > totals.peak_server_load:
            totals.peak_server_load, totals.peak_server = load, site
    add_locals(model, requests, index, out, staying, places, choice, capacity)


@inline
def seconds_allowed(model: CostModel) -> float:
    """Without deadlines, only an upload that could never end is late."""
    physics = model.physics[0]
    return physics.slot_length * (1.0 + TOLERANCE) if physics.deadline else _NEVER


@kernel
def assess(
    net: Network,
    model: CostModel,
    slots: NetworkSlots,
    index: int,
    outcome: Outcome,
    choice: Int32s,
    turning_away: bool,
) -> None:
    """Settle game `index` under these choices. No channel may exceed the number of users."""
    count = 0
    for user in range(len(choice)):
        net.shortlist[count] = user
        count += choice[user] > 0
    enter_users(net, model, slots, index, net.shortlist[:count], True)
    for player in range(count):
        net.players[player].channel = choice[net.players[player].user]
        count_upload(net, player, 1)
    if turning_away:
        turn_away(net, seconds_allowed(model))
    settle(net, model, slots, index, outcome, True)
