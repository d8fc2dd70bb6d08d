"""FemtoCaching's greedy rule, on `static`'s values.

From empty caches, it adds the task and site of most gain for each byte, again and again. Gains only
fall as the caches fill, so one needs working out anew only when it reaches the top of the heap.
"""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.caches.backhaul import Backhauls, link_of_cell
from fastmec._kernels.caches.reloading import bytes_lacking, value_once_loaded
from fastmec._kernels.placement.coverage import Coverage, hold, share_added, span_of
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s
from fastmec._kernels.support.heap import pop
from fastmec._kernels.support.jit import inline, kernel, lean


class History(NamedTuple):
    """What `static`'s values are made of."""

    slots: int
    totals: Floats  # (cell, task) requests so far
    savings: Floats  # (kind, task)
    kinds: Int32s  # by site
    fetch_price: float


@kernel
def greedy_pays(
    links: Backhauls, coverage: Coverage, history: History, capacities: Int64s, wishes: Bools
) -> bool:
    """Fill `wishes` (site, task). Are they worth more, after loading, than the wishes so far?"""
    densities, entries = np.empty(wishes.size + 1), np.empty(wishes.size + 1, np.int32)
    _fill_greedily(links, coverage, history, capacities.copy(), densities, entries, wishes)
    worth = _net_value(links, coverage, history, wishes)
    return worth > _net_value(links, coverage, history, links.wanted)


@lean
def _fill_greedily(
    links: Backhauls,
    coverage: Coverage,
    history: History,
    room: Int64s,
    densities: Floats,
    entries: Int32s,
    wishes: Bools,
) -> None:
    _clear(coverage)
    count, tasks = wishes.size, links.sizes.size
    for entry in range(count):  # equal keys in this order are a heap already
        densities[entry], entries[entry] = np.inf, entry
        wishes[entry // tasks, entry % tasks] = False
    while count > 0:
        site, task = divmod(entries[0], tasks)
        size = links.sizes[task]
        gain = _gain(links, coverage, history, site, task, 0) if size <= room[site] else 0.0
        density = gain / max(size, 1)
        if 0 < density < densities[0]:  # it takes the top's place, and sinks
            densities[count], entries[count] = density, entries[0]
            pop(densities, entries, count + 1)
            continue
        count = pop(densities, entries, count)
        if density > 0:
            hold(coverage, site, task, True)
            wishes[site, task] = True
            room[site] -= size


@lean
def _net_value(links: Backhauls, coverage: Coverage, history: History, wishes: Bools) -> float:
    """The sum of the gains, where each load also waits for those before it on its backhaul."""
    _clear(coverage)
    total = 0.0
    for site in range(len(wishes)):
        queued = 0
        for task in range(links.sizes.size):
            if wishes[site, task]:
                lacking = bytes_lacking(link_of_cell(links, site), task)
                total += _gain(links, coverage, history, site, task, queued if lacking else 0)
                hold(coverage, site, task, True)
                queued += lacking
    return total


@inline
def _gain(
    links: Backhauls, coverage: Coverage, history: History, site: int, task: int, queued: int
) -> float:
    requests = 0.0
    for cell in coverage.served[span_of(coverage, site)]:
        requests += share_added(coverage, site, cell, task) * history.totals[cell, task]
    saved, link = requests * history.savings[history.kinds[site], task], link_of_cell(links, site)
    return value_once_loaded(link, task, queued, history.slots, saved, history.fetch_price)


@lean
def _clear(coverage: Coverage) -> None:
    for site in range(len(coverage.caches)):
        for task in range(coverage.kept.size):
            hold(coverage, site, task, False)
