"""The baselines that need no model: `none`, `lru`, `fifo` and `lfu`."""

from abc import abstractmethod

import numpy as np

from fastmec._kernels.caches.eviction import Contents, run_fifo, run_lfu, run_lru
from fastmec._kernels.caches.streams import Streams, streams_of
from fastmec._kernels.support.arrays import Bools
from fastmec._kernels.world.block import Block
from fastmec._kernels.world.places import Places
from fastmec._policies.cell_state import restore, stored
from fastmec._policies.protocol import BlockPolicy, Setup, WhatIf
from fastmec._state import State


class Empty(BlockPolicy):
    """Never caches anything. Policies with no state of their own build on it."""

    def start(self, setup: Setup) -> None:
        self._sizes = setup.software_bytes
        self._capacities, self._period = setup.cell_cache_size, setup.scenario.cache_period

    def plan(self, block: Block, places: Places, what_if: WhatIf) -> Bools:
        return np.zeros((*places.counts.shape[:2], self._sizes.size), np.bool_)

    def get_state(self) -> State:
        return {}

    def set_state(self, state: State) -> None:
        pass


class _Evicting(Empty):
    def start(self, setup: Setup) -> None:
        super().start(setup)
        cells = len(self._capacities)
        held, order = np.zeros(cells, np.int64), np.zeros((cells, self._sizes.size), np.int32)
        self._contents = Contents(self._sizes, self._capacities, held, order)

    def plan(self, block: Block, places: Places, what_if: WhatIf) -> Bools:
        caches = super().plan(block, places, what_if)
        self._feed(block, streams_of(block, places), caches)
        return caches

    @abstractmethod
    def _feed(self, block: Block, streams: Streams, caches: Bools) -> None:
        """Fill `caches`."""

    def get_state(self) -> State:
        lengths = {"lengths": self._contents.held} if len(self._capacities) > 1 else {}
        return {"held": self._contents.order[self._in_use()]} | lengths

    def set_state(self, state: State) -> None:
        self._contents.held[:] = state.get("lengths", len(state["held"]))
        self._contents.order[self._in_use()] = state["held"]

    def _in_use(self) -> Bools:
        return np.arange(self._sizes.size) < self._contents.held[:, None]


class Lru(_Evicting):
    """Evicts the task that has gone longest without a request."""

    def _feed(self, block: Block, streams: Streams, caches: Bools) -> None:
        run_lru(self._contents, streams, caches)


class Fifo(_Evicting):
    """Evicts the task that was admitted first."""

    def _feed(self, block: Block, streams: Streams, caches: Bools) -> None:
        run_fifo(self._contents, streams, caches)


class Lfu(_Evicting):
    """Evicts the task with the fewest requests since slot 0; of equals, the least recent."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._usage = np.zeros((*self._contents.order.shape, 2), np.int64)

    def _feed(self, block: Block, streams: Streams, caches: Bools) -> None:
        run_lfu(self._contents, streams, caches, self._usage, block.first, block.requests.shape[1])

    def get_state(self) -> State:
        state = super().get_state() | stored({"usage": self._usage})
        # Sorted, because the heap's layout depends on where the blocks were cut.
        cells = np.nonzero(self._in_use())[0]
        return state | {"held": state["held"][np.lexsort((state["held"], cells))]}

    def set_state(self, state: State) -> None:
        super().set_state(state)
        restore({"usage": self._usage}, state)
