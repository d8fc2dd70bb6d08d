"""The 0/1 knapsack for float values and whole sizes, by a DP over an expanding core.

Taking tasks by falling value per byte until one does not fit gives the greedy packing; that task
is the pivot. The optimum differs from it in a few tasks of nearly the pivot's density, so the DP
works outwards from there, in turn adding a task left out and dropping one taken (Pisinger's
expanding core). It keeps only states that none dominates and whose bound beats the best so far, so
its work does not depend on the unit of size.
"""

import math

import numpy as np

from fastmec._kernels.caches.ranking import SWEEP_RATIO, fill_ranked
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s, Record, Records
from fastmec._kernels.support.heap import heapify, pop
from fastmec._kernels.support.jit import allocating, inline, kernel, lean

# A packing: its bytes over the capacity, its value over the greedy one's, and its latest flip.
_STATE = np.dtype([("excess", "i8"), ("gain", "f8"), ("flip", "i8")])
# One departure from the greedy packing. Flip 0 ends every chain.
_FLIP = np.dtype([("task", "i4"), ("earlier", "i4")])
_SEARCH = np.dtype(
    [
        ("room", "i8"),  # what the greedy packing leaves
        ("best_gain", "f8"),
        ("best_flip", "i8"),
        ("margin", "f8"),  # a bound must beat the best by more than this
        ("add_density", "f8"),  # the most that a spare byte can still earn
        ("drop_density", "f8"),  # the least that freeing a byte can still cost
        ("droppable", "i8"),  # bytes that can still be freed
        ("flips", "i8"),
    ]
)
_LARGEST_FLOAT = float(np.finfo(np.float64).max)
_MAX_BUDGET = 2**31 - 2  # flips are numbered in 32 bits


@kernel
def pack(values: Floats, sizes: Int64s, capacity: int, budget: int, chosen: Bools) -> bool:
    """Fill `chosen` with the best packing found in `budget` states. Is it proven optimal?"""
    worth, density = np.empty(sizes.size), np.empty(sizes.size)
    tasks = np.empty(sizes.size, np.int32)
    scale, unit = _scale(values, sizes, capacity)
    count, room = 0, capacity
    for task in range(sizes.size):
        wanted = values[task] > 0 and sizes[task] <= capacity
        chosen[task] = wanted
        worth[task] = min(values[task], _LARGEST_FLOAT) * scale
        if wanted and sizes[task] > 0:
            density[count], tasks[count] = worth[task] / sizes[task], task
            count += 1
            room = max(room - sizes[task], -1)
    if room >= 0:
        return True
    step = 0
    for place in range(count):
        chosen[tasks[place]] = False
        if step != 1:
            step = math.gcd(sizes[tasks[place]], step)
    capacity -= capacity % step  # room that no packing can use would keep every bound out of reach

    heapify(density, tasks, count)
    waiting, room = count, capacity
    while sizes[tasks[0]] <= room:
        chosen[tasks[0]] = True
        room -= sizes[tasks[0]]
        waiting = pop(density, tasks, waiting)
    searches = np.empty(1, _SEARCH)
    searches[0]["room"], searches[0]["droppable"] = room, capacity - room
    searches[0]["margin"] = max(0.99 * unit, 1e-14 * worth[tasks[0]])
    budget = min(budget, _MAX_BUDGET)
    if _improve(worth, sizes, density[:count], tasks, waiting, searches, budget, chosen):
        return True

    count, room = 0, capacity
    for task in range(sizes.size):
        if chosen[task]:
            room -= sizes[task]
        elif values[task] > 0:
            density[count], tasks[count] = worth[task] / sizes[task], task
            count += 1
    fill_ranked(density, tasks, count, sizes, room, chosen)
    return False


@kernel
def total_value(values: Floats, sizes: Int64s, chosen: Bools) -> float:
    """NaN if any value is not finite or any size is negative, which `pack` survives but ignores."""
    total, valid = 0.0, True
    for task in range(values.size):
        total += values[task] if chosen[task] else 0.0
        valid &= (sizes[task] >= 0) & math.isfinite(values[task])
    return total if valid else np.nan


@lean
def _scale(values: Floats, sizes: Int64s, capacity: int) -> tuple[float, float]:
    """A power of two that keeps sums finite, and the least gain there can be once scaled by it."""
    top, whole = 1e-300, True
    for task in range(sizes.size):
        value = values[task] if (values[task] > 0) & (sizes[task] <= capacity) else 0.0
        top = max(top, value)
        whole &= value == np.floor(value)
    scale = math.ldexp(1.0, -math.frexp(min(top, _LARGEST_FLOAT))[1])
    # Larger whole values leave too few bits for a bound to be trusted to within one.
    return scale, scale if whole and top < 2.0**32 else 0.0


@allocating
def _improve(
    worth: Floats,
    sizes: Int64s,
    density: Floats,
    tasks: Int32s,
    waiting: int,
    searches: Records,
    budget: int,
    chosen: Bools,
) -> bool:
    """Turn the greedy packing into the best one found. Is that proven optimal?

    `density` and `tasks` hold a heap of the `waiting` tasks left out, then the taken, worst first.
    """
    search = searches[0]
    states, merged, flips = np.empty(64, _STATE), np.empty(64, _STATE), np.empty(256, _FLIP)
    pivot_density = density[0]
    greedy_bound = search["room"] * pivot_density
    search["best_gain"], search["best_flip"], search["flips"] = 0.0, 0, 1
    states[0]["excess"], states[0]["gain"], states[0]["flip"] = -search["room"], 0.0, 0

    alive, taken, rejects, adding = 1, waiting, 0, False
    while alive > 0 and (waiting > 0 or taken < density.size):
        # Flipping a task lowers the greedy bound by its distance from the pivot's density.
        slack = greedy_bound - search["best_gain"] - search["margin"]
        if rejects * SWEEP_RATIO > waiting > 0:
            kept = 0
            for place in range(waiting):
                task = tasks[place]
                density[kept], tasks[kept] = density[place], task
                kept += sizes[task] * pivot_density - worth[task] < slack
            waiting, rejects = kept, 0
            heapify(density, tasks, waiting)
            continue
        adding = taken == density.size or (waiting > 0 and not adding)
        if adding:
            task = tasks[0]
            waiting = pop(density, tasks, waiting)
            size, value = sizes[task], worth[task]
        else:
            task = tasks[taken]
            taken += 1
            size, value = -sizes[task], -worth[task]
            search["droppable"] += size
        if size * pivot_density - value >= slack:
            rejects += adding
            adding = not adding  # the same side goes again, to keep the core centred
            continue

        budget -= 2 * alive
        if budget < 0:
            break
        if merged.size < 2 * alive:
            merged = np.empty(3 * alive, _STATE)
        if flips.size < search["flips"] + alive:
            flips = _grown(flips, search["flips"], 2 * (search["flips"] + alive))
        search["add_density"] = density[0] if waiting > 0 else 0.0
        search["drop_density"] = density[taken] if taken < density.size else 0.0
        alive = _merge(states, alive, task, size, value, search, merged, flips)
        states, merged = merged, states

    flip = search["best_flip"]
    while flip > 0:
        chosen[flips[flip]["task"]] = not chosen[flips[flip]["task"]]
        flip = flips[flip]["earlier"]
    return budget >= 0


@allocating
def _grown(flips: Records, used: int, size: int) -> Records:
    larger = np.empty(size, _FLIP)
    for flip in range(1, used):
        larger[flip] = flips[flip]
    return larger


@inline
def _merge(
    states: Records,
    alive: int,
    task: int,
    size: int,
    value: float,
    search: Record,
    merged: Records,
    flips: Records,
) -> int:
    """Merge the states with their copies that flip `task`. Both rise in excess and in gain."""
    movable = alive
    if size > 0:  # copies that could never fit again are not made, so no sum overflows
        while movable > 0 and states[movable - 1]["excess"] > search["droppable"] - size:
            movable -= 1
    plain = moved = count = 0
    dominating = -np.inf
    while plain < alive or moved < movable:
        flipped = moved < movable and (
            plain == alive or states[moved]["excess"] + size < states[plain]["excess"]
        )
        if flipped:
            state = states[moved]
            excess, gain, flip = state["excess"] + size, state["gain"] + value, state["flip"]
            moved += 1
        else:
            state = states[plain]
            excess, gain, flip = state["excess"], state["gain"], state["flip"]
            plain += 1
        if gain <= dominating or excess > search["droppable"]:
            continue
        dominating = gain
        is_best = excess <= 0 and gain > search["best_gain"]
        bound = gain - excess * (search["add_density"] if excess <= 0 else search["drop_density"])
        if not is_best and bound <= search["best_gain"] + search["margin"]:
            continue
        if flipped:
            flips[search["flips"]]["task"], flips[search["flips"]]["earlier"] = task, flip
            flip = search["flips"]
            search["flips"] += 1
        if is_best:
            search["best_gain"], search["best_flip"] = gain, flip
        if count > 0 and merged[count - 1]["excess"] == excess:
            count -= 1
        merged[count]["excess"], merged[count]["gain"], merged[count]["flip"] = excess, gain, flip
        count += 1
    return count
