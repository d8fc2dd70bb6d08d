"""The knapsack for a large library, of which only a few hundred tasks need ranking or searching.

Put a price on a byte, at which the tasks worth their bytes just overfill the cache. A task's
surplus is its value less that price for its bytes. No packing beats the positive surpluses plus the
price of the whole cache, so one that comes within a gap of that bound settles all tasks of a larger
surplus or deficit than the gap.
"""

import math
from typing import NamedTuple

import numpy as np

from fastmec._kernels.caches.knapsack import pack
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s
from fastmec._kernels.support.jit import allocating, inline, lean

LARGE = 1000  # tasks, from which this is the faster
_FIRST_CORE, _LARGEST_CORE = 100, 2000  # tasks that are searched


class Search(NamedTuple):
    """How to pack a library."""

    budget: int
    large: bool | None  # None is known when compiling, unlike False, so no core is compiled


def search_for(sizes: Int64s, budget: int) -> Search:
    return Search(budget, sizes.size >= LARGE or None)


@inline
def pack_library(
    values: Floats, sizes: Int64s, capacity: int, search: Search, chosen: Bools
) -> bool:
    """`pack`, for any number of tasks."""
    problem = values, sizes, capacity, search.budget, chosen
    return _packs_by_core(search.large, problem) or pack(*problem)


@inline
def _packs_by_core(large: bool | None, problem: tuple[Floats, Int64s, int, int, Bools]) -> bool:
    if large is None:
        return False
    return pack_by_core(*problem)


@allocating
def pack_by_core(values: Floats, sizes: Int64s, capacity: int, budget: int, chosen: Bools) -> bool:
    """Whether it filled `chosen` with a packing proven optimal."""
    numbers, wholes = np.empty(sizes.size), np.empty(sizes.size, np.int64)
    core, taken = np.empty(sizes.size, np.int32), np.empty(sizes.size, np.bool_)
    price, width = _price_of_a_byte(values, sizes, capacity, numbers, wholes, chosen)
    if price == 0.0:
        return True
    while 0.0 < width < math.inf:
        count, room = _split(values, sizes, capacity, price, width, core, chosen)
        if room < 0 or count > min(sizes.size // 2, _LARGEST_CORE):
            return False
        for place in range(count):
            numbers[place], wholes[place] = values[core[place]], sizes[core[place]]
        if _repeats(numbers[:count]):  # which of equal tasks is taken depends on the search
            return False
        if not pack(numbers[:count], wholes[:count], room, budget, taken[:count]):
            return False
        gap = 0.0
        for place in range(count):
            surplus = numbers[place] - price * wholes[place]
            gap += max(surplus, 0.0) - surplus * taken[place]
            room -= wholes[place] * taken[place]
            chosen[core[place]] = taken[place]
        gap += price * room
        if gap <= width:
            return True
        width = min(gap, 8 * width)
    return False


@lean
def _price_of_a_byte(
    values: Floats, sizes: Int64s, capacity: int, density: Floats, sized: Int64s, chosen: Bools
) -> tuple[float, float]:
    """By quickselect; and a first guess at the gap. The price is 0 if all that is `chosen` fits."""
    count = 0
    for task in range(sizes.size):
        chosen[task] = wanted = (values[task] > 0) & (sizes[task] <= capacity)
        density[np.uint64(count)], sized[np.uint64(count)] = values[task] / sizes[task], sizes[task]
        count += wanted & (sizes[task] > 0)
    if count and capacity > 2**62 // count:  # a sum of sizes might overflow
        return math.nan, math.nan
    room, share = capacity, _FIRST_CORE / max(count, 1)
    while count:
        pivot, size = density[count // 2], sized[count // 2]
        above = tied = kept = 0
        for place in range(count):
            above += sized[place] * (density[place] > pivot)
            tied += sized[place] * (density[place] == pivot)
        if above <= room < above + tied:
            return pivot or math.nan, pivot * size * share
        low, high = (pivot, math.inf) if above > room else (-1.0, pivot)
        room -= 0 if above > room else above + tied
        for place in range(count):
            each = density[place]
            density[np.uint64(kept)], sized[np.uint64(kept)] = each, sized[place]
            kept += (each > low) & (each <= high) & (each != pivot)
        count = kept
    return 0.0, 0.0


@lean
def _split(
    values: Floats,
    sizes: Int64s,
    capacity: int,
    price: float,
    width: float,
    core: Int32s,
    chosen: Bools,
) -> tuple[int, int]:
    """List the tasks whose surplus is within `width` of 0, and choose those above.

    Returns the number listed, and the room left.
    """
    count, room = 0, capacity
    for task in range(sizes.size):
        surplus = values[task] - price * sizes[task]
        chosen[task] = sure = (surplus > width) & (sizes[task] <= capacity)
        room -= sizes[task] * sure
        if abs(surplus) <= width:
            core[count] = task
            count += 1
    return count, room


@lean
def _repeats(values: Floats) -> bool:
    found = False
    for one in range(len(values)):
        for other in range(one):
            found |= values[one] == values[other]
    return found
