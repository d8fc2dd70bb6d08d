"""The baselines that know what caching each task saves: `static`, `femto` and `gdsf`."""

import numpy as np

from fastmec._kernels.caches.gdsf import Queue, run_gdsf
from fastmec._kernels.caches.large_knapsack import search_for
from fastmec._kernels.caches.reloading import run_static
from fastmec._kernels.caches.streams import streams_of
from fastmec._kernels.placement.femto import History, greedy_pays
from fastmec._kernels.support.arrays import Bools
from fastmec._kernels.world.block import Block
from fastmec._kernels.world.places import Places
from fastmec._policies.cache import Cache
from fastmec._policies.cell_state import restore, stored
from fastmec._policies.classic import Empty
from fastmec._policies.effects import typical_effects
from fastmec._policies.neighbourhood import coverage_of
from fastmec._policies.protocol import Setup, WhatIf
from fastmec._scenario.loading import loading_matters
from fastmec._state import State


class _CostAware(Empty):
    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._scenario = setup.scenario
        self._savings, _, self._kinds, self._kept = typical_effects(setup)
        self._shape = len(self._capacities), self._sizes.size


class Static(_CostAware):
    """Packs all requests so far times their saving, and changes when that pays for the loading."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._cache = Cache(setup.scenario, self._sizes, setup.cell_backhaul_rate)
        self._totals = np.zeros(self._shape)
        self.inexact_packings = 0

    def plan(self, block: Block, places: Places, what_if: WhatIf) -> Bools:
        caches = super().plan(block, places, what_if)
        self.inexact_packings += run_static(
            self._cache.links,
            self._totals,
            block.first,
            places.counts,
            self._savings,
            self._kinds,
            self._capacities,
            self._scenario.fetch_price,
            search_for(self._sizes, self._scenario.knapsack_budget),
            caches,
        )
        return caches

    def get_state(self) -> State:
        own = {"inexact_packings": np.array(self.inexact_packings)}
        return self._cache.get_state() | stored({"totals": self._totals}) | own

    def set_state(self, state: State) -> None:
        self._cache.set_state(state)
        self._totals[:], self.inexact_packings = state["totals"], int(state["inexact_packings"])


class Femto(Static):
    """Places the same values jointly, by FemtoCaching's greedy rule."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._coverage = coverage_of(setup, self._kept, len(self._capacities))

    def plan(self, block: Block, places: Places, what_if: WhatIf) -> Bools:
        caches, links = Empty.plan(self, block, places, what_if), self._cache.links
        for row, wishes in enumerate(caches):
            slots, price = block.first + row + 1, self._scenario.fetch_price
            self._totals += places.counts[row, :, 1:]
            history = History(slots, self._totals, self._savings, self._kinds, price)
            problem = links, self._coverage, history, self._capacities
            if slots % links.period or not greedy_pays(*problem, wishes):
                wishes[:] = links.wanted
            self._cache.load(slots, wishes[None])
        return caches


class Gdsf(_CostAware):
    """GreedyDual-Size-Frequency, whose cost of a miss is what caching the task saves."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._loading_matters = loading_matters(setup.scenario, setup.cell_backhaul_rate)
        cells = len(self._capacities)
        self._queue = Queue(
            priority=np.zeros(self._shape),
            uses=np.zeros(self._shape, np.int64),
            last_use=np.zeros(self._shape, np.int64),
            place=np.full(self._shape, -1, np.int32),
            heap=np.zeros(self._shape, np.int32),
            keys=np.zeros(self._shape),
            tally=np.zeros((cells, 3), np.int64),
            inflation=np.zeros((cells, 1)),
        )

    def plan(self, block: Block, places: Places, what_if: WhatIf) -> Bools:
        caches = super().plan(block, places, what_if)
        run_gdsf(
            self._queue,
            streams_of(block, places),
            self._sizes,
            self._savings,
            self._kinds,
            self._capacities,
            self._loading_matters,
            self._scenario.fetch_price,
            caches,
        )
        return caches

    def get_state(self) -> State:
        return stored(self._saved())

    def set_state(self, state: State) -> None:
        restore(self._saved(), state)
        self._queue.keys[:] = np.take_along_axis(self._queue.priority, self._queue.heap, axis=1)

    def _saved(self) -> State:
        return {name: array for name, array in self._queue._asdict().items() if name != "keys"}
