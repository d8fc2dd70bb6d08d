"""Counts of transitions between requests, in memory that grows with the pairs seen; and `lmp`.

The pairs live in an open-addressed hash table, and those with one source are linked in a list.
"""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.caches.ranking import fill_ranked
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s
from fastmec._kernels.support.jit import inline, kernel, lean

# Columns of the table of cells. A pair is source << 32 | target; a free cell has -1.
PAIR, COUNT, NEXT = 0, 1, 2
_TARGET_BITS = 2**32 - 1
_SCATTER = 0x5851F42D4C957F2D


class Sources(NamedTuple):
    """What is kept by request, idle first. The cells travel apart, as growing replaces them."""

    first_cell: Int64s  # -1 when it has no pairs
    departures: Int64s  # transitions counted out of it
    pairs: Int64s  # (1) cells in use


@inline
def _find(cells: Int64s, stride: int, source: int, target: int) -> int:
    """The pair's cell, or the free one where it belongs.

    The first probe is its place in a dense table: with few tasks nothing collides, and with many a
    source's targets still lie close together.
    """
    mask, pair = len(cells) - 1, source << 32 | target
    cell = (source * stride + target) & mask
    while cells[np.uint64(cell), PAIR] != pair and cells[np.uint64(cell), PAIR] >= 0:
        scattered = np.uint64(pair) * np.uint64(_SCATTER) >> np.uint64(33)
        cell = (cell + (int(np.int64(scattered)) | 1)) & mask  # odd steps reach every cell
    return cell


@inline
def _claim(cells: Int64s, sources: Sources, cell: int, pair: int, count: int) -> None:
    cells[cell, PAIR], cells[cell, COUNT] = pair, count
    cells[cell, NEXT] = sources.first_cell[pair >> 32]
    sources.first_cell[pair >> 32] = cell
    sources.pairs[0] += 1


@kernel
def rehash(entries: Int64s, sources: Sources, size: int) -> Int64s:
    """A table of `size` cells, a power of two, with the PAIR and COUNT of each used entry."""
    cells = np.empty((size, 3), np.int64)
    for cell in range(size):
        cells[cell, PAIR] = -1
    for source in range(sources.first_cell.size):
        sources.first_cell[source] = -1
    sources.pairs[0] = 0
    for entry in range(len(entries)):
        pair = entries[entry, PAIR]
        if pair >= 0:
            cell = _find(cells, sources.first_cell.size, pair >> 32, pair & _TARGET_BITS)
            _claim(cells, sources, cell, pair, entries[entry, COUNT])
    return cells


@lean
def _count_until_full(
    cells: Int64s, sources: Sources, before: Int32s, after: Int32s, start: int
) -> int:
    stride = sources.first_cell.size
    for user in range(start, after.size):
        source, target = int(before[np.uint64(user)]), int(after[np.uint64(user)])
        cell, pair = _find(cells, stride, source, target), source << 32 | target
        if cells[np.uint64(cell), PAIR] == pair:
            cells[np.uint64(cell), COUNT] += 1
        elif 2 * sources.pairs[0] < len(cells):
            _claim(cells, sources, cell, pair, 1)
        else:
            return user
    return after.size


@kernel
def count_transitions(cells: Int64s, sources: Sources, before: Int32s, after: Int32s) -> Int64s:
    """Count each user's move between two slots. Returns the cells, new ones if they had to grow."""
    done = 0
    while True:
        done = _count_until_full(cells, sources, before, after, done)
        if done == after.size:
            return cells
        cells = rehash(cells, sources, 2 * len(cells))


@lean
def expect(
    cells: Int64s, sources: Sources, counts: Int32s, from_idle: Floats, from_active: Floats
) -> None:
    """Add the next slot's expected counts to two (task + 1) arrays, which may be the same one.

    Call it once a slot, after `count_transitions`: it books this slot's users as departures.
    """
    for source in range(counts.size):
        if counts[source] == 0:
            continue
        expected = from_active if source > 0 else from_idle
        cell = sources.first_cell[source]
        while cell >= 0:
            share = cells[cell, COUNT] / sources.departures[source]
            expected[cells[cell, PAIR] & _TARGET_BITS] += counts[source] * share
            cell = cells[cell, NEXT]
        sources.departures[source] += counts[source]


@kernel
def run_lmp(
    cells: Int64s,
    sources: Sources,
    first: int,
    previous: Int32s,
    requests: Int32s,
    counts: Int32s,
    sizes: Int64s,
    capacity: int,
    caches: Bools,
) -> Int64s:
    """Mark in `caches`, which starts clear, the cache to follow each row. Returns the cells."""
    expected, keys = np.zeros(sizes.size + 1), np.empty(sizes.size)
    tasks = np.empty(sizes.size, np.int32)
    for row in range(len(requests)):
        if first + row > 0:
            before = requests[row - 1] if row > 0 else previous
            cells = count_transitions(cells, sources, before, requests[row])
        expect(cells, sources, counts[row], expected, expected)
        count = 0
        for task in range(sizes.size):
            keys[count], tasks[count] = expected[task + 1], task
            count += expected[task + 1] > 0
        room = fill_ranked(keys, tasks, count, sizes, capacity, caches[row])
        for task in range(sizes.size):  # the unexpected all tie, so need no ranking
            if sizes[task] <= room and expected[task + 1] == 0:
                caches[row, task] = True
                room -= sizes[task]
            expected[task + 1] = 0.0
    return cells
