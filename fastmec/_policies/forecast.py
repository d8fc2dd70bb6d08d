"""`forecast`, and the two references built like it: `genie` and `clairvoyant`."""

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
from fastmec._policies.protocol import Setup, WhatIf
from fastmec._policies.scaled_mixture import ScaledMixture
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
        self._scaled = None
        large = cells == 1 and not self._planner and _is_large(tasks, setup.scenario.users)
        if large and _all_differ(self._savings):
            self._scaled = ScaledMixture(self._chain, Mixture(*(own[0] for own in self._mixtures)))
            self._list_paying()

    def plan(self, block: Block, places: Places, what_if: WhatIf) -> Bools:
        """In a large library, only a trial predicts the tasks that are not worth their price."""
        if not self._scaled:
            return super().plan(block, places, what_if)
        caches = np.zeros((len(block.requests), *self._savings.shape), np.bool_)
        trial_rows = self._trial_rows(block)
        for row, cache in enumerate(caches[:, 0]):
            if row in trial_rows:
                expected = self._scaled.expected(np.arange(len(cache)))[None, None]
                self._follow_leader(self._trials(np.array([row]), places.counts, expected, what_if))
                self._list_paying()
            self._scaled.learn(block, row)
            if self._all_that_pay is not None:  # any task may be asked for, so none is left out
                cache[:] = self._all_that_pay
                continue
            values = self._scaled.expected(self._paying) * self._paying_worth
            chosen, inexact = self._pack(values[None, None], sizes=self._paying_sizes)
            cache[self._paying] = chosen[0, 0]
            self.inexact_packings += inexact
        return caches

    def _list_paying(self) -> None:
        (worth,) = self._savings - self._follow_leader([]) * self._claims
        self._paying = np.flatnonzero(worth > 0)
        self._paying_worth = worth[self._paying]
        self._paying_sizes = self._setup.software_bytes[self._paying]
        self._paying_sizes.flags.writeable = False  # or the knapsack would be compiled again
        fit = self._paying_sizes.sum(dtype=np.float64) < self._setup.cell_cache_size[0]
        self._all_that_pay = worth > 0 if fit else None

    def _expect(self, block: Block, counts: Int32s, cells: slice, paths: Floats) -> None:
        chain, mixtures = self._chain, Mixture(*(array[cells] for array in self._mixtures))
        given = chain.buckets, chain.sources, mixtures, block, counts, cells.start == 0
        chain.buckets = predict_paths(*given, self._setup.scenario.cache_period, paths)

    def get_state(self) -> State:
        mixture = stored(self._mixtures._asdict())
        if self._scaled:
            self._expected_next[:] = self._scaled.expected(np.arange(self._savings.size))
            mixture = self._scaled.get_state()
        return super().get_state() | self._chain.get_state() | mixture

    def set_state(self, state: State) -> None:
        super().set_state(state)
        self._chain.set_state(state)
        restore(self._mixtures._asdict(), state)
        if self._scaled:
            self._scaled.rescale()
            self._list_paying()


def _is_large(tasks: int, users: int) -> bool:
    """Whether passes over the tasks would outlast a slot's Python and a sort of its requests."""
    return tasks > 2000 + users


def _all_differ(savings: Floats) -> bool:
    """Equal tasks tie, and rounding picks among them. Scaled rates would round otherwise."""
    return bool(np.diff(np.sort(savings[savings > 0])).all())


class Genie(PriceFollower):
    """A reference: `forecast`, given the true chain, or the true popularity."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._chain = RequestChain(setup.scenario)
        self._zipf = Popularity(setup.scenario) if setup.scenario.requests == "zipf" else None

    def _expect(self, block: Block, counts: Int32s, cells: slice, paths: Floats) -> None:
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
