"""Changing a cache whose loading takes time or has a price; and `static`."""

import numpy as np

from fastmec._kernels.caches.backhaul import Backhaul, Backhauls, load_slot
from fastmec._kernels.caches.large_knapsack import Search, pack_library
from fastmec._kernels.caches.ranking import fill_ranked
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s
from fastmec._kernels.support.heap import heapify, pop
from fastmec._kernels.support.jit import inline, kernel, lean


@inline
def bytes_lacking(link: Backhaul, task: int) -> int:
    return link.missing[task] if link.wanted[task] else link.sizes[task]


@inline
def slots_waiting(link: Backhaul, task: int, queued: int) -> float:
    """The coming slots in which the task cannot be cached yet, behind `queued` other bytes."""
    return max(np.ceil((queued + bytes_lacking(link, task)) / max(link.bytes_a_slot, 1)) - 1, 0.0)


@kernel
def repack(link: Backhaul, values: Floats, capacity: int, search: Search, wish: Bools) -> bool:
    """`pack`, but nothing is evicted for a task whose load could not start before the next wish."""
    optimal = pack_library(values, link.sizes, capacity, search, wish)
    spare, added = float(link.bytes_a_slot) * link.period, 0
    for task in range(wish.size):
        spare -= link.missing[task] * (wish[task] & link.wanted[task])
        added += link.sizes[task] * (wish[task] & (not link.wanted[task]))
    if added > max(spare, 0.0):
        density, tasks = np.empty(wish.size), np.empty(wish.size, np.int32)
        _postpone_loads(link, values, spare, density, tasks, wish)
        count, room = 0, capacity
        for task in range(wish.size):
            if wish[task]:
                room -= link.sizes[task]
            elif link.wanted[task] and values[task] > 0:
                density[count], tasks[count] = values[task] / link.sizes[task], task
                count += 1
        fill_ranked(density, tasks, count, link.sizes, room, wish)
    return optimal


@lean
def _postpone_loads(
    link: Backhaul, values: Floats, spare: float, density: Floats, tasks: Int32s, wish: Bools
) -> None:
    """Keep the new tasks of most value a byte, until they use up the link's `spare` bytes."""
    count, highest = 0, -1
    for task in range(wish.size):
        if wish[task] and not link.wanted[task] and link.sizes[task] > 0:
            density[count], tasks[count], wish[task] = values[task] / link.sizes[task], task, False
            count += 1
    heapify(density, tasks, count)
    while count > 0 and spare > 0:
        task = tasks[0]
        count = pop(density, tasks, count)
        # The link takes lower tasks first, so one that overruns must not hold up a better one.
        if link.sizes[task] <= spare or task > highest:
            wish[task], highest = True, max(highest, task)
            spare -= link.sizes[task]


@inline
def value_once_loaded(
    link: Backhaul, task: int, queued: int, slots: int, saved: float, price: float
) -> float:
    """What is left of a saving over `slots`, after the wait for the task's load and its price."""
    served = slots / (slots + slots_waiting(link, task, queued))
    return saved * served - price * bytes_lacking(link, task)


@lean
def value_by_history(
    link: Backhaul, slots: int, totals: Floats, savings: Floats, price: float, values: Floats
) -> None:
    """What each task would save if the past `slots` came again, less what its loading costs."""
    for task in range(values.size):
        values[task] = value_once_loaded(link, task, 0, slots, totals[task] * savings[task], price)


@kernel
def run_static(
    links: Backhauls,
    totals: Floats,
    first: int,
    counts: Int32s,
    savings: Floats,
    kinds: Int32s,
    capacities: Int64s,
    price: float,
    search: Search,
    caches: Bools,
) -> int:
    """Fill `caches` (row, cell, task) with the wish after each row. Returns the inexact packings.

    `totals` is by cell and task, `savings` by kind of cell and task, and `kinds` by cell.
    """
    values, inexact = np.empty(links.sizes.size), 0
    for cell in range(len(totals)):
        # Not `link_of_cell`, which counts no references.
        own = links.wanted[cell], links.held[cell], links.missing[cell], links.queue[cell]
        link = Backhaul(links.bytes_a_slot[cell], links.period, links.sizes, *own)
        so_far, worth = totals[cell], savings[kinds[cell]]
        for row in range(len(counts)):
            slots, wish = first + row + 1, caches[row, cell]
            for task in range(values.size):
                so_far[task] += counts[row, cell, task + 1]
                wish[task] = link.wanted[task]
            if slots % link.period == 0:
                value_by_history(link, slots, so_far, worth, price, values)
                inexact += not repack(link, values, capacities[cell], search, wish)
            load_slot(link, slots, wish)
    return inexact
