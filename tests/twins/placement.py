"""Joint placement, written plainly. A placement is a list with a set of tasks for each site."""

import itertools
import math

from tests.twins.backhaul import load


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


def femto(counts, sizes, capacities, reach, savings, kept, rate, period, price):
    """The wishes after each slot of `counts` (slot, cell, task), with no lazy evaluation."""
    wishes, totals = [[set()] for _ in capacities], 0
    links = [load(own, sizes, rate, period) for own in wishes]  # each reads a wish once it is there

    def gain(held, site, task, queued=0):
        more = [*held[:site], held[site] | {task}, *held[site + 1 :]]
        added = value_of(more, values, reach, kept) - value_of(held, values, reach, kept)
        lacking = sizes[task] - there[site].get(task, 0)
        waiting = math.ceil((queued + lacking) / rate) - 1 if lacking else 0
        return added * slots / (slots + waiting) - price * lacking

    def net_value(wished):
        held, total = [set() for _ in wished], 0.0
        for site, cache in enumerate(wished):
            queued = 0
            for task in sorted(cache):
                total += gain(held, site, task, queued)
                queued += sizes[task] - there[site].get(task, 0)
                held[site].add(task)
        return total

    for slots, came in enumerate(counts, 1):
        there, totals = [next(link)[2] for link in links], totals + came
        values, held = totals * savings, [set() for _ in capacities]
        while options := [
            (round(gain(held, site, task) / size, 12), -site, -task)
            for site, room in enumerate(capacities)
            for task, size in enumerate(sizes)
            if size + sum(sizes[each] for each in held[site]) <= room
            and gain(held, site, task) > 1e-12
        ]:
            _, site, task = max(options)
            held[-site].add(-task)
        old = [set(own) for own in there]
        wished = held if slots % period == 0 and net_value(held) > net_value(old) else old
        for own, wish in zip(wishes, wished, strict=True):
            own.append(wish)
        yield wished
