"""Joint placement, written plainly. A placement is a list with a set of tasks for each site."""

import itertools


def value_of(held, values, reach, kept=None):
    """With `kept` by task, a cell earns only that share unless its own site holds the task."""
    total = 0.0
    for cell, sites in enumerate(reach):
        for task in set().union(*(held[site] for site in sites)):
            in_full = kept is None or task in held[cell]
            total += values[cell][task] * (1 if in_full else kept[task])
    return total


def caches_that_fit(sizes, capacity):
    tasks = range(len(sizes))
    subsets = (
        set(some) for n in range(len(sizes) + 1) for some in itertools.combinations(tasks, n)
    )
    return [cache for cache in subsets if sum(sizes[task] for task in cache) <= capacity]


def best_by_enumeration(values, sizes, capacities, reach):
    placements = itertools.product(*(caches_that_fit(sizes, room) for room in capacities))
    return max(value_of(held, values, reach) for held in placements)


def in_turn(held, values, sizes, capacities, reach, kept=None):
    """Every site takes its best cache, round after round, until none changes."""
    held, before = list(held), None
    while held != before:
        before = list(held)
        for site, room in enumerate(capacities):
            for cache in caches_that_fit(sizes, room):
                tried = [*held[:site], cache, *held[site + 1 :]]
                if (
                    value_of(tried, values, reach, kept)
                    > value_of(held, values, reach, kept) + 1e-9
                ):
                    held = tried
    return held
