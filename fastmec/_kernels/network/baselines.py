"""`offload-all`, `random` and `greedy` across a network."""

import numpy as np

from fastmec._kernels.costs import CostModel, upload_of
from fastmec._kernels.games.assignment import draw_options, renumber
from fastmec._kernels.network.greedy import choose_greedily
from fastmec._kernels.network.outcome import assess, settle
from fastmec._kernels.network.slot import NetworkSlots, cache_row, enter_players
from fastmec._kernels.network.state import Network
from fastmec._kernels.support.jit import inline, kernel
from fastmec._kernels.totals import Outcome


@kernel
def play_offload_all(net: Network, model: CostModel, slots: NetworkSlots, outcome: Outcome) -> None:
    """Each cell assigns its own users to the channels in turn."""
    choice = np.empty(slots.block.requests.shape[1], np.int32)
    for index in range(len(slots.rows)):
        assigned, site = np.zeros(len(net.links), np.int64), slots.places.site[slots.rows[index]]
        for user in range(len(choice)):
            may = _may_upload(model, slots, index, user)
            choice[user] = may * (assigned[site[user]] % net.links.shape[1] + 1)
            assigned[site[user]] += may
        assess(net, model, slots, index, outcome, choice, True)


@kernel
def play_random(
    channels: int, net: Network, model: CostModel, slots: NetworkSlots, outcome: Outcome
) -> None:
    users = slots.block.requests.shape[1]
    drawn, choice = np.empty(users, np.int32), np.empty(users, np.int32)
    for index in range(len(slots.rows)):
        draw_options(net.state[0].run_key, slots.block.first + slots.rows[index], channels, drawn)
        for user in range(users):
            drawn[user] *= _may_upload(model, slots, index, user)
        renumber(drawn, choice)
        assess(net, model, slots, index, outcome, choice, True)
        for user in range(outcome.choice.shape[1]):
            outcome.choice[index, user] = drawn[user] * (outcome.choice[index, user] > 0)


@inline
def _may_upload(model: CostModel, slots: NetworkSlots, index: int, user: int) -> bool:
    row, caches = slots.rows[index], slots.caches[cache_row(slots, index)]
    site, request = slots.places.site[row, user], slots.block.requests[row, user]
    return site < len(caches) and upload_of(model, caches[site], request).airtime < np.inf


@kernel
def play_greedy(net: Network, model: CostModel, slots: NetworkSlots, outcome: Outcome) -> None:
    for index in range(len(slots.rows)):
        enter_players(net, model, slots, index)
        choose_greedily(net)
        settle(net, model, slots, index, outcome, True)
