"""What caching a task does for a user who has a channel and the server to itself.

It saves cost. It may also make the user claim a channel that it would have left to others.
"""

import numpy as np

from fastmec._kernels.costs import (
    CostModel,
    efficiency,
    local_cost,
    of_user,
    saving_alone,
    sinr_alone,
)
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s
from fastmec._kernels.support.jit import inline, kernel


@inline
def _effect(
    model: CostModel, task: int, local: float, sinr: float, rate: float, power: float
) -> tuple[float, float]:
    physics = model.physics[0]
    uncached = saving_alone(physics, model.uploads[2 * task + 2], local, sinr, rate, power)
    cached = saving_alone(physics, model.uploads[2 * task + 3], local, sinr, rate, power)
    return cached - uncached, 1.0 * (cached > 0) - 1.0 * (uncached > 0)


@inline
def _sinr(model: CostModel, user: int, gain: float) -> float:
    return sinr_alone(model.physics[0], of_user(model.tx_power, user) * gain)


@kernel
def add_typical(
    model: CostModel, users: Int64s, gains: Floats, savings: Floats, claims: Floats
) -> None:
    """Add to `savings` and `claims` (task) the mean effect on one request, over these samples."""
    samples = gains.size
    sinr, rate, power = np.empty(samples), np.empty(samples), np.empty(samples)
    local, saved = np.empty(samples), np.empty(samples)
    for sample in range(samples):
        sinr[sample] = _sinr(model, users[sample], gains[sample])
        rate[sample] = efficiency(sinr[sample])
        power[sample] = of_user(model.tx_power, users[sample])
    for task in range(savings.size):
        usual = local_cost(model, task + 1, 0)
        for sample in range(samples):
            local[sample] = usual
        for sample in range(samples if len(model.device_cpu) > 1 else 0):
            local[sample] = local_cost(model, task + 1, users[sample])
        claimed, total = 0, 0.0
        for each in range(samples):  # apart from the sum of savings, so that it runs on vectors
            saved[each], claim = _effect(
                model, task, local[each], sinr[each], rate[each], power[each]
            )
            claimed += int(claim)
        for sample in range(samples):
            total += saved[sample]
        savings[task] += total / samples
        claims[task] += claimed / samples


@kernel
def add_actual(
    model: CostModel,
    requests: Int32s,
    gains: Floats,
    site: Int32s,
    cells: Bools,
    savings: Floats,
    claims: Floats,
) -> None:
    """Add to `savings` and `claims` (row, cell, task) the effect on the very requests of each row,
    in the marked `cells`. `site` is as in `Places`.
    """
    for row in range(len(requests)):
        for user in range(requests.shape[1]):
            task, cell = requests[row, user] - 1, site[row, user] if site.shape[1] else 0
            if task >= 0 and cells[cell]:
                sinr = _sinr(model, user, gains[row, user])
                local, power = local_cost(model, task + 1, user), of_user(model.tx_power, user)
                saved, claimed = _effect(model, task, local, sinr, efficiency(sinr), power)
                savings[row, cell, task] += saved
                claims[row, cell, task] += claimed
