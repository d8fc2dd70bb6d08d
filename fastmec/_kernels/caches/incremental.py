"""The evicting caches of one cell with an instant backhaul, with no pass over tasks in a slot.

Each kernel marks in `hits` the requests whose task was held as their slot began, and writes the
bytes that were fetched for each slot.
"""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.caches.eviction import LAST_USE, TASK, USES, push_task, replace_top
from fastmec._kernels.caches.gdsf import HELD, Queue, feed_queue
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s, Records
from fastmec._kernels.support.jit import inline, lean, lean_kernel, prefetch
from fastmec._kernels.world.listed import Listed

_AHEAD = 32  # requests
ITEM = np.dtype(
    [
        ("bytes", "i8"),
        ("queued_at", "i4"),  # by `lru` or `fifo`; its earlier entries in the queue are stale
        ("held", "?"),  # during the latest slot
        ("wanted", "?"),
        ("changed", "?"),
    ],
    align=True,
)
TALLY = np.dtype(
    [(name, "i8") for name in ("capacity", "room", "wanted", "changed", "head", "tail")]
)


class Library(NamedTuple):
    items: Records  # by task
    changed: Int32s  # starts with the tasks admitted or evicted since the latest slot began
    tally: Records  # (1)


@lean_kernel
def feed_in_order(
    library: Library, listed: Listed, hits: Bools, fetched: Int64s, queue: Int32s, hits_renew: bool
) -> None:
    """`lru` if a hit queues a task anew, or else `fifo`. `queue` is longer than the library."""
    items, tally = library.items, library.tally[0]
    for row in range(len(fetched)):
        fetched[row] = _begin_slot(library, listed, row, hits)
        for place in range(listed.starts[row], listed.starts[row + 1]):
            task = listed.task[place]
            item = items[np.uint32(task)]
            if item.bytes > tally.capacity or (item.wanted and not hits_renew):
                continue
            while (tally.room < item.bytes) & (not item.wanted):
                prefetch(items, queue[min(tally.head + _AHEAD, tally.tail - 1)])
                if items[np.uint32(queue[tally.head])].queued_at == tally.head:
                    _want(library, queue[tally.head], False)
                tally.head += 1
            _want(library, task, True)
            if tally.tail == len(queue):
                drop_stale(library, queue)
            queue[tally.tail], item.queued_at = task, tally.tail
            tally.tail += 1


@lean_kernel
def drop_stale(library: Library, queue: Int32s) -> None:
    """Leave the wanted tasks at the start of the queue, the oldest first."""
    tally, kept = library.tally[0], 0
    for place in range(tally.head, tally.tail):
        if library.items[queue[place]].queued_at == place:
            queue[kept], library.items[queue[place]].queued_at = queue[place], kept
            kept += 1
    tally.head, tally.tail = 0, kept


@lean_kernel
def feed_lfu(
    library: Library,
    listed: Listed,
    hits: Bools,
    fetched: Int64s,
    heap: Int64s,
    usage: Int64s,
    users: int,
) -> None:
    """`heap` and `usage` are as in `run_lfu`."""
    items, tally = library.items, library.tally[0]
    for row in range(len(fetched)):
        fetched[row] = _begin_slot(library, listed, row, hits)
        for place in range(listed.starts[row], listed.starts[row + 1]):
            task = listed.task[place]
            prefetch(usage, 2 * _coming(listed, place))
            usage[task, USES] += 1
            usage[task, LAST_USE] = (listed.first + row) * users + listed.user[place]
            if items[task].wanted or items[task].bytes > tally.capacity:
                continue
            has_room = tally.room >= items[task].bytes
            if has_room:
                push_task(heap, tally.wanted, task, usage)
            while not has_room:
                top, count = heap[0, TASK], tally.wanted
                if heap[0, USES] == usage[top, USES]:
                    _want(library, top, False)
                    # It takes its last victim's place, from which a rare task sinks but little.
                    has_room = tally.room >= items[task].bytes
                    top, count = (task, count) if has_room else (heap[count - 1, TASK], count - 1)
                replace_top(heap, count, top, usage)
            _want(library, task, True)


@lean_kernel
def feed_gdsf(
    library: Library,
    listed: Listed,
    hits: Bools,
    fetched: Int64s,
    queue: Queue,
    requests: Int32s,
    sizes: Int64s,
    savings: Floats,
) -> None:
    """Where loading is free. `requests` are the listed tasks plus one."""
    capacity = library.tally[0].capacity
    for row in range(len(fetched)):
        fetched[row] = _begin_slot(library, listed, row, hits)
        for place in range(listed.starts[row], listed.starts[row + 1]):
            task, before, coming = listed.task[place], queue.tally[HELD], _coming(listed, place)
            for numbers in queue.priority, savings:
                prefetch(numbers, coming)
            for wholes in queue.uses, queue.last_use:
                prefetch(wholes, coming)
            prefetch(sizes, coming)
            prefetch(queue.place, coming)
            feed_queue(queue, requests[place : place + 1], sizes, savings, capacity, False, 0.0)
            _want(library, task, queue.place[task] >= 0)
            for past in range(queue.tally[HELD], min(before + 1, len(sizes))):  # where victims go
                _want(library, queue.heap[past], queue.place[queue.heap[past]] >= 0)


@lean
def _begin_slot(library: Library, listed: Listed, row: int, hits: Bools) -> int:
    """Hold what is wanted, and mark the row's hits. Returns the bytes fetched."""
    items, tally, fetched = library.items, library.tally[0], 0
    for place in range(tally.changed):
        item = items[library.changed[place]]
        fetched += item.bytes * (item.wanted & (not item.held))
        item.held, item.changed = item.wanted, False
    tally.changed = 0
    for place in range(listed.starts[row], listed.starts[row + 1]):
        hits[place] = items[listed.task[place]].held
        prefetch(items, _coming(listed, place))
    return fetched


@inline
def _want(library: Library, task: int, wanted: bool) -> None:
    item, tally = library.items[task], library.tally[0]
    if item.wanted != wanted:
        step = 1 if wanted else -1
        tally.wanted += step
        tally.room -= step * item.bytes
        library.changed[tally.changed] = task
        tally.changed += not item.changed
        item.wanted, item.changed = wanted, True


@inline
def _coming(listed: Listed, place: int) -> int:
    return int(listed.task[min(place + _AHEAD, len(listed.task) - 1)])
