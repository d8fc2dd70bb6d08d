"""The evicting caches of one cell with an instant backhaul, with no pass over tasks in a slot.

Each kernel marks in `hits` the requests whose task was held as their slot began, and writes the
bytes that were fetched for each slot.
"""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.caches.eviction import LAST_USE, TASK, USES, push_task, replace_top
from fastmec._kernels.caches.gdsf import HELD, Queue, feed_queue
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s, Records
from fastmec._kernels.support.jit import inline, lean, lean_kernel
from fastmec._kernels.world.listed import Listed

ITEM = np.dtype(
    [
        ("size", "i8"),
        ("older", "i4"),  # its neighbours in the queue of `lru` or `fifo`
        ("newer", "i4"),
        ("held", "?"),  # during the latest slot
        ("wanted", "?"),
        ("changed", "?"),
    ],
    align=True,
)
TALLY = np.dtype([(name, "i8") for name in ("capacity", "room", "wanted", "changed")])


class Library(NamedTuple):
    items: Records  # by task, and one more that joins the two ends of the queue
    changed: Int32s  # starts with the tasks admitted or evicted since the latest slot began
    tally: Records  # (1)


@lean_kernel
def feed_in_order(
    library: Library, listed: Listed, hits: Bools, fetched: Int64s, hits_renew: bool
) -> None:
    """`lru` if a hit renews a task's place in the queue, or else `fifo`."""
    items, tally, end = library.items, library.tally[0], len(library.items) - 1
    for row in range(len(fetched)):
        fetched[row] = _begin_slot(library, listed, row, hits)
        for place in range(listed.starts[row], listed.starts[row + 1]):
            task = listed.task[place]
            item = items[task]
            if item.size > tally.capacity or (item.wanted and not hits_renew):
                continue
            if item.wanted:
                _unlink(items, task)
            else:
                while tally.room < item.size:
                    _want(library, items[end].newer, False)
                    _unlink(items, items[end].newer)
                _want(library, task, True)
            item.older, item.newer = items[end].older, end
            items[item.older].newer = items[end].older = task


@lean_kernel
def list_queue(items: Records, order: Int32s) -> None:
    """The oldest first."""
    task = len(items) - 1
    for place in range(len(order)):
        order[place] = task = items[task].newer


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
            usage[task, USES] += 1
            usage[task, LAST_USE] = (listed.first + row) * users + listed.user[place]
            if items[task].wanted or items[task].size > tally.capacity:
                continue
            while tally.room < items[task].size:
                top = heap[0, TASK]
                if heap[0, USES] == usage[top, USES]:
                    _want(library, top, False)
                    top = heap[tally.wanted, TASK]
                replace_top(heap, tally.wanted, top, usage)
            push_task(heap, tally.wanted, task, usage)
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
            task, before = listed.task[place], queue.tally[HELD]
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
        fetched += item.size * (item.wanted & (not item.held))
        item.held, item.changed = item.wanted, False
    tally.changed = 0
    for place in range(listed.starts[row], listed.starts[row + 1]):
        hits[place] = items[listed.task[place]].held
    return fetched


@inline
def _want(library: Library, task: int, wanted: bool) -> None:
    item, tally = library.items[task], library.tally[0]
    if item.wanted != wanted:
        step = 1 if wanted else -1
        tally.wanted += step
        tally.room -= step * item.size
        library.changed[tally.changed] = task
        tally.changed += not item.changed
        item.wanted, item.changed = wanted, True


@inline
def _unlink(items: Records, task: int) -> None:
    older, newer = items[task].older, items[task].newer
    items[older].newer, items[newer].older = newer, older
