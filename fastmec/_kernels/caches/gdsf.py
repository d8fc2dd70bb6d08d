"""GreedyDual-Size-Frequency, fed each slot's requests in user order.

A task's priority is the inflation at its last request, plus its requests times its saving over its
size. The lowest is evicted, the least recent among equals, and the inflation rises to it.
"""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.caches.streams import Streams
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s
from fastmec._kernels.support.jit import inline, lean, lean_kernel, prefetch

HELD, USED_BYTES, REQUESTS = 0, 1, 2
_ONE = np.uint64(1)  # unsigned places spare each load the test for a negative index


class Queue(NamedTuple):
    """One cache, or every cell's along a first axis."""

    priority: Floats  # by task
    uses: Int64s  # by task
    last_use: Int64s  # by task
    place: Int32s  # by task: where it is in the heap; -1 if it is not held
    heap: Int32s  # the held tasks, the next victim first
    keys: Floats  # their priorities, here so that a step through the heap reads little
    tally: Int64s  # HELD, USED_BYTES and REQUESTS
    inflation: Floats  # (1)


@lean_kernel
def run_gdsf(
    queues: Queue,
    streams: Streams,
    sizes: Int64s,
    savings: Floats,
    kinds: Int32s,
    capacities: Int64s,
    loading_matters: Bools,
    price: float,
    caches: Bools,
) -> None:
    """Mark in `caches` (row, cell, task), which starts clear, what it holds after each row.

    `savings` is by kind of cell and task. `kinds`, `capacities` and `loading_matters` are by cell.
    """
    for cell in range(len(capacities)):
        priority, uses, last_use = queues.priority[cell], queues.uses[cell], queues.last_use[cell]
        heap = queues.place[cell], queues.heap[cell], queues.keys[cell]
        queue = Queue(priority, uses, last_use, *heap, queues.tally[cell], queues.inflation[cell])
        own, capacity = savings[kinds[cell]], capacities[cell]
        for row in range(len(caches)):
            asked = streams.requests[streams.starts[cell, row] : streams.ends[cell, row]]
            feed_queue(queue, asked, sizes, own, capacity, loading_matters[cell], price)
            for place in range(queue.tally[HELD]):
                caches[row, cell, queue.heap[place]] = True


@inline
def feed_queue(
    queue: Queue,
    requests: Int32s,
    sizes: Int64s,
    savings: Floats,
    capacity: int,
    loading_matters: bool,
    price: float,
) -> None:
    """Where loading matters, a task's requests outlast its eviction, and a miss must pay."""
    for user in range(len(requests)):
        task = requests[user] - 1
        if task < 0 or sizes[task] > capacity or savings[task] <= 0:
            continue
        missed = queue.place[task] < 0
        queue.uses[task] = 1 if missed and not loading_matters else queue.uses[task] + 1
        queue.tally[REQUESTS] += 1
        queue.last_use[task] = queue.tally[REQUESTS]
        worth = queue.uses[task] * savings[task]
        queue.priority[task] = queue.inflation[0] + worth / max(sizes[task], 1e-9)
        if not missed:
            _sink(queue, np.uint64(queue.place[task]), task)
        elif loading_matters:
            _admit_if_it_pays(queue, task, worth - price * sizes[task], sizes, savings, capacity)
        else:
            _push(queue, task, sizes)
            while queue.tally[USED_BYTES] > capacity:
                queue.inflation[0] = queue.priority[_pop(queue, sizes)]


@lean
def _admit_if_it_pays(
    queue: Queue, task: int, gain: float, sizes: Int64s, savings: Floats, capacity: int
) -> None:
    """Admit it if it outranks its victims, and `gain` exceeds what their requests have saved."""
    held, inflation = queue.tally[HELD], queue.inflation[0]
    while gain > 0 and sizes[task] > capacity - queue.tally[USED_BYTES]:
        victim = queue.heap[0]
        gain -= queue.uses[victim] * savings[victim]
        if gain <= 0 or _before(queue, task, victim):
            gain = 0.0
        else:
            inflation = queue.priority[_pop(queue, sizes)]
    if gain > 0:
        queue.inflation[0] = inflation
        _push(queue, task, sizes)
    else:
        for place in range(queue.tally[HELD], held):
            _push(queue, queue.heap[place], sizes)


@inline
def _before(queue: Queue, task: int, other: int) -> bool:
    if queue.priority[task] == queue.priority[other]:
        return queue.last_use[task] < queue.last_use[other]
    return queue.priority[task] < queue.priority[other]


@lean
def _push(queue: Queue, task: int, sizes: Int64s) -> None:
    queue.tally[HELD] += 1
    queue.tally[USED_BYTES] += sizes[task]
    _rise(queue, np.uint64(queue.tally[HELD] - 1), task)


@lean
def _pop(queue: Queue, sizes: Int64s) -> int:
    """Evict the top task, which is left just past the heap."""
    victim, last = queue.heap[0], queue.tally[HELD] - 1
    queue.tally[HELD] = last
    queue.tally[USED_BYTES] -= sizes[victim]
    _sink(queue, np.uint64(0), queue.heap[last])
    queue.heap[last], queue.place[victim] = victim, -1
    return int(victim)


@inline
def _rise(queue: Queue, place: np.uint64, task: int) -> None:
    while place > 0 and _before(queue, task, queue.heap[(place - _ONE) >> _ONE]):
        parent = (place - _ONE) >> _ONE
        _put(queue, place, queue.heap[parent], queue.keys[parent])
        place = parent
    _put(queue, place, task, queue.priority[task])


@inline
def _sink(queue: Queue, place: np.uint64, task: int) -> None:
    heap, keys, key = queue.heap, queue.keys, queue.priority[task]
    left, end = place + place + _ONE, np.uint64(queue.tally[HELD])
    while left < end:
        prefetch(keys, 4 * int(np.int64(left)) + 6)
        right = left + np.uint64(left + _ONE < end)
        child = left + np.uint64(keys[right] < keys[left])
        if keys[right] == keys[left] and _before(queue, heap[right], heap[left]):
            child = right
        if key < keys[child] or (key == keys[child] and _before(queue, task, heap[child])):
            break
        _put(queue, place, heap[child], keys[child])
        place, left = child, child + child + _ONE
    _put(queue, place, task, key)


@inline
def _put(queue: Queue, place: np.uint64, task: int, key: float) -> None:
    queue.heap[place], queue.keys[place], queue.place[np.uint64(task)] = task, key, place
