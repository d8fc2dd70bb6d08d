"""What caching a task does for a user who has a channel to itself.

It saves cost. It may also make the user claim a channel that it would have left to others.
"""

from fastmec._kernels.costs import CostModel, efficiency, saving_alone
from fastmec._kernels.support.arrays import Floats, Int32s
from fastmec._kernels.support.jit import inline, kernel


@inline
def _effect(
    model: CostModel, task: int, sinr: float, rate: float, power: float
) -> tuple[float, bool]:
    cached = saving_alone(model, 2 * task + 3, sinr, rate, power)
    uncached = saving_alone(model, 2 * task + 2, sinr, rate, power)
    return cached - uncached, (cached > 0) & (uncached == 0)


@kernel
def add_typical(
    model: CostModel, gains: Floats, powers: Floats, savings: Floats, claims: Floats
) -> None:
    """Add to `savings` and `claims` (task) the mean effect on one request, over the users given."""
    for user in range(gains.size):
        sinr = powers[user] * gains[user] / model.physics[0].noise_power
        rate = efficiency(sinr)
        for task in range(savings.size):
            saved, claimed = _effect(model, task, sinr, rate, powers[user])
            savings[task] += saved / gains.size
            claims[task] += claimed / gains.size


@kernel
def add_actual(
    model: CostModel, requests: Int32s, gains: Floats, savings: Floats, claims: Floats
) -> None:
    """Add to `savings` and `claims` (row, task) the effect on the very requests of each row."""
    for row in range(len(requests)):
        for user in range(requests.shape[1]):
            task, power = requests[row, user] - 1, model.tx_power[user % len(model.tx_power)]
            if task >= 0:
                sinr = power * gains[row, user] / model.physics[0].noise_power
                saved, claimed = _effect(model, task, sinr, efficiency(sinr), power)
                savings[row, task] += saved
                claims[row, task] += claimed
