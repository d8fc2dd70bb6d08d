"""`none`, `lru`, `fifo`, `lfu` and `gdsf` again, in time that follows the requests, not the tasks.

Each decides as the policy of its name, and has the same state in a checkpoint.
"""

import numpy as np

from fastmec._kernels.caches.gdsf import Queue
from fastmec._kernels.caches.incremental import (
    ITEM,
    TALLY,
    Library,
    drop_stale,
    feed_gdsf,
    feed_in_order,
    feed_lfu,
)
from fastmec._kernels.support.arrays import Bools, Int64s
from fastmec._kernels.support.jit import records
from fastmec._kernels.world.listed import Listed
from fastmec._policies.classic import Empty, Lfu
from fastmec._policies.cost_aware import Gdsf
from fastmec._policies.protocol import Setup
from fastmec._state import State


class Incremental(Empty):
    """Caches nothing itself. It also stands in for the backhaul, which must be instant."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        tasks = self._sizes.size
        items, tally = records(tasks, ITEM), records(1, TALLY)
        items["bytes"], tally[0] = self._sizes, 0
        self._library = Library(items, np.empty(tasks + 1, np.int32), tally)
        self.set_caches(*np.zeros((2, tasks), np.bool_))

    def feed(self, listed: Listed, hits: Bools, fetched: Int64s) -> None:
        """Fill zeroed `hits` by request, and `fetched` by row."""

    def caches(self) -> tuple[Bools, Bools]:
        """What was held during the latest slot, and what is wanted for the next."""
        items = self._library.items
        return items["held"].copy(), items["wanted"].copy()

    def set_caches(self, held: Bools, wanted: Bools) -> None:
        (items, _, tally), capacity = self._library, self._capacities[0]
        items["held"], items["wanted"], items["changed"] = held, wanted, held != wanted
        changed = np.flatnonzero(held != wanted)
        self._library.changed[: len(changed)] = changed
        tally["capacity"], tally["room"] = capacity, capacity - self._sizes[wanted].sum()
        tally["wanted"], tally["changed"] = wanted.sum(), len(changed)


class _InOrder(Incremental):
    _hits_renew: bool  # then the checkpoint also has the latest task first

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._queue = np.empty(2 * self._sizes.size, np.int32)

    def feed(self, listed: Listed, hits: Bools, fetched: Int64s) -> None:
        feed_in_order(self._library, listed, hits, fetched, self._queue, self._hits_renew)

    def get_state(self) -> State:
        drop_stale(self._library, self._queue)
        order = self._queue[: self._library.tally["tail"][0]]
        return {"held": (order[::-1] if self._hits_renew else order).copy()}

    def set_state(self, state: State) -> None:
        (items, _, tally), order = self._library, state["held"][:: -1 if self._hits_renew else 1]
        self._queue[: len(order)], items["queued_at"][order] = order, np.arange(len(order))
        tally["head"], tally["tail"] = 0, len(order)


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
        held = np.flatnonzero(self._library.items["wanted"])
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
