"""Fills every cell's cache, each to its own capacity. Arrays are by row, cell and task."""

import numpy as np

from fastmec._kernels.caches.large_knapsack import Search, pack_library
from fastmec._kernels.caches.ranking import fill_ranked
from fastmec._kernels.support.arrays import Bools, Floats, Int64s
from fastmec._kernels.support.jit import kernel


@kernel
def pack_cells(
    values: Floats, sizes: Int64s, capacities: Int64s, search: Search, chosen: Bools
) -> int:
    """By `pack_library`. Returns the packings not proven optimal."""
    inexact = 0
    for row in range(len(values)):
        for cell in range(values.shape[1]):
            own, cache = values[row, cell], chosen[row, cell]
            inexact += not pack_library(own, sizes, capacities[cell], search, cache)
    return inexact


@kernel
def fill_cells(scores: Floats, sizes: Int64s, capacities: Int64s, chosen: Bools) -> None:
    """By `fill_ranked`, which scrambles `scores`. `chosen` starts clear."""
    tasks = np.empty(sizes.size, np.int32)
    for row in range(len(scores)):
        for cell in range(scores.shape[1]):
            for task in range(sizes.size):
                tasks[task] = task
            capacity = capacities[cell]
            fill_ranked(scores[row, cell], tasks, sizes.size, sizes, capacity, chosen[row, cell])
