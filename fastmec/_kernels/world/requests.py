"""Draws requests from the paper's Markov chain."""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.support.arrays import Floats, Int32s
from fastmec._kernels.support.draws import random_bits, uniform
from fastmec._kernels.support.jit import inline, kernel, lean


class Alias(NamedTuple):
    """Walker's table: pick a column uniformly, then keep it or take its other outcome."""

    keep: Floats
    other: Int32s


class Chain(NamedTuple):
    idle_probability: float
    neighbours: int
    stationary: Alias  # over requests
    from_idle: Alias  # over requests


@kernel
def fill_alias(probability: Floats, keep: Floats, other: Int32s) -> None:
    count = len(probability)
    waiting = np.empty(count, np.int32)  # short columns from the left, tall ones from the right
    short, tall = 0, count
    for column in range(count):
        keep[column], other[column] = probability[column] * count, column
        if keep[column] < 1.0:
            waiting[short] = column
            short += 1
        else:
            tall -= 1
            waiting[tall] = column
    while short > 0 and tall < count:
        donor = waiting[tall]
        other[waiting[short - 1]] = donor
        keep[donor] -= 1.0 - keep[waiting[short - 1]]
        if keep[donor] < 1.0:
            waiting[short - 1] = donor
            tall += 1
        else:
            short -= 1


@kernel
def draw_requests(
    chain: Chain, key: np.uint64, first: int, previous: Int32s, requests: Int32s, counts: Int32s
) -> None:
    """Fill `requests` (row, user) for slots from `first`, and add them to zeroed `counts`."""
    for row in range(len(requests)):
        slot_key = random_bits(key, first + row)
        before = previous if row == 0 else requests[row - 1]
        now, tally = requests[row], counts[row]
        _step_to_neighbours(chain, slot_key, before, now)
        table = chain.stationary if first + row == 0 else chain.from_idle
        for user in range(len(now)):
            if before[user] == 0:
                now[user] = look_up(table, uniform(slot_key, user))
            tally[np.uint32(now[user])] += 1


@lean
def _step_to_neighbours(chain: Chain, key: np.uint64, before: Int32s, now: Int32s) -> None:
    """Treats everyone as active, so that the loop has no branch and no table to read."""
    states, idle = float(len(chain.from_idle.keep)), chain.idle_probability
    neighbours = float(chain.neighbours)
    scale, per_state = neighbours / max(1.0 - idle, 1e-300), 1.0 / states
    for user in range(len(now)):
        draw = uniform(key, user)
        landing = before[user] + min(np.floor((draw - idle) * scale) + 1.0, neighbours)
        landing -= states * np.floor((landing + 0.5) * per_state)
        now[user] = np.int32(landing if draw >= idle else 0.0)


@inline
def look_up(table: Alias, draw: float) -> int:
    position = draw * len(table.keep)
    column = min(int(position), len(table.keep) - 1)
    other = table.other[column]
    return column if position - column < table.keep[column] else other
