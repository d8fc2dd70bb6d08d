"""Fills a cache by falling key, ties to the lower task, skipping what does not fit."""

from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s
from fastmec._kernels.support.heap import heapify, pop
from fastmec._kernels.support.jit import lean

# After one reject for this many entries, a pass that drops all rejects is cheaper than popping on.
SWEEP_RATIO = 16


@lean
def fill_ranked(
    keys: Floats, tasks: Int32s, count: int, sizes: Int64s, room: int, chosen: Bools
) -> int:
    """Choose from the first `count` entries by rank, skipping what does not fit.

    Scrambles `keys` and `tasks`, and returns the room left.
    """
    while count > 0:
        kept = 0
        for place in range(count):
            keys[kept], tasks[kept] = keys[place], tasks[place]
            kept += sizes[tasks[place]] <= room
        count, rejects = kept, 0
        heapify(keys, tasks, count)
        while count > rejects * SWEEP_RATIO:
            task = tasks[0]
            count = pop(keys, tasks, count)
            if sizes[task] <= room:
                chosen[task] = True
                room -= sizes[task]
            else:
                rejects += 1
    return room
