"""`none`, `lru`, `fifo`, `lfu` and `gdsf` again, in time that follows the requests, not the tasks.

Each decides as the policy of its name, and has the same state in a checkpoint.
"""

import numpy as np

from fastmec._kernels.caches.gdsf import Queue
from fastmec._kernels.caches.incremental import (
    ITEM,
    TALLY,
    Library,
    feed_gdsf,
    feed_in_order,
    feed_lfu,
    list_queue,
)
from fastmec._kernels.support.arrays import Bools, Int64s
from fastmec._kernels.support.jit import records
from fastmec._kernels.world.listed import Listed
from fastmec._policies.classic import Empty, Lfu
from fastmec._policies.cost_aware import Gdsf
from fastmec._policies.protocol import Setup, State


class Incremental(Empty):
    """Caches nothing itself. It also stands in for the backhaul, which must be instant."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        tasks = self._sizes.size
        items, tally = records(tasks + 1, ITEM), records(1, TALLY)
        items["size"][:-1], items["older"][-1], items["newer"][-1] = self._sizes, tasks, tasks
        self._library = Library(items, np.empty(tasks + 1, np.int32), tally)
        self.set_caches(*np.zeros((2, tasks), np.bool_))

    def feed(self, listed: Listed, hits: Bools, fetched: Int64s) -> None:
        """Fill zeroed `hits` by request, and `fetched` by row."""

    def caches(self) -> tuple[Bools, Bools]:
        """What was held during the latest slot, and what is wanted for the next."""
        items = self._library.items[:-1]
        return items["held"].copy(), items["wanted"].copy()

    def set_caches(self, held: Bools, wanted: Bools) -> None:
        items, capacity = self._library.items[:-1], self._capacities[0]
        items["held"], items["wanted"], items["changed"] = held, wanted, held != wanted
        changed = np.flatnonzero(held != wanted)
        self._library.changed[: len(changed)] = changed
        room = capacity - self._sizes[wanted].sum()
        self._library.tally[0] = capacity, room, wanted.sum(), len(changed)


class _InOrder(Incremental):
    _hits_renew: bool  # then the checkpoint also has the latest task first

    def feed(self, listed: Listed, hits: Bools, fetched: Int64s) -> None:
        feed_in_order(self._library, listed, hits, fetched, self._hits_renew)

    def get_state(self) -> State:
        order = np.empty(self._library.tally["wanted"][0], np.int32)
        list_queue(self._library.items, order)
        return {"held": order[::-1].copy() if self._hits_renew else order}

    def set_state(self, state: State) -> None:
        items, order = self._library.items, state["held"]
        ring = np.append(order[::-1] if self._hits_renew else order, len(items) - 1)
        items["older"][ring], items["newer"][ring] = np.roll(ring, 1), np.roll(ring, -1)


class _Lru(_InOrder):
    _hits_renew = True


class _Fifo(_InOrder):
    _hits_renew = False


class _Lfu(Incremental, Lfu):
    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._heap, self._users = np.empty((self._sizes.size, 3), np.int64), setup.scenario.users

    def feed(self, listed: Listed, hits: Bools, fetched: Int64s) -> None:
        feed_lfu(self._library, listed, hits, fetched, self._heap, self._usage[0], self._users)

    def get_state(self) -> State:
        held = np.flatnonzero(self._library.items["wanted"][:-1])
        return {"held": held.astype(np.int32), "usage": self._usage[0]}

    def set_state(self, state: State) -> None:
        super().set_state(state)
        entries = np.column_stack([self._usage[0, state["held"]], state["held"]])
        self._heap[: len(entries)] = entries[np.lexsort(entries.T[::-1])]  # sorted, it is a heap


class _Gdsf(Incremental, Gdsf):
    def feed(self, listed: Listed, hits: Bools, fetched: Int64s) -> None:
        queue, savings = Queue(*(array[0] for array in self._queue)), self._savings[0]
        feed_gdsf(
            self._library, listed, hits, fetched, queue, listed.task + 1, self._sizes, savings
        )


INCREMENTAL = {"none": Incremental, "lru": _Lru, "fifo": _Fifo, "lfu": _Lfu, "gdsf": _Gdsf}
