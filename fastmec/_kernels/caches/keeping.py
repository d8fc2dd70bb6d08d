"""What it is worth to hold a task already, where loading is instant but has a price.

Given a rent for the cache's bytes, each task is a problem of its own: when to load it and when to
drop it. Holding it is then worth at least nothing, since it can be dropped, and at most its price,
since it can be loaded later. In between, a backward recursion over the expected requests gives it.
"""

import math

from fastmec._kernels.support.arrays import Bools, Floats, Int64s
from fastmec._kernels.support.jit import inline, lean

_SPREAD = 0.3  # of a prediction, in Poisson standard deviations; it rounds off the two bounds
_RENT_STEP = 0.02


@inline
def worth_of_keeping(
    path: Floats, task: int, mean: float, worth: float, rent: float, price: float
) -> float:
    """After the coming slot. `rent` a slot and `price` a load are for the whole task."""
    kept = price / 2
    for step in range(len(path), 0, -1):
        requests = path[step, task] if step < len(path) else mean
        gain, variance = requests * worth - rent + kept, (_SPREAD * worth) ** 2 * abs(requests)
        kept = (
            math.sqrt(gain**2 + variance) - math.sqrt((gain - price) ** 2 + variance) + price
        ) / 2
    return kept if worth > 0 else 0.0


@lean
def next_rent(rent: float, values: Floats, sizes: Int64s, chosen: Bools) -> float:
    """Move the rent of a byte towards the value per byte at the edge of this packing."""
    least_in, most_out = math.inf, 0.0
    for task in range(values.size):
        density = values[task] / max(sizes[task], 1)
        if chosen[task]:
            least_in = min(least_in, density)
        else:
            most_out = max(most_out, density)
    edge = (least_in + most_out) / 2 if most_out > 0 and least_in < math.inf else 0.0
    return rent + _RENT_STEP * (edge - rent)
