"""`forecast`, and the two references built like it: `genie` and `clairvoyant`.

Each packs a cache by knapsack, on

    value = expected requests * (cost saved - price * channels claimed)

`_kernels/caches/forecast.py` predicts the requests, by a mixture that expectation-maximisation
fits. `effects.py` has the cost saved and the channels claimed, `pricing.py` the candidate prices,
and `price_follower.py` the trials that choose among them.

Where loading matters or sites forward, `planner.py` values a task over the coming slots instead:

    value = discounted requests once loaded * value of a hit * (1 - margin * share not yet held)
            - fetch_price * bytes not yet held

The value of a hit is the bracket above. The discount from one cache period to the next is
1 - 1 / horizon. The margin is a price for the link's time, and for errors of prediction.
"""

import numpy as np

from fastmec._kernels.caches.forecast import PARTS, Mixture
from fastmec._kernels.caches.paths import predict_paths
from fastmec._kernels.caches.savings import add_actual
from fastmec._kernels.support.arrays import Bools, Floats, Int32s
from fastmec._kernels.world.block import Block
from fastmec._kernels.world.places import Places
from fastmec._policies.cell_state import restore, stored
from fastmec._policies.effects import models_by_kind
from fastmec._policies.learned_chain import LearnedChain
from fastmec._policies.price_follower import PriceFollower
from fastmec._policies.pricing import PricingPolicy
from fastmec._policies.protocol import Setup, WhatIf, rows_taken
from fastmec._state import State
from fastmec._world.chain import RequestChain
from fastmec._world.zipf import Popularity


class Forecast(PriceFollower):
    """Learns what follows each request, and caches what is expected to save the most cost."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        cells, tasks = len(self._kinds), setup.cycles.size
        self._chain = LearnedChain(tasks)
        # Most of a city's memory for this policy.
        parts = np.zeros((cells, PARTS, tasks + 1), np.float64 if cells == 1 else np.float32)
        self._mixtures = Mixture(parts, *np.zeros((2, cells, PARTS)))
        gathers = setup.scenario.queues and setup.scenario.cache_period > 1
        self._gathered = np.zeros((cells if gathers else 0, tasks + 1), np.int32)

    def _expect(self, block: Block, counts: Int32s, cells: slice, paths: Floats) -> None:
        chain, mixtures = self._chain, Mixture(*(array[cells] for array in self._mixtures))
        given = chain.buckets, chain.sources, mixtures, block, counts, cells.start == 0
        period = self._setup.scenario.cache_period
        chain.buckets = predict_paths(*given, period, self._gathered[cells], paths)

    def get_state(self) -> State:
        return super().get_state() | self._chain.get_state() | stored(self._arrays())

    def set_state(self, state: State) -> None:
        super().set_state(state)
        self._chain.set_state(state)
        restore(self._arrays(), state)

    def _arrays(self) -> State:
        gathered = {"gathered": self._gathered} if len(self._gathered) else {}
        return self._mixtures._asdict() | gathered


class Genie(PriceFollower):
    """A reference: `forecast`, given the true chain, or the true popularity."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._chain = RequestChain(setup.scenario)
        self._zipf = Popularity(setup.scenario) if setup.scenario.requests == "zipf" else None

    def _expect(self, block: Block, counts: Int32s, cells: slice, paths: Floats) -> None:
        scenario = self._setup.scenario
        if scenario.queues and not rows_taken(block, scenario.cache_period).any():
            return
        users, present = counts.astype(np.float64), counts.sum(axis=-1, keepdims=True)
        for step in range(paths.shape[2]):
            if self._zipf is None:
                users = self._chain.expected(users)
            else:
                users = self._zipf.shares(block.first + 1 + step, len(counts))[:, None] * present
            paths[:, :, step] = users[..., 1:]


class Clairvoyant(PricingPolicy):
    """A reference that sees a slot's requests and gains, and plays it at every price."""

    sees_ahead = True

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._models, _ = models_by_kind(setup)

    def plan(self, block: Block, places: Places, what_if: WhatIf) -> Bools:
        rows = np.arange(len(block.requests))
        savings, claims = np.zeros((2, rows.size, len(self._kinds), self._savings.shape[1]))
        for kind, model in enumerate(self._models):
            cells = self._kinds == kind
            add_actual(model, block.requests, block.gains, places.site, cells, savings, claims)
        best, least = np.zeros(savings.shape, np.bool_), np.full(rows.size, np.inf)
        for caches, costs in self._try_prices(rows, places.counts, savings, claims, what_if):
            better = costs < least
            best[better], least[better] = caches[better], costs[better]
        return best

    def get_state(self) -> State:
        return {"inexact_packings": np.array(self.inexact_packings)}

    def set_state(self, state: State) -> None:
        self.inexact_packings = int(state["inexact_packings"])
