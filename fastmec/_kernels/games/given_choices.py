"""For solvers written in Python: a slot's figures by user, and the outcome of given choices."""

import numpy as np

from fastmec._kernels.costs import CostModel, is_cached, of_user, run_locally, weighted
from fastmec._kernels.games.game import Game
from fastmec._kernels.games.interference import clear_channels, rebuild_channels
from fastmec._kernels.games.outcome import settle
from fastmec._kernels.games.slot import Slots, cache_row, describe_player
from fastmec._kernels.games.turning_away import turn_away
from fastmec._kernels.support.arrays import Bools, Floats, Int32s
from fastmec._kernels.support.jit import kernel
from fastmec._kernels.totals import Outcome

USER_FIGURES = "gain tx_power device_cpu upload_bytes cycles local_energy local_delay local_cost"


@kernel
def describe_users(
    model: CostModel,
    requests: Int32s,
    gains: Floats,
    caches: Bools,
    site: Int32s,
    input_bytes: Floats,
    software_bytes: Floats,
) -> tuple[Floats, Bools]:
    """(figure, user) the USER_FIGURES, and by user whether its task is cached.

    `caches` is by cell, and `site` is empty where there is one.
    """
    physics = model.physics[0]
    figures, cached = np.empty((8, len(requests))), np.empty(len(requests), np.bool_)
    sends_software = not (physics.miss_in_cloud or physics.miss_stays_local)
    for user in range(len(requests)):
        request, cpu = requests[user], of_user(model.device_cpu, user)
        cycles = model.local[request].cycles
        size = joules = seconds = 0.0
        cached[user] = is_cached(caches[site[user] if len(site) else 0], request) & (cycles > 0)
        if request:
            missing = sends_software and not cached[user]
            size = input_bytes[request - 1] + missing * software_bytes[request - 1]
        if cycles:
            joules, seconds, _ = run_locally(physics, cycles, cpu)
        figures[0, user] = gains[user]
        figures[1, user], figures[2, user] = of_user(model.tx_power, user), cpu
        figures[3, user], figures[4, user], figures[5, user] = size, cycles, joules
        figures[6, user], figures[7, user] = seconds, weighted(physics, joules, seconds)
    return figures, cached


@kernel
def assess(
    game: Game,
    model: CostModel,
    slots: Slots,
    index: int,
    outcome: Outcome,
    choice: Int32s,
    turning_away: bool,
) -> None:
    """Settle game `index` under these choices. No channel may exceed the number of uploads."""
    state, block, row = game.state[0], slots.block, slots.rows[index]
    state.players = 0
    for user in range(len(choice)):
        if choice[user]:
            request, gain = block.requests[row, user], block.gains[row, user]
            describe_player(game, model, slots.caches[cache_row(slots, index)], user, request, gain)
            game.players[state.players].channel = choice[user]
            state.players += 1
    clear_channels(game)
    rebuild_channels(game)
    if turning_away:
        turn_away(game, model, slots, index)
    settle(game, model, slots, index, outcome, True)
