"""What caching a task does for a user who has a channel to itself.

It saves joules. It may also make the user claim a channel that it would have left to others.
"""

import math
from typing import NamedTuple

from fastmec._kernels.support.arrays import Floats, Int32s
from fastmec._kernels.support.jit import inline, kernel


class Uploads(NamedTuple):
    """The tasks' figures, by task, and the channel's."""

    cached_bits: Floats
    uncached_bits: Floats
    seconds_allowed: Floats  # for the upload; infinite without deadlines
    local_energy: Floats
    channel_bandwidth: float
    noise_power: float


@inline
def _rate(uploads: Uploads, gain: float, power: float) -> float:
    return uploads.channel_bandwidth * math.log2(1 + power * gain / uploads.noise_power)


@inline
def _offloading_saves(uploads: Uploads, task: int, seconds: float, power: float) -> float:
    saved = uploads.local_energy[task] - power * seconds
    return saved if (saved > 0) & (seconds <= uploads.seconds_allowed[task]) else 0.0


@inline
def _effect(uploads: Uploads, task: int, rate: float, power: float) -> tuple[float, bool]:
    cached = _offloading_saves(uploads, task, uploads.cached_bits[task] / rate, power)
    uncached = _offloading_saves(uploads, task, uploads.uncached_bits[task] / rate, power)
    return cached - uncached, (cached > 0) & (uncached == 0)


@kernel
def add_typical(
    uploads: Uploads, gains: Floats, powers: Floats, joules: Floats, claims: Floats
) -> None:
    """Add to `joules` and `claims` (task) the mean effect on one request, over the users given."""
    for user in range(gains.size):
        rate = _rate(uploads, gains[user], powers[user])
        for task in range(joules.size):
            saved, claimed = _effect(uploads, task, rate, powers[user])
            joules[task] += saved / gains.size
            claims[task] += claimed / gains.size


@kernel
def add_actual(
    uploads: Uploads,
    requests: Int32s,
    gains: Floats,
    powers: Floats,
    joules: Floats,
    claims: Floats,
) -> None:
    """Add to `joules` and `claims` (row, task) the effect on the very requests of each row."""
    for row in range(len(requests)):
        for user in range(requests.shape[1]):
            task = requests[row, user] - 1
            if task >= 0:
                rate = _rate(uploads, gains[row, user], powers[user])
                saved, claimed = _effect(uploads, task, rate, powers[user])
                joules[row, task] += saved
                claims[row, task] += claimed
