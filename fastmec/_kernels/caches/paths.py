"""Carries `forecast`'s prediction on over several slots."""

import numpy as np

from fastmec._kernels.caches.forecast import (
    FIRST_RATE,
    FLAT,
    FROM_ACTIVE,
    FROM_IDLE,
    RATE_STEPS,
    Mixture,
    predict,
    weight_of,
)
from fastmec._kernels.caches.transitions import COUNT, NEXT, PAIR, TARGET_BITS, Sources
from fastmec._kernels.support.arrays import Floats, Int32s, Int64s
from fastmec._kernels.support.jit import kernel


@kernel
def predict_paths(
    buckets: Int64s,
    sources: Sources,
    mixture: Mixture,
    first: int,
    previous: Int32s,
    requests: Int32s,
    counts: Int32s,
    period: int,
    paths: Floats,
) -> Int64s:
    """Like `predict`, for `paths` (row, step, task). Rows that end no period get one step only."""
    for row in range(len(requests)):
        before, path = requests[row - 1] if row > 0 else previous, paths[row]
        now, asked = requests[row : row + 1], counts[row : row + 1]
        buckets = predict(buckets, sources, mixture, first + row, before, now, asked, path[:1])
        if (first + row + 1) % period == 0:
            follow_chain(buckets, sources, mixture, counts[row], path)
            add_rates(mixture, path)
    return buckets


@kernel
def follow_chain(
    buckets: Int64s, sources: Sources, mixture: Mixture, counts: Int32s, path: Floats
) -> None:
    """Fill the steps after the first with the counted chain's two parts of the mixture."""
    origins, targets = np.empty(sources.pairs[0], np.uint32), np.empty(sources.pairs[0], np.uint32)
    chances, pairs, idle_pairs = np.empty(sources.pairs[0]), 0, 0
    for source in range(counts.size):
        # This slot's users are booked as departures, but have gone nowhere yet.
        bucket, each = (
            sources.first_bucket[source],
            1 / max(sources.departures[source] - counts[source], 1),
        )
        while bucket >= 0:
            origins[pairs], targets[pairs] = source, buckets[bucket, PAIR] & TARGET_BITS
            chances[pairs], bucket = buckets[bucket, COUNT] * each, buckets[bucket, NEXT]
            pairs += 1
        if source == 0:
            idle_pairs = pairs
    users, from_active, after_idle = (
        np.empty(counts.size),
        np.zeros(counts.size),
        np.zeros(counts.size),
    )
    for pair in range(idle_pairs):
        after_idle[targets[pair]] = chances[pair]
    for state in range(counts.size):
        users[state] = mixture.parts[FROM_ACTIVE, state] + mixture.parts[FROM_IDLE, state]
    active_weight, idle_weight = weight_of(mixture, FROM_ACTIVE), weight_of(mixture, FROM_IDLE)
    for step in range(1, len(path)):
        for pair in range(idle_pairs, pairs):
            from_active[targets[np.uint64(pair)]] += (
                users[origins[np.uint64(pair)]] * chances[np.uint64(pair)]
            )
        idle = users[0]
        for task in range(path.shape[1]):
            from_idle = idle * after_idle[task + 1]
            path[step, task] = active_weight * from_active[task + 1] + idle_weight * from_idle
        for state in range(counts.size):
            users[state], from_active[state] = from_active[state] + idle * after_idle[state], 0.0


@kernel
def add_rates(mixture: Mixture, path: Floats) -> None:
    """Each recent rate returns to the slowest one, half as fast as it forgets."""
    slowest, flat = mixture.parts[-1], weight_of(mixture, FLAT) * mixture.parts[FLAT, 0]
    for rate in range(len(RATE_STEPS)):
        rates, weight = mixture.parts[FIRST_RATE + rate], weight_of(mixture, FIRST_RATE + rate)
        own, floor = weight, flat if rate == 0 else 0.0
        for step in range(1, len(path)):
            own *= 1 - RATE_STEPS[rate] / 2
            for task in range(path.shape[1]):
                path[step, task] += (
                    own * rates[task + 1] + (weight - own) * slowest[task + 1] + floor
                )
