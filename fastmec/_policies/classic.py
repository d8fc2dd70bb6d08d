"""The baselines that need no model: `none`, `lru`, `fifo` and `lfu`."""

from abc import abstractmethod

import numpy as np

from fastmec._kernels.caches.eviction import run_fifo, run_lfu, run_lru
from fastmec._kernels.support.arrays import Bools
from fastmec._kernels.world.block import Block
from fastmec._policies.protocol import BlockPolicy, Setup, State, WhatIf


class Empty(BlockPolicy):
    """Never caches anything. Policies with no state of their own build on it."""

    def start(self, setup: Setup) -> None:
        self._sizes = setup.software_bytes
        self._capacity = setup.scenario.cache_size

    def plan(self, block: Block, what_if: WhatIf) -> Bools:
        return np.zeros((len(block.requests), self._sizes.size), np.bool_)

    def get_state(self) -> State:
        return {}

    def set_state(self, state: State) -> None:
        pass


class _Evicting(Empty):
    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._order = np.zeros(self._sizes.size, np.int32)
        self._held = 0

    def plan(self, block: Block, what_if: WhatIf) -> Bools:
        caches = super().plan(block, what_if)
        self._held = self._feed(block, caches)
        return caches

    @abstractmethod
    def _feed(self, block: Block, caches: Bools) -> int:
        """Fill `caches`, and return the number of tasks held after the block."""

    def get_state(self) -> State:
        return {"held": self._order[: self._held].copy()}

    def set_state(self, state: State) -> None:
        self._held = len(state["held"])
        self._order[: self._held] = state["held"]


class Lru(_Evicting):
    """Evicts the task that has gone longest without a request."""

    def _feed(self, block: Block, caches: Bools) -> int:
        return run_lru(block.requests, self._sizes, self._capacity, self._order, self._held, caches)


class Fifo(_Evicting):
    """Evicts the task that was admitted first."""

    def _feed(self, block: Block, caches: Bools) -> int:
        requests = block.requests
        return run_fifo(requests, self._sizes, self._capacity, self._order, self._held, caches)


class Lfu(_Evicting):
    """Evicts the task with the fewest requests since slot 0; of equals, the least recent."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._usage = np.zeros((self._sizes.size, 2), np.int64)

    def _feed(self, block: Block, caches: Bools) -> int:
        requests, usage = block.requests, self._usage
        clock = block.first * requests.shape[1]
        return run_lfu(
            requests, self._sizes, self._capacity, self._order, self._held, caches, usage, clock
        )

    def get_state(self) -> State:
        # Sorted, because the heap's layout depends on where the blocks were cut.
        return {"held": np.sort(self._order[: self._held]), "usage": self._usage.copy()}

    def set_state(self, state: State) -> None:
        super().set_state(state)
        self._usage[:] = state["usage"]
