"""`gdsf`, `static` and the planner's values, written plainly."""

import itertools
import math
from collections import Counter

import numpy as np

from tests.twins.backhaul import load
from tests.twins.caches import fill


def gdsf(requests, sizes, capacity, savings, loading_matters, price):
    held, uses, inflation, clock = {}, Counter(), 0.0, itertools.count()
    for slot in requests:
        for task in (int(request) - 1 for request in slot if request):
            if sizes[task] > capacity or savings[task] <= 0:
                continue
            hit = task in held
            uses[task] = uses[task] + 1 if hit or loading_matters else 1
            after = held | {
                task: (inflation + uses[task] * savings[task] / sizes[task], next(clock))
            }
            victims = {}
            while sum(sizes[each] for each in after) > capacity:
                victim = min(after, key=after.get)
                victims[victim] = after.pop(victim)[0]
            lost = sum(uses[victim] * savings[victim] for victim in victims)
            pays = task in after and uses[task] * savings[task] - price * sizes[task] > lost
            if hit or pays or not loading_matters:
                held, inflation = after, [inflation, *victims.values()][-1]
        yield set(held)


def repack(values, sizes, capacity, there, link_bytes):
    """`there` is {task: bytes at the server} for the tasks wanted so far."""
    worthy = [task for task, value in enumerate(values) if value > 0]
    subsets = (s for n in range(len(worthy) + 1) for s in itertools.combinations(worthy, n))
    fitting = (subset for subset in subsets if sum(sizes[task] for task in subset) <= capacity)
    best = set(max(fitting, key=lambda subset: sum(values[task] for task in subset)))
    kept, new, started = best & set(there), best - set(there), set()
    spare = link_bytes - sum(sizes[task] - there[task] for task in kept)
    if sum(sizes[task] for task in new) <= max(spare, 0):
        return best
    density = [value / size for value, size in zip(values, sizes, strict=True)]
    for task in sorted(new, key=lambda task: -density[task]):
        if spare > 0 and (sizes[task] <= spare or task > max(started, default=-1)):
            started.add(task)
            spare -= sizes[task]
    room, spared = capacity - sum(sizes[task] for task in kept | started), set(there) - kept
    others = [size if t in spared and t in worthy else math.inf for t, size in enumerate(sizes)]
    return kept | started | fill(density, others, room)


def static(requests, sizes, capacity, savings, rate, period, price):
    wishes, totals = [set()], Counter()
    link = load(wishes, sizes, rate, period)  # reads each wish once it is there
    for slots, slot in enumerate(requests, 1):
        there = next(link)[2]
        totals.update(int(request) - 1 for request in slot)
        values = []
        for task, size in enumerate(sizes):
            lacking = size - there.get(task, 0)
            served = slots / (slots + max(math.ceil(lacking / rate) - 1, 0))
            values.append(totals[task] * savings[task] * served - price * lacking)
        deciding = slots % period == 0
        wish = repack(values, sizes, capacity, there, rate * period) if deciding else set(there)
        wishes.append(wish)
        yield wish


def discounted_requests(path, mean, fading, horizon, wait):
    """Of one task from slot `wait` on, slot by slot."""
    ahead = [*path, *(mean + (path[-1] - mean) * fading**step for step in range(1, 3000))]
    return sum(
        count * (1 - 1 / horizon) ** step for step, count in enumerate(ahead) if step >= wait
    )


def worth_of_keeping(ahead, worth, rent, price):
    if not len(ahead):
        return price / 2
    gain = ahead[0] * worth - rent + worth_of_keeping(ahead[1:], worth, rent, price)

    def positive_part(value):
        return (value + np.hypot(value, 0.3 * worth * np.sqrt(ahead[0]))) / 2

    return positive_part(gain) - positive_part(gain - price)


def chain_path(requests, tasks, steps):
    """(step, state) the users expected after the last slot, by the counted chain."""
    seen = np.zeros((tasks + 1, tasks + 1))
    np.add.at(seen, (requests[:-1], requests[1:]), 1)
    chances = seen / np.maximum(seen.sum(axis=1, keepdims=True), 1)
    now = np.bincount(requests[-1], minlength=tasks + 1)
    return np.array([now @ np.linalg.matrix_power(chances, step + 1) for step in range(steps)])
