"""Each site in turn packs what it would add to the others. The total only rises, so this ends."""

import numpy as np

from fastmec._kernels.caches.knapsack import pack
from fastmec._kernels.placement.coverage import NO_SITE, Coverage, add_up, hold_only, span_of
from fastmec._kernels.support.arrays import Bools, Floats, Int64s
from fastmec._kernels.support.draws import uniform
from fastmec._kernels.support.jit import kernel, lean

_LEAST_RISE = 1e-12  # as a share of the values exchanged; any less may be rounding
_MOST_ROUNDS = 1000  # in case rounding lets values of opposite signs lead in a circle


@kernel
def pack_in_turn(
    coverage: Coverage,
    values: Floats,
    sizes: Int64s,
    capacities: Int64s,
    budget: int,
    noises: Floats,
) -> int:
    """Fill empty caches until no site can do better. Returns the packings not proven optimal.

    It starts with a round for each of `noises`, in which values are misjudged, so that a site gives
    up tasks that another may hold to better effect. The error is up to that share of the geometric
    mean of what a task would add now, and what it would add if no other site held it.
    """
    added, cache = np.empty(sizes.size), np.empty(sizes.size, np.bool_)
    awake, inexact = np.ones(capacities.size, np.bool_), 0
    alone = np.empty((capacities.size if noises.size else 0, sizes.size))
    for site in range(len(alone)):
        add_up(coverage, site, values, alone[site])
    for number in range(noises.size + _MOST_ROUNDS):
        noisy, changed = number < noises.size, False
        for site in range(capacities.size):
            if not awake[site]:
                continue
            add_up(coverage, site, values, added)
            if noisy:
                first_draw = (number * capacities.size + site) * sizes.size
                for task in range(sizes.size):
                    draw = uniform(np.uint64(0), first_draw + task)
                    spread = noises[number] * np.sqrt(abs(added[task] * alone[site, task]))
                    added[task] += spread * (2 * draw - 1)
            inexact += not pack(added, sizes, capacities[site], budget, cache)
            if _is_better(added, cache, coverage.caches[site]):
                hold_only(coverage, site, cache)
                _wake_around(coverage, site, awake)
                changed = True
            awake[site] = noisy
        if not (noisy or changed):
            break
    return inexact


@lean
def _is_better(added: Floats, new: Bools, old: Bools) -> bool:
    rise = at_stake = 0.0
    for task in range(added.size):
        if new[task] != old[task]:
            rise += added[task] if new[task] else -added[task]
            at_stake += abs(added[task])
    return rise > _LEAST_RISE * at_stake


@lean
def _wake_around(coverage: Coverage, site: int, awake: Bools) -> None:
    for cell in coverage.served[span_of(coverage, site)]:
        for other in coverage.reach[cell]:
            if other != NO_SITE:
                awake[other] = True
