"""The classic size-aware caches, fed each slot's requests in user order.

Each marks in `caches` (row, cell, task), which starts clear, what it holds after each row. A task
larger than the cache is ignored; any other miss is admitted.
"""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.caches.streams import Streams
from fastmec._kernels.support.arrays import Bools, Int32s, Int64s
from fastmec._kernels.support.jit import inline, kernel


class Contents(NamedTuple):
    sizes: Int64s  # by task
    capacity: Int64s  # by cell
    held: Int64s  # by cell: the number of tasks
    order: Int32s  # (cell, task) starts with the held tasks


@kernel
def run_lru(contents: Contents, streams: Streams, caches: Bools) -> None:
    """`order` has the latest task first.

    LRU always holds the longest run of most recent tasks that fits. So a slot is read backwards,
    and only until the cache is full.
    """
    sizes, recent = contents.sizes, np.empty(contents.sizes.size, np.int32)
    for cell in range(len(contents.held)):
        capacity, held, order = contents.capacity[cell], contents.held[cell], contents.order[cell]
        for row in range(len(caches)):
            cache, room, count = caches[row, cell], capacity, 0
            for user in range(streams.ends[cell, row] - 1, streams.starts[cell, row] - 1, -1):
                task = streams.requests[np.uint64(user)] - 1
                if task >= 0 and not cache[task] and sizes[task] <= capacity:
                    room -= sizes[task]
                    if room < 0:
                        break
                    cache[task], recent[count] = True, task
                    count += 1
                    if count == sizes.size:
                        break
            for place in range(held if room >= 0 else 0):
                task = order[place]
                if not cache[task]:
                    room -= sizes[task]
                    if room < 0:
                        break
                    cache[task], recent[count] = True, task
                    count += 1
            held = count
            for place in range(held):
                order[place] = recent[place]
        contents.held[cell] = held


@kernel
def run_fifo(contents: Contents, streams: Streams, caches: Bools) -> None:
    """`order` has the oldest task first."""
    sizes, mask = contents.sizes, 1
    while mask < sizes.size:
        mask = 2 * mask + 1
    ring = np.empty(mask + 1, np.int32)
    missing = np.empty(sizes.size + 1, np.bool_)  # by request: would it be admitted?
    missing[0] = False
    for cell in range(len(contents.held)):
        order, room = contents.order[cell], contents.capacity[cell]
        head, tail = 0, contents.held[cell]
        for task in range(sizes.size):
            missing[task + 1] = sizes[task] <= room
        for place in range(tail):
            ring[place], missing[order[place] + 1] = order[place], False
            room -= sizes[order[place]]
        for row in range(len(caches)):
            for user in range(streams.starts[cell, row], streams.ends[cell, row]):
                request = np.uint32(streams.requests[np.uint64(user)])
                if missing[request]:
                    room -= sizes[np.uint32(request - 1)]
                    while room < 0:
                        oldest = np.uint32(ring[head & mask])
                        missing[oldest + 1] = True
                        room += sizes[oldest]
                        head += 1
                    ring[tail & mask], missing[request] = request - 1, False
                    tail += 1
            for place in range(head, tail):
                caches[row, cell, ring[place & mask]] = True
        for place in range(tail - head):
            order[place] = ring[(head + place) & mask]
        contents.held[cell] = tail - head


# Columns of LFU's table by task, and of its heap.
USES, LAST_USE, TASK = 0, 1, 2
_ONE = np.uint64(1)  # unsigned places spare each load the test for a negative index


@kernel
def run_lfu(
    contents: Contents, streams: Streams, caches: Bools, usages: Int64s, first: int, users: int
) -> None:
    """`usages` (cell, task, 2) has each task's requests so far, and the time of its last, which
    breaks ties. A hit leaves the heap stale: an entry is updated when it reaches the top.
    """
    sizes = contents.sizes
    heap, cached = np.empty((sizes.size, 3), np.int64), np.zeros(sizes.size, np.bool_)
    for cell in range(len(contents.held)):
        capacity, held, order = contents.capacity[cell], contents.held[cell], contents.order[cell]
        usage, room = usages[cell], capacity
        for place in range(held):
            push_task(heap, place, order[place], usage)
            cached[order[place]] = True
            room -= sizes[order[place]]
        for row in range(len(caches)):
            clock = (first + row) * users - streams.starts[cell, row]
            for user in range(streams.starts[cell, row], streams.ends[cell, row]):
                task = streams.requests[np.uint64(user)] - 1
                if task < 0:
                    continue
                usage[task, USES] += 1
                usage[task, LAST_USE] = clock + user
                if cached[task] or sizes[task] > capacity:
                    continue
                room -= sizes[task]
                while room < 0:
                    top = heap[0, TASK]
                    if heap[0, USES] == usage[top, USES]:
                        cached[top] = False
                        room += sizes[top]
                        held -= 1
                        top = heap[held, TASK]
                    replace_top(heap, held, top, usage)
                push_task(heap, held, task, usage)
                cached[task] = True
                held += 1
            for place in range(held):
                caches[row, cell, heap[place, TASK]] = True
        for place in range(held):
            order[place], cached[heap[place, TASK]] = heap[place, TASK], False
        contents.held[cell] = held


@inline
def _rarer(heap: Int64s, place: np.uint64, uses: int, last_use: int) -> bool:
    tied = heap[place, USES] == uses
    return (heap[place, USES] < uses) | (tied & (heap[place, LAST_USE] < last_use))


@inline
def _put(heap: Int64s, place: np.uint64, uses: int, last_use: int, task: int) -> None:
    heap[place, USES], heap[place, LAST_USE], heap[place, TASK] = uses, last_use, task


@inline
def push_task(heap: Int64s, count: int, task: int, usage: Int64s) -> None:
    place, uses, last_use = np.uint64(count), usage[task, USES], usage[task, LAST_USE]
    while place > 0 and not _rarer(heap, (place - _ONE) >> _ONE, uses, last_use):
        parent = (place - _ONE) >> _ONE
        _put(heap, place, heap[parent, USES], heap[parent, LAST_USE], heap[parent, TASK])
        place = parent
    _put(heap, place, uses, last_use, task)


@inline
def replace_top(heap: Int64s, count: int, task: int, usage: Int64s) -> None:
    uses, last_use = usage[task, USES], usage[task, LAST_USE]
    place, child, end = np.uint64(0), _ONE, np.uint64(count)
    while child < end:
        right = child + np.uint64(child + _ONE < end)
        child += np.uint64(_rarer(heap, right, heap[child, USES], heap[child, LAST_USE]))
        if not _rarer(heap, child, uses, last_use):
            break
        _put(heap, place, heap[child, USES], heap[child, LAST_USE], heap[child, TASK])
        place, child = child, child + child + _ONE
    _put(heap, place, uses, last_use, task)
