"""Carries `forecast`'s prediction on over several slots."""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.caches.forecast import (
    FIRST_RATE,
    FLAT,
    FROM_ACTIVE,
    FROM_IDLE,
    PARTS,
    RATE_STEPS,
    Mixture,
    predict_cell,
    weight_of,
)
from fastmec._kernels.caches.transitions import COUNT, NEXT, PAIR, TARGET_BITS, Sources, learn_row
from fastmec._kernels.support.arrays import Floats, Int32s, Int64s
from fastmec._kernels.support.jit import allocating, kernel
from fastmec._kernels.world.block import Block


class Steps(NamedTuple):
    """The counted chain, laid out to be followed quickly."""

    origins: np.ndarray  # by pair whose source is not idle
    targets: np.ndarray  # by pair
    chances: Floats  # by pair
    after_idle: Floats  # by request
    users: Floats  # scratch, by request
    from_active: Floats  # scratch, by request


@kernel
def predict_paths(
    buckets: Int64s,
    sources: Sources,
    mixtures: Mixture,
    block: Block,
    counts: Int32s,
    learning: bool,
    period: int,
    gathered: Int32s,
    paths: Floats,
) -> Int64s:
    """Add to `paths` (row, cell, step, task) the requests to follow each row. Returns the buckets.

    Rows that end no period get one step only. `mixtures` and `counts` may be of only some cells.
    For the further cells of a block of one row, `learning` is false, and the chain is only read.

    If `gathered` (cell, request) has rows, a period's requests add up there, and the mixtures take
    them in as one slot. Rows that end no period then get nothing.
    """
    weights = np.empty(PARTS)
    for row in range(len(counts)):
        if learning:
            buckets = learn_row(buckets, sources, block, row)
        slot, everyone = block.first + row, block.counts[row]
        deciding = (slot + 1) % period == 0 and paths.shape[2] > 1
        steps = list_steps(buckets, sources, everyone, deciding)
        for cell in range(counts.shape[1]):
            here, path = counts[row, cell], paths[row, cell]
            if len(gathered):
                for request in range(len(here)):
                    gathered[cell, request] += here[request]
                if not deciding:
                    continue
                here = gathered[cell]
            own = Mixture(mixtures.parts[cell], mixtures.predicted[cell], mixtures.credited[cell])
            seen = slot // period if len(gathered) else slot
            predict_cell(buckets, sources, own, seen, everyone, here, weights, path[0])
            if deciding:
                follow_chain(steps, own, path)
                add_rates(own, path, period if len(gathered) else 1)
            if len(gathered):
                for step, task in np.ndindex(path.shape):
                    path[step, task] /= period
                for request in range(len(here)):
                    here[request] = 0
    return buckets


@allocating
def list_steps(buckets: Int64s, sources: Sources, everyone: Int32s, needed: bool) -> Steps:
    origins, targets = np.empty(sources.pairs[0], np.uint32), np.empty(sources.pairs[0], np.uint32)
    chances, by_request, pairs = np.empty(sources.pairs[0]), np.zeros((3, everyone.size)), 0
    for source in range(everyone.size if needed else 0):
        bucket = sources.first_bucket[source]
        each = 1 / max(sources.departures[source] - everyone[source], 1)
        while bucket >= 0:
            target, chance = buckets[bucket, PAIR] & TARGET_BITS, buckets[bucket, COUNT] * each
            if source == 0:
                by_request[0, target] = chance
            else:
                origins[pairs], targets[pairs], chances[pairs] = source, target, chance
                pairs += 1
            bucket = buckets[bucket, NEXT]
    return Steps(origins, targets, chances[:pairs], by_request[0], by_request[1], by_request[2])


@allocating
def follow_chain(steps: Steps, mixture: Mixture, path: Floats) -> None:
    """Fill the steps after the first with the counted chain's two parts of the mixture."""
    origins, targets, chances, after_idle, users, from_active = steps
    for state in range(users.size):
        users[state] = mixture.parts[FROM_ACTIVE, state] + mixture.parts[FROM_IDLE, state]
    active_weight, idle_weight = weight_of(mixture, FROM_ACTIVE), weight_of(mixture, FROM_IDLE)
    for step in range(1, len(path)):
        for pair in range(chances.size):
            from_active[targets[pair]] += users[origins[pair]] * chances[pair]
        idle = users[0]
        for task in range(path.shape[1]):
            from_idle = idle * after_idle[task + 1]
            path[step, task] = active_weight * from_active[task + 1] + idle_weight * from_idle
        for state in range(users.size):
            users[state], from_active[state] = from_active[state] + idle * after_idle[state], 0.0


@allocating
def add_rates(mixture: Mixture, path: Floats, slots_at_once: int) -> None:
    """Each recent rate returns to the slowest one, half as fast as it forgets."""
    slowest, flat = mixture.parts[-1], weight_of(mixture, FLAT) * mixture.parts[FLAT, 0]
    for rate in range(len(RATE_STEPS)):
        rates, weight = mixture.parts[FIRST_RATE + rate], weight_of(mixture, FIRST_RATE + rate)
        own, floor = weight, flat if rate == 0 else 0.0
        for step in range(1, len(path)):
            own *= 1 - RATE_STEPS[rate] / (2 * slots_at_once)
            for task in range(path.shape[1]):
                path[step, task] += (
                    own * rates[task + 1] + (weight - own) * slowest[task + 1] + floor
                )
