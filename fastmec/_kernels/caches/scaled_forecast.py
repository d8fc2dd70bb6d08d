"""`forecast.py`'s mixture for one cell, learned in time that follows the requests, not the tasks.

A slot changes most of a part by one factor, so a part is kept as a scale times a row by request.
The row of FROM_IDLE holds the counts of transitions out of idle.
"""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.caches.forecast import (
    FIRST_RATE,
    FLAT,
    FROM_ACTIVE,
    FROM_IDLE,
    LEAST_RATE,
    PARTS,
    Mixture,
    credit,
    forget,
    rate_step,
    weight_of,
)
from fastmec._kernels.caches.transitions import (
    NEXT,
    PAIR,
    TARGET_BITS,
    Sources,
    expect_from,
    learn_row,
)
from fastmec._kernels.support.arrays import Floats, Int32s, Int64s
from fastmec._kernels.support.jit import kernel, lean
from fastmec._kernels.world.block import Block

_LEAST_SCALE = 1e-100


class Scaled(NamedTuple):
    mixture: Mixture  # its `parts` are the rows
    scales: Floats  # by part
    sums: Floats  # by part: of its row, without the idle


@kernel
def learn_scaled(
    buckets: Int64s,
    sources: Sources,
    scaled: Scaled,
    block: Block,
    row: int,
    asked: Int32s,
    asked_before: Int32s,
) -> Int64s:
    """Take in a row, given its distinct requests and the row before's. Returns the buckets."""
    (mixture, scales, sums), counts, slot = scaled, block.counts[row], block.first + row
    buckets, parts = learn_row(buckets, sources, block, row), mixture.parts
    if slot > 0:
        _reweigh(scaled, np.empty(PARTS), counts, asked, slot)
        before = block.requests[row - 1] if row > 0 else block.previous
        for user, request in enumerate(block.requests[row]):
            parts[FROM_IDLE, request] += before[user] == 0
            sums[FROM_IDLE] += (before[user] == 0) & (request > 0)
    scales[FROM_IDLE] = counts[0] / max(sources.departures[0] - counts[0], 1)
    scales[FLAT], sums[FROM_ACTIVE], from_active = 1 / counts.size, 0.0, parts[FROM_ACTIVE]
    for source in asked_before:
        bucket = sources.first_bucket[source] if source else -1
        while bucket >= 0:
            from_active[buckets[bucket, PAIR] & TARGET_BITS], bucket = 0.0, buckets[bucket, NEXT]
    for source in asked:
        if source:
            sums[FROM_ACTIVE] += expect_from(buckets, sources, counts, counts, source, from_active)
    for part in range(FIRST_RATE, PARTS):
        _advance_rate(scaled, part, rate_step(part - FIRST_RATE, slot), counts, asked)
    return buckets


@kernel
def expect_scaled(scaled: Scaled, tasks: Int64s) -> Floats:
    """The requests for these tasks in the coming slot."""
    parts, factors, expected = scaled.mixture.parts, np.empty(PARTS), np.empty(len(tasks))
    for part in range(PARTS):
        factors[part] = weight_of(scaled.mixture, part) * scaled.scales[part]
    for place in range(len(tasks)):
        request, total = np.uint64(tasks[place] + 1), 0.0
        for part in range(PARTS):
            total += factors[part] * (1.0 if part == FLAT else parts[part, request])
        expected[place] = total
    return expected


@lean
def _reweigh(scaled: Scaled, weights: Floats, counts: Int32s, asked: Int32s, slot: int) -> None:
    forget(scaled.mixture, weights, slot)
    for part in range(PARTS):
        scaled.mixture.predicted[part] += scaled.scales[part] * scaled.sums[part]
        weights[part] *= scaled.scales[part]
    for request in asked:
        if request:
            credit(scaled.mixture, weights, request, counts[request])


@lean
def _advance_rate(scaled: Scaled, part: int, step: float, counts: Int32s, asked: Int32s) -> None:
    rates, scale = scaled.mixture.parts[part], scaled.scales[part] * (1 - step)
    if scale < _LEAST_SCALE:
        for request in range(rates.size):
            rates[request] = max(rates[request] * scale, LEAST_RATE)
        scaled.sums[part] *= scale
        scale = 1.0
    scaled.scales[part] = scale
    for request in asked:
        rates[request] += step * counts[request] / scale
        scaled.sums[part] += (request > 0) * step * counts[request] / scale
