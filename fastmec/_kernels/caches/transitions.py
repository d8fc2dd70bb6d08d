"""Counts of transitions between requests, in memory that grows with the pairs seen; and `lmp`.

All cells share the counts. The pairs live in an open-addressed hash table, and those with one
source are linked in a list.
"""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.caches.ranking import fill_ranked
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s
from fastmec._kernels.support.jit import allocating, inline, kernel, lean
from fastmec._kernels.world.block import Block

# Columns of the table of buckets. A pair is source << 32 | target; a free bucket has -1.
PAIR, COUNT, NEXT = 0, 1, 2
TARGET_BITS = 2**32 - 1
_SCATTER = 0x5851F42D4C957F2D


class Sources(NamedTuple):
    """What is kept by request, idle first. The buckets travel apart, as growing replaces them."""

    first_bucket: Int64s  # -1 when it has no pairs
    departures: Int64s  # transitions counted out of it, and the latest slot's users
    pairs: Int64s  # (1) buckets in use


@inline
def _find(buckets: Int64s, stride: int, source: int, target: int) -> int:
    """The pair's bucket, or the free one where it belongs.

    The first probe is its place in a dense table: with few tasks nothing collides, and with many a
    source's targets still lie close together.
    """
    mask, pair = len(buckets) - 1, source << 32 | target
    bucket = (source * stride + target) & mask
    while buckets[np.uint64(bucket), PAIR] != pair and buckets[np.uint64(bucket), PAIR] >= 0:
        scattered = np.uint64(pair) * np.uint64(_SCATTER) >> np.uint64(33)
        bucket = (bucket + (int(np.int64(scattered)) | 1)) & mask  # odd steps reach every bucket
    return bucket


@inline
def _claim(buckets: Int64s, sources: Sources, bucket: int, pair: int, count: int) -> None:
    buckets[bucket, PAIR], buckets[bucket, COUNT] = pair, count
    buckets[bucket, NEXT] = sources.first_bucket[pair >> 32]
    sources.first_bucket[pair >> 32] = bucket
    sources.pairs[0] += 1


@kernel
def rehash(entries: Int64s, sources: Sources, size: int) -> Int64s:
    """A table of `size` buckets, a power of two, with the PAIR and COUNT of each used entry."""
    buckets = np.empty((size, 3), np.int64)
    for bucket in range(size):
        buckets[bucket, PAIR] = -1
    for source in range(sources.first_bucket.size):
        sources.first_bucket[source] = -1
    sources.pairs[0] = 0
    for entry in range(len(entries)):
        pair = entries[entry, PAIR]
        if pair >= 0:
            bucket = _find(buckets, sources.first_bucket.size, pair >> 32, pair & TARGET_BITS)
            _claim(buckets, sources, bucket, pair, entries[entry, COUNT])
    return buckets


@lean
def _count_until_full(
    buckets: Int64s, sources: Sources, before: Int32s, after: Int32s, start: int
) -> int:
    stride = sources.first_bucket.size
    for user in range(start, after.size):
        source, target = int(before[np.uint64(user)]), int(after[np.uint64(user)])
        bucket, pair = _find(buckets, stride, source, target), source << 32 | target
        if buckets[np.uint64(bucket), PAIR] == pair:
            buckets[np.uint64(bucket), COUNT] += 1
        elif 2 * sources.pairs[0] < len(buckets):
            _claim(buckets, sources, bucket, pair, 1)
        else:
            return user
    return after.size


@allocating
def learn_row(buckets: Int64s, sources: Sources, block: Block, row: int) -> Int64s:
    """Count each user's move into this row. Returns the buckets, new if they had to grow."""
    before, after = block.requests[row - 1] if row > 0 else block.previous, block.requests[row]
    for source in range(sources.departures.size):
        sources.departures[source] += block.counts[row, source]
    done = 0 if block.first + row > 0 else after.size
    while True:
        done = _count_until_full(buckets, sources, before, after, done)
        if done == after.size:
            return buckets
        buckets = rehash(buckets, sources, 2 * len(buckets))


@lean
def expect(
    buckets: Int64s,
    sources: Sources,
    everyone: Int32s,
    counts: Int32s,
    from_idle: Floats,
    from_active: Floats,
) -> None:
    """Add the next slot's expected counts to two (task + 1) arrays, which may be the same one.

    `counts` are one cell's users in the row last learned, and `everyone` is all cells'.
    """
    for source in range(counts.size):
        if not counts[source]:
            continue
        expected, bucket = from_active if source > 0 else from_idle, sources.first_bucket[source]
        left = sources.departures[source] - everyone[source]
        while bucket >= 0:
            target = buckets[bucket, PAIR] & TARGET_BITS
            expected[target] += counts[source] * (buckets[bucket, COUNT] / left)
            bucket = buckets[bucket, NEXT]


@kernel
def run_lmp(
    buckets: Int64s,
    sources: Sources,
    block: Block,
    counts: Int32s,
    sizes: Int64s,
    capacities: Int64s,
    taken: Bools,
    caches: Bools,
) -> Int64s:
    """Mark in `caches` (row, cell, task), which starts clear, the caches to follow `taken` rows.

    `counts` is by row, cell and request. Returns the buckets.
    """
    expected, keys = np.zeros(sizes.size + 1), np.empty(sizes.size)
    tasks = np.empty(sizes.size, np.int32)
    for row in range(len(counts)):
        buckets = learn_row(buckets, sources, block, row)
        for cell in range(len(capacities) if taken[row] else 0):
            expect(buckets, sources, block.counts[row], counts[row, cell], expected, expected)
            cache, count = caches[row, cell], 0
            for task in range(sizes.size):
                keys[count], tasks[count] = expected[task + 1], task
                count += expected[task + 1] > 0
            room = fill_ranked(keys, tasks, count, sizes, capacities[cell], cache)
            for task in range(sizes.size):  # the unexpected all tie, so need no ranking
                if sizes[task] <= room and expected[task + 1] == 0:
                    cache[task] = True
                    room -= sizes[task]
                expected[task + 1] = 0.0
    return buckets
