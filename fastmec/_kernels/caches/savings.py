"""What caching a task does for a user who has a channel and the server to itself.

It saves cost. It may also make the user claim a channel that it would have left to others.
"""

from fastmec._kernels.costs import CostModel, efficiency, local_cost, of_user, saving_alone
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s
from fastmec._kernels.support.jit import inline, kernel


@inline
def _effect(
    model: CostModel, task: int, user: int, sinr: float, rate: float
) -> tuple[float, float]:
    physics, local, power = model.physics[0], model.local[task + 1], of_user(model.tx_power, user)
    cost = local.cost
    if of_user(model.device_cpu, user) < local.speed:
        cost = local_cost(physics, local.cycles, of_user(model.device_cpu, user))
    uncached = saving_alone(physics, model.uploads[2 * task + 2], cost, sinr, rate, power)
    cached = saving_alone(physics, model.uploads[2 * task + 3], cost, sinr, rate, power)
    return cached - uncached, 1.0 * (cached > 0) - 1.0 * (uncached > 0)


@inline
def _sinr(model: CostModel, user: int, gain: float) -> float:
    return of_user(model.tx_power, user) * gain / model.physics[0].noise_power


@kernel
def add_typical(
    model: CostModel, users: Int64s, gains: Floats, savings: Floats, claims: Floats
) -> None:
    """Add to `savings` and `claims` (task) the mean effect on one request, over these samples."""
    for sample in range(gains.size):
        sinr = _sinr(model, users[sample], gains[sample])
        rate = efficiency(sinr)
        for task in range(savings.size):
            saved, claimed = _effect(model, task, users[sample], sinr, rate)
            savings[task] += saved / gains.size
            claims[task] += claimed / gains.size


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
                saved, claimed = _effect(model, task, user, sinr, efficiency(sinr))
                savings[row, cell, task] += saved
                claims[row, cell, task] += claimed
