"""Plays the slot game under an agent's choices, in one call."""

import numpy as np

from fastmec._kernels.costs import CostModel, local_cost, weighted
from fastmec._kernels.evaluator.outcome import Outcome
from fastmec._kernels.evaluator.totals import add_up
from fastmec._kernels.evaluator.turning_away import turn_away
from fastmec._kernels.request import Slots
from fastmec._kernels.search import Choices
from fastmec._kernels.support.arrays import Bools, Floats
from fastmec._kernels.support.jit import kernel


@kernel
def play_choices(
    model: CostModel,
    one: Slots,
    action: Floats,
    choices: Choices,
    out: Outcome,
    cost: Floats,
    rejected: Bools,
) -> float:
    """Fill `out`, which shares the channels of `choices`, and the last two by user.

    Returns what the uploads saved, or NaN if an entry of `action` is no choice.
    """
    physics, requests, choice = model.physics[0], one.block.requests[one.rows[0]], out.choice[0]
    for user, asked in enumerate(action):
        if not (0.0 <= asked <= physics.channels and asked == np.floor(asked)):
            return np.nan
        choice[user] = int(asked) if requests[user] else 0
    turn_away(model, one, choices)
    add_up(model, one, choices.searches, out)
    saving = 0.0
    for user, request in enumerate(requests):
        cost[user] = weighted(physics, out.energy[0, user], out.delay[0, user])
        rejected[user] = request > 0 and choice[user] != action[user]
        if choice[user]:
            saving += local_cost(model, request, user) - cost[user]
    return saving
