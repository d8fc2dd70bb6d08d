"""Sums over what caches hold. Each takes caches by row, cell and task."""

import numpy as np

from fastmec._kernels.support.arrays import Bools, Int32s, Int64s
from fastmec._kernels.support.jit import lean_kernel


def bytes_held(sizes: Int64s, caches: Bools) -> Int64s:
    """(row, cell)"""
    return _sums(sizes[None], caches)


def hits_by_cell(counts: Int32s, caches: Bools) -> Int64s:
    """(row, cell), from `counts` (row, cell, task + 1)."""
    return _sums(counts.reshape(-1, counts.shape[-1]), caches)


def _sums(values: Int32s | Int64s, caches: Bools) -> Int64s:
    flat = np.ascontiguousarray(caches).reshape(-1, caches.shape[-1])
    sums = np.empty(len(flat), np.int64)
    _add_held(values, flat, sums)
    return sums.reshape(len(caches), -1)


@lean_kernel
def _add_held(values: Int32s | Int64s, caches: Bools, sums: Int64s) -> None:
    """`values` has a row for each cache, or one for all. Its last columns are by task."""
    for row in range(len(caches)):
        own, total = values[min(row, len(values) - 1)][-caches.shape[1] :], 0
        for task in range(len(own)):
            total += own[task] if caches[row, task] else 0
        sums[row] = total
