"""From a game's choices to the slot's figures."""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.costs import CostModel, upload_cost, upload_of
from fastmec._kernels.games.game import NOBODY, TOLERANCE, Game
from fastmec._kernels.games.interference import accumulate, clear_channels, relink
from fastmec._kernels.games.slot import Slots, describe_player
from fastmec._kernels.support.arrays import Floats, Int32s, Records
from fastmec._kernels.support.jit import kernel, records

# Each goes into the results under its name, if they declare a figure of that name.
_COUNTS = "offloaded", "late", "moves", "players", "converged"
TOTALS = np.dtype([("energy", "f8"), *((name, "i8") for name in _COUNTS)])


class Outcome(NamedTuple):
    """By game. The last two have no rows unless figures by user are wanted."""

    totals: Records
    choice: Int32s
    energy: Floats


def new_outcome(slots: Slots, by_user: bool) -> Outcome:
    shape = (len(slots.rows) * by_user, slots.block.requests.shape[1])
    return Outcome(records(len(slots.rows), TOTALS), np.empty(shape, np.int32), np.empty(shape))


@kernel
def play_local(game: Game, model: CostModel, slots: Slots, outcome: Outcome) -> None:
    game.state[0].players = 0
    clear_channels(game)
    for index in range(len(slots.rows)):
        settle(game, model, slots, index, outcome, True)


@kernel
def assess(game: Game, model: CostModel, slots: Slots, choice: Int32s, outcome: Outcome) -> None:
    """The outcome of one game, for choices made elsewhere. Channels in use must be 1 to n."""
    state, block, row = game.state[0], slots.block, slots.rows[0]
    state.players = 0
    for user in range(len(choice)):
        if choice[user]:
            request, gain = block.requests[row, user], block.gains[row, user]
            describe_player(game, model, slots.caches[0], user, request, gain)
            state.players += 1
    clear_channels(game)
    for player in range(state.players):
        relink(game, player, choice[game.players[player].user])
    for number in range(1, state.channels + 1):
        accumulate(game, number)
    settle(game, model, slots, 0, outcome, True)


@kernel
def settle(game: Game, model: CostModel, slots: Slots, index: int, out: Outcome, ok: bool) -> None:
    """Write the outcome of game `index`. Local users are added up by task, not one by one."""
    state, totals, row, local = game.state[0], out.totals[index], slots.rows[index], model.local
    requests, cache = slots.block.requests[row], slots.caches[index]
    staying = np.empty(len(local), np.int32)
    for request in range(len(staying)):
        staying[request] = slots.block.counts[row, request]
    totals.energy, totals.offloaded, totals.late = 0.0, 0, 0
    totals.moves, totals.players, totals.converged = state.moves, state.players, ok
    by_user, same_cpu = len(out.choice) > 0, len(model.device_cpu) == 1
    if by_user:
        for user in range(len(requests)):
            out.choice[index, user], out.energy[index, user] = 0, local[requests[user]].cost
    if not same_cpu:
        for user in range(len(requests)):
            totals.late += local[requests[user]].speed > model.device_cpu[user]

    for number in range(1, state.channels + 1):
        totals.energy += game.channels[number].cost
        player = game.channels[number].head
        while player != NOBODY:
            member = game.players[player]
            request = requests[member.user]
            sinr = member.power / (member.interference + state.noise)
            staying[request] -= 1
            totals.offloaded += 1
            totals.late += sinr < upload_of(model, cache, request).timely_sinr * (1.0 - TOLERANCE)
            if not same_cpu:
                totals.late -= local[request].speed > model.device_cpu[member.user]
            if by_user:
                out.choice[index, member.user] = number
                out.energy[index, member.user] = upload_cost(member.weight, sinr)
            player = member.next

    for request in range(1, len(staying)):
        totals.energy += staying[request] * local[request].cost
        if same_cpu and local[request].speed > model.device_cpu[0]:
            totals.late += staying[request]
