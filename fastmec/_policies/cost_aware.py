"""The baselines that know what caching each task saves: `static` and `gdsf`."""

import numpy as np

from fastmec._kernels.caches.gdsf import Queue, run_gdsf
from fastmec._kernels.caches.reloading import run_static
from fastmec._kernels.support.arrays import Bools
from fastmec._kernels.world.block import Block
from fastmec._policies.cache import Cache
from fastmec._policies.classic import Empty
from fastmec._policies.pricing import typical_effects
from fastmec._policies.protocol import Setup, State, WhatIf


class _CostAware(Empty):
    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._scenario = setup.scenario
        self._savings, _ = typical_effects(setup)


class Static(_CostAware):
    """Packs all requests so far times their saving, and changes when that pays for the loading."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._cache = Cache(setup.scenario, self._sizes)
        self._totals = np.zeros(self._sizes.size)
        self.inexact_packings = 0

    def plan(self, block: Block, what_if: WhatIf) -> Bools:
        caches = super().plan(block, what_if)
        self.inexact_packings += run_static(
            self._cache.link,
            self._totals,
            block.first,
            block.counts,
            self._savings,
            self._scenario.fetch_price,
            self._capacity,
            self._scenario.knapsack_budget,
            caches,
        )
        return caches

    def get_state(self) -> State:
        own = {"totals": self._totals.copy(), "inexact_packings": np.array(self.inexact_packings)}
        return self._cache.get_state() | own

    def set_state(self, state: State) -> None:
        self._cache.set_state(state)
        self._totals[:], self.inexact_packings = state["totals"], int(state["inexact_packings"])


class Gdsf(_CostAware):
    """GreedyDual-Size-Frequency, whose cost of a miss is what caching the task saves."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        tasks = self._sizes.size
        self._queue = Queue(
            priority=np.zeros(tasks),
            uses=np.zeros(tasks, np.int64),
            last_use=np.zeros(tasks, np.int64),
            place=np.full(tasks, -1, np.int32),
            heap=np.zeros(tasks, np.int32),
            tally=np.zeros(3, np.int64),
            inflation=np.zeros(1),
        )

    def plan(self, block: Block, what_if: WhatIf) -> Bools:
        caches = super().plan(block, what_if)
        run_gdsf(
            self._queue,
            block.requests,
            self._sizes,
            self._savings,
            self._capacity,
            self._scenario.loading_matters,
            self._scenario.fetch_price,
            caches,
        )
        return caches

    def get_state(self) -> State:
        return {name: array.copy() for name, array in self._queue._asdict().items()}

    def set_state(self, state: State) -> None:
        for name, array in self._queue._asdict().items():
            array[:] = state[name]
