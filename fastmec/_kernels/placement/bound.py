"""Lagrange's bound on the value of any caches.

Give each cell and task a price from 0 to its value. Let the cell keep the rest of the value whether
it is served or not, and pay the price to every site in its reach that holds the task. No caches
earn less that way than they really do, and each site's best is now a knapsack of its own. So any
prices give a bound, and the search for low ones cannot make it wrong.
"""

import numpy as np

from fastmec._kernels.caches.knapsack import pack, total_value
from fastmec._kernels.placement.coverage import Coverage, add_up, hold_only
from fastmec._kernels.support.arrays import Floats, Int32s, Int64s
from fastmec._kernels.support.heap import heapify, pop
from fastmec._kernels.support.jit import kernel, lean

_STEPS = 120
_DEFLECTION = 0.6  # the share of a step's direction that the next one keeps
_PATIENCE = 3  # steps without a lower bound, after which they become shorter
_SHORTENING = 0.6
_ROUNDING = 1e-10  # of the values' magnitude, far above the error of any sum here
_BUDGET = 20_000  # states of each knapsack


def upper_bound(
    empty: Coverage, values: Floats, sizes: Int64s, capacities: Int64s, attained: float
) -> float:
    """By a deflected subgradient method, with Polyak's step towards the value `attained`."""
    gains, margin = np.maximum(values, 0), _ROUNDING * np.abs(values).sum()
    # A loss is shared among the sites in reach, so that together they never bear more than it.
    losses = np.minimum(values, 0) / max(empty.reach.shape[1], 1)
    packed = empty._replace(caches=empty.caches.copy(), holders=empty.holders.copy())
    shares, direction = np.full(values.shape, 0.5), np.zeros(values.shape)
    lowest, length, failures = np.inf, 1.0, 0
    for _ in range(_STEPS):
        prices = shares * gains
        paid = pack_alone(empty, packed, prices + losses, sizes, capacities, _BUDGET)
        bound = (gains - prices).sum() + paid
        failures = 0 if bound < lowest else failures + 1
        lowest = min(lowest, bound)
        if failures == _PATIENCE:
            length, failures = length * _SHORTENING, 0
        direction = _DEFLECTION * direction + (1 - _DEFLECTION) * (1 - packed.holders)
        direction[np.where(direction > 0, shares == 1, shares == 0)] = 0
        slope = (gains * direction**2).sum()
        if slope == 0 or lowest <= attained + margin:
            break
        shares = np.clip(shares + length * (bound - attained) / slope * direction, 0, 1)
    return float(lowest + margin)


@kernel
def pack_alone(
    empty: Coverage,
    packed: Coverage,
    prices: Floats,
    sizes: Int64s,
    capacities: Int64s,
    budget: int,
) -> float:
    """Fill `packed` as if each site were the only one. Returns the most that they can be paid."""
    paid, cache = np.empty(sizes.size), np.empty(sizes.size, np.bool_)
    tasks, densities, total = np.empty(sizes.size, np.int32), np.empty(sizes.size), 0.0
    for site in range(capacities.size):
        add_up(empty, site, prices, paid)
        if pack(paid, sizes, capacities[site], budget, cache):
            total += total_value(paid, sizes, cache)
        else:
            total += _best_in_fractions(paid, sizes, capacities[site], densities, tasks)
        hold_only(packed, site, cache)
    return total


@lean
def _best_in_fractions(
    values: Floats, sizes: Int64s, room: int, densities: Floats, tasks: Int32s
) -> float:
    count, total = 0, 0.0
    for task in range(sizes.size):
        if values[task] > 0 and sizes[task] <= room:
            densities[count] = values[task] / sizes[task] if sizes[task] > 0 else np.inf
            tasks[count] = task
            count += 1
    heapify(densities, tasks, count)
    while count > 0:
        task = tasks[0]
        if sizes[task] > room:
            return total + values[task] * (room / sizes[task])
        total, room = total + values[task], room - sizes[task]
        count = pop(densities, tasks, count)
    return total
