"""Predicts each task's requests in the next slot, as a mixture whose weights are learned online.

The parts of the mixture are the counted chain, split into users who are active and idle; each
task's recent rate, at several half-lives; and a flat rate that covers tasks not seen yet. Cells
share the chain, and each has its own rates and weights.
"""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.caches.transitions import Sources, expect
from fastmec._kernels.support.arrays import Floats, Int32s, Int64s
from fastmec._kernels.support.jit import lean

FROM_ACTIVE, FROM_IDLE, FLAT, FIRST_RATE = 0, 1, 2, 3
_HALF_LIVES = np.array([1.0, 4.0, 16.0, 64.0, 256.0, 2048.0])  # in slots
RATE_STEPS = 1 - 0.5 ** (1 / _HALF_LIVES)
PARTS = FIRST_RATE + len(_HALF_LIVES)

_LONGEST_MEMORY = 500.0  # slots of evidence behind the weights
_PRIOR_REQUESTS = 0.01  # keeps every weight above zero, so that a part can come back
_LEAST_RATE = 1e-30  # decaying further would reach denormal numbers, which are slow


class Mixture(NamedTuple):
    """One cell's, or several cells' along a first axis."""

    parts: Floats  # (part, task + 1) each part's prediction for the coming slot
    predicted: Floats  # (part) requests that it has predicted, with old slots fading
    credited: Floats  # (part) its share of the requests that came


@lean
def weight_of(mixture: Mixture, part: int) -> float:
    credited = mixture.credited[part] + _PRIOR_REQUESTS
    return credited / (mixture.predicted[part] + PARTS * _PRIOR_REQUESTS)


@lean
def _reweigh(mixture: Mixture, weights: Floats, counts: Int32s, slot: int) -> None:
    """One step of online expectation-maximisation for a sum of Poisson rates."""
    kept, parts = 1 - 1 / min(2 + slot / 8, _LONGEST_MEMORY), mixture.parts
    for part in range(PARTS):
        weights[part] = weight_of(mixture, part)
        mixture.predicted[part] *= kept
        mixture.credited[part] *= kept
    for request in range(1, counts.size):
        for part in range(PARTS):
            mixture.predicted[part] += parts[part, request]
        if counts[request] > 0:  # The parts that predicted these share the credit.
            total = 0.0
            for part in range(PARTS):
                total += weights[part] * parts[part, request]
            for part in range(PARTS):
                share = weights[part] * parts[part, request] / total
                mixture.credited[part] += counts[request] * share


@lean
def _advance(parts: Floats, counts: Int32s, slot: int) -> None:
    for request in range(counts.size):
        parts[FROM_ACTIVE, request] = parts[FROM_IDLE, request] = 0.0
        parts[FLAT, request] = 1 / counts.size
    for rate in range(len(RATE_STEPS)):
        rates = parts[FIRST_RATE + rate]
        step = max(RATE_STEPS[rate], 1 / (slot + 1))  # a plain mean while the past is short
        for request in range(counts.size):
            moved = rates[request] + step * (counts[request] - rates[request])
            rates[request] = max(moved, _LEAST_RATE)


@lean
def predict_cell(
    buckets: Int64s,
    sources: Sources,
    mixture: Mixture,
    slot: int,
    everyone: Int32s,
    counts: Int32s,
    weights: Floats,
    expected: Floats,
) -> None:
    """Add to `expected` (task) the requests to follow a cell's `counts`. `weights` is scratch."""
    parts = mixture.parts
    if slot > 0:
        _reweigh(mixture, weights, counts, slot)
    _advance(parts, counts, slot)
    expect(buckets, sources, everyone, counts, parts[FROM_IDLE], parts[FROM_ACTIVE])
    for part in range(PARTS):
        weight = weight_of(mixture, part)
        for task in range(expected.size):
            expected[task] += weight * parts[part, task + 1]
