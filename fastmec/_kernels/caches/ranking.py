"""A heap that yields tasks by falling key, ties to the lower index, and sorts only what is read."""

import numpy as np

from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s
from fastmec._kernels.support.jit import inline, kernel, lean

# After one reject for this many entries, a pass that drops all rejects is cheaper than popping on.
SWEEP_RATIO = 16
_ONE = np.uint64(1)


@inline
def _sink(keys: Floats, tasks: Int32s, end: np.uint64, place: np.uint64) -> None:
    # Unsigned places spare each load Numba's test for a negative index.
    key, task = keys[place], tasks[place]
    left = place + place + _ONE
    while left < end:
        right = left + np.uint64(left + _ONE < end)
        child = left + np.uint64(keys[right] > keys[left])
        if keys[right] == keys[left] and tasks[right] < tasks[left]:
            child = right
        if keys[child] < key or (keys[child] == key and task < tasks[child]):
            break
        keys[place], tasks[place] = keys[child], tasks[child]
        place, left = child, child + child + _ONE
    keys[place], tasks[place] = key, task


@lean
def heapify(keys: Floats, tasks: Int32s, count: int) -> None:
    for place in range(count // 2 - 1, -1, -1):
        _sink(keys, tasks, np.uint64(count), np.uint64(place))


@lean
def pop(keys: Floats, tasks: Int32s, count: int) -> int:
    """Move the top entry to place count - 1, just past the heap, and return the new count."""
    last = count - 1
    keys[0], keys[last] = keys[last], keys[0]
    tasks[0], tasks[last] = tasks[last], tasks[0]
    _sink(keys, tasks, np.uint64(last), np.uint64(0))
    return last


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


@kernel
def fill_rows(scores: Floats, sizes: Int64s, capacity: int, chosen: Bools) -> None:
    """`fill_ranked` for each row of `scores` (row, task), which it scrambles. `chosen` is clear."""
    tasks = np.empty(sizes.size, np.int32)
    for row in range(len(scores)):
        for task in range(sizes.size):
            tasks[task] = task
        fill_ranked(scores[row], tasks, sizes.size, sizes, capacity, chosen[row])
