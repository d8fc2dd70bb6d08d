"""The caching baselines, written plainly. Each yields the set of tasks held after each slot."""

from collections import Counter

import numpy as np


def evicting(rule, requests, sizes, capacity):
    held, admitted, last_use, uses = set(), {}, {}, Counter()
    victim_key = {
        "lru": last_use.get,
        "fifo": admitted.get,
        "lfu": lambda task: (uses[task], last_use[task]),
    }[rule]
    clock = 0
    for slot in requests:
        for task in (int(request) - 1 for request in slot if request):
            clock += 1
            uses[task] += 1
            last_use[task] = clock
            if task not in held and sizes[task] <= capacity:
                while sum(sizes[other] for other in held) + sizes[task] > capacity:
                    held.remove(min(held, key=victim_key))
                held.add(task)
                admitted[task] = clock
        yield set(held)


def fill(scores, sizes, capacity):
    held = set()
    for task in sorted(range(len(sizes)), key=lambda task: -scores[task]):
        if sizes[task] <= capacity:
            held.add(task)
            capacity -= sizes[task]
    return held


def chain_predictions(requests, tasks, here=None):
    """For each slot, (source, task) the requests expected next from the users at each source.

    It learns from everyone, and predicts for those who are `here` (slot, user).
    """
    seen = np.zeros((tasks + 1, tasks + 1))
    for slot, now in enumerate(requests):
        if slot:
            np.add.at(seen, (requests[slot - 1], now), 1)
        chances = seen / np.maximum(seen.sum(axis=1, keepdims=True), 1)
        yield _counts(requests, slot, tasks, here)[:, None] * chances[:, 1:]


def _counts(requests, slot, tasks, here):
    return np.bincount(requests[slot], None if here is None else here[slot], tasks + 1)


def lmp(requests, sizes, capacity, here=None):
    for by_source in chain_predictions(requests, len(sizes), here):
        yield fill(sum(by_source), sizes, capacity)


def mixture_predictions(requests, tasks, here=None):
    """What `forecast` expects after each slot."""
    half_lives = np.array([1, 4, 16, 64, 256, 2048])
    rates = np.zeros((half_lives.size, tasks))
    predicted, credited = np.zeros((2, 3 + half_lives.size))
    parts = weights = None
    for slot, by_source in enumerate(chain_predictions(requests, tasks, here)):
        counts = _counts(requests, slot, tasks, here)[1:]
        if slot:
            kept = 1 - 1 / min(2 + slot / 8, 500)
            shares = weights[:, None] * parts / (weights @ parts)
            predicted = kept * predicted + parts.sum(axis=1)
            credited = kept * credited + shares @ counts
        rates += np.maximum(1 - 0.5 ** (1 / half_lives), 1 / (slot + 1))[:, None] * (counts - rates)
        flat = np.full(tasks, 1 / (tasks + 1))
        parts = np.vstack([by_source[1:].sum(axis=0), by_source[0], flat, rates])
        weights = (credited + 0.01) / (predicted + 0.01 * len(parts))
        yield weights @ parts


def effect_of_caching(scenario, tasks, gain, power):
    """By task, for a user alone on a channel: joules saved, and whether it starts to offload."""
    rate = scenario.bandwidth / scenario.channels * np.log2(1 + power * gain / scenario.noise_power)
    speed = np.minimum(tasks.cycles / scenario.slot_length, scenario.device_cpu)
    local = scenario.energy_coefficient * speed**2 * tasks.cycles

    def energy(size):
        with np.errstate(divide="ignore"):
            seconds = 8 * size / rate
        timely = seconds + tasks.cycles / scenario.server_cpu <= scenario.slot_length
        return np.minimum(
            np.where(timely | (not scenario.deadline), power * seconds, np.inf), local
        )

    cached, uncached = energy(tasks.input_bytes), energy(tasks.input_bytes + tasks.software_bytes)
    return uncached - cached, (cached < local) & (uncached == local)
