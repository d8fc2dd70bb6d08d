"""`forecast`, and the two references built like it: `genie` and `clairvoyant`."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from fastmec._kernels.caches.forecast import PARTS, Mixture, predict
from fastmec._kernels.caches.lookahead import STEPS
from fastmec._kernels.caches.paths import predict_paths
from fastmec._kernels.caches.savings import add_actual
from fastmec._kernels.support.arrays import Bools, Floats, Int64s
from fastmec._kernels.world.block import Block
from fastmec._policies.learned_chain import LearnedChain
from fastmec._policies.planner import Planner
from fastmec._policies.pricing import PricingPolicy
from fastmec._policies.protocol import Setup, State, WhatIf
from fastmec._world.chain import RequestChain
from fastmec._world.zipf import Popularity

# Trials thin out as evidence gathers, and faster where they cost more: see `_slots_to_next_trial`.
_WORK_THAT_DOUBLES_GAPS = 5000
_SLOTS_OF_THINNING = 8000
_REGRET_KEPT = 0.998  # at each trial, so that the price can follow a crowd that changes
_PATH_ENTRIES = 2**15  # rows times tasks predicted at once, when looking ahead
_PRICE_KEPT = 0.95  # at each trial: a price that jumped about would cause loads


class _PriceFollower(PricingPolicy):
    """Packs by expected requests, at the price that would have done best in past slots."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._regret = np.zeros(self._prices.size)  # cost over the price of zero, in trials
        self._next_trial = 1
        self._expected_next = np.zeros(self._savings.size)
        self._planner = None
        if setup.scenario.loading_matters:
            self._planner = Planner.of(setup.scenario, setup.software_bytes)
        # Over trials: the smoothed price, and the cost really saved and reckoned to be saved.
        self._evidence = np.zeros(3)

    @abstractmethod
    def _expect(self, block: Block, expected: Floats) -> None:
        """Fill `expected` (row, task), all zero, with the requests to follow each row."""

    @abstractmethod
    def _expect_paths(self, block: Block, paths: Floats) -> None:
        """The same for `paths` (row, step, task), with the slots that follow each row."""

    def plan(self, block: Block, what_if: WhatIf) -> Bools:
        if planner := self._planner:
            rows = max(1, _PATH_ENTRIES // self._savings.size)
            parts = _parts(block, what_if, rows)
            return np.concatenate([self._look_ahead(planner, *part) for part in parts])
        # Row i is what was expected of the block's row i, before it came.
        expected = np.zeros((len(block.requests) + 1, self._savings.size))
        expected[0] = self._expected_next
        self._expect(block, expected[1:])
        self._expected_next = expected[-1].copy()
        prices = self._follow_leader(block, expected, what_if)
        return self._pack(expected[1:] * (self._savings - prices[:, None] * self._claims))

    def _look_ahead(self, planner: Planner, block: Block, what_if: WhatIf) -> Bools:
        paths = np.zeros((len(block.requests), STEPS, self._savings.size))
        self._expect_paths(block, paths)
        expected = np.concatenate([self._expected_next[None], paths[:, 0]])
        self._expected_next = expected[-1].copy()
        worth = self._measure_worth(block, expected, what_if)
        caches, inexact = planner.plan(block.first, block.counts, paths, worth)
        self.inexact_packings += inexact
        return caches

    def _measure_worth(self, block: Block, expected: Floats, what_if: WhatIf) -> Floats:
        """(row, task) what a hit saves, once that row has been seen.

        It is weighed against the price of loading, so its scale matters as well as its order:
        where users crowd each other out, it shrinks to what the trials really saved.
        """
        rows, history = self._trial_rows(block), [self._evidence]
        if rows.size:
            savings, claims = expected[rows] * self._savings, expected[rows] * self._claims
            caches, costs = zip(*self._try_prices(rows, savings, claims, what_if), strict=True)
            uncached = what_if(rows, np.zeros_like(caches[0]))
            for trial, tried in enumerate(np.transpose(costs)):
                self._regret = _REGRET_KEPT * self._regret + (tried - tried[0])
                leader, (price, saved, reckoned) = self._regret.argmin(), history[-1]
                price += (1 - _PRICE_KEPT) * (self._prices[leader] - price)
                hits = block.counts[rows[trial], 1:] * caches[leader][trial]
                saved = _REGRET_KEPT * saved + uncached[trial] - tried[leader]
                hoped = (hits * (self._savings - price * self._claims)).sum()
                history.append(np.array([price, saved, _REGRET_KEPT * reckoned + hoped]))
        self._evidence = history[-1]
        prices, saved, reckoned = np.transpose(history)
        overrated = (saved > 0) & (saved < reckoned)
        scales = np.divide(saved, reckoned, out=np.ones(saved.size), where=overrated)
        worth = scales[:, None] * (self._savings - prices[:, None] * self._claims)
        return worth[np.searchsorted(rows, np.arange(len(block.requests)), side="right")]

    def _follow_leader(self, block: Block, expected: Floats, what_if: WhatIf) -> Floats:
        """(row) the best price so far, once that row has been seen."""
        leaders = [self._regret.argmin()]
        rows = self._trial_rows(block)
        if rows.size:
            savings, claims = expected[rows] * self._savings, expected[rows] * self._claims
            tried = [costs for _, costs in self._try_prices(rows, savings, claims, what_if)]
            for costs in np.transpose(tried):
                self._regret = _REGRET_KEPT * self._regret + (costs - costs[0])
                leaders.append(self._regret.argmin())
        trials_seen = np.searchsorted(rows, np.arange(len(block.requests)), side="right")
        return self._prices[leaders][trials_seen]

    def _trial_rows(self, block: Block) -> Int64s:
        rows = []
        while (row := self._next_trial - block.first) < len(block.requests):
            rows.append(row)
            active = block.requests.shape[1] - int(block.counts[row, 0])
            self._next_trial += _slots_to_next_trial(self._next_trial, active, self._savings.size)
        return np.array(rows, np.int64)

    def get_state(self) -> State:
        return {
            "prices": self._prices.copy(),  # not read back: it labels `regret`
            "regret": self._regret.copy(),
            "next_trial": np.array(self._next_trial),
            "expected_next": self._expected_next.copy(),
            "inexact_packings": np.array(self.inexact_packings),
        } | {name: array.copy() for name, array in self._lookahead_arrays().items()}

    def set_state(self, state: State) -> None:
        self._regret[:] = state["regret"]
        self._next_trial = int(state["next_trial"])
        self._expected_next[:] = state["expected_next"]
        self.inexact_packings = int(state["inexact_packings"])
        for name, array in self._lookahead_arrays().items():
            array[:] = state[name]

    def _lookahead_arrays(self) -> State:
        return self._planner.arrays() | {"evidence": self._evidence} if self._planner else {}


def _parts(block: Block, what_if: WhatIf, rows: int) -> Iterator[tuple[Block, WhatIf]]:
    for start in range(0, len(block.requests), rows):

        def shifted(within: Int64s, caches: Bools, start: int = start) -> Floats:
            return what_if(within + start, caches)

        previous, cut = (
            block.requests[start - 1] if start else block.previous,
            slice(start, start + rows),
        )
        arrays = block.requests[cut], block.gains[cut], block.counts[cut]
        yield Block(block.first + start, previous, *arrays), shifted


def _slots_to_next_trial(slot: int, active: int, tasks: int) -> int:
    work = max(active + tasks // 10, 20)  # of one game and one knapsack, in users
    return 1 + min(slot, min(slot, _SLOTS_OF_THINNING) * work // _WORK_THAT_DOUBLES_GAPS)


class Forecast(_PriceFollower):
    """Learns what follows each request, and caches what is expected to save the most cost."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        tasks = self._savings.size
        self._chain = LearnedChain(tasks)
        self._mixture = Mixture(np.zeros((PARTS, tasks + 1)), np.zeros(PARTS), np.zeros(PARTS))

    def _expect(self, block: Block, expected: Floats) -> None:
        self._chain.buckets = predict(
            self._chain.buckets,
            self._chain.sources,
            self._mixture,
            block.first,
            block.previous,
            block.requests,
            block.counts,
            expected,
        )

    def _expect_paths(self, block: Block, paths: Floats) -> None:
        self._chain.buckets = predict_paths(
            self._chain.buckets,
            self._chain.sources,
            self._mixture,
            block.first,
            block.previous,
            block.requests,
            block.counts,
            self._setup.scenario.cache_period,
            paths,
        )

    def get_state(self) -> State:
        mixture = {name: array.copy() for name, array in self._mixture._asdict().items()}
        return super().get_state() | self._chain.get_state() | mixture

    def set_state(self, state: State) -> None:
        super().set_state(state)
        self._chain.set_state(state)
        for name, array in self._mixture._asdict().items():
            array[:] = state[name]


class Genie(_PriceFollower):
    """A reference: `forecast`, given the true chain, or the true popularity."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._chain = RequestChain(setup.scenario)
        self._zipf = Popularity(setup.scenario) if setup.scenario.requests == "zipf" else None

    def _expect(self, block: Block, expected: Floats) -> None:
        if self._zipf is None:
            expected[:] = self._chain.expected(block.counts)[:, 1:]
        else:
            shares = self._zipf.shares(block.first + 1, len(expected))
            expected[:] = shares[:, 1:] * block.counts.sum(axis=-1, keepdims=True)

    def _expect_paths(self, block: Block, paths: Floats) -> None:
        users = block.counts.astype(np.float64)
        for step in range(STEPS):
            users = self._chain.expected(users)
            paths[:, step] = users[:, 1:]


class Clairvoyant(PricingPolicy):
    """A reference that sees a slot's requests and gains, and plays it at every price."""

    sees_ahead = True

    def plan(self, block: Block, what_if: WhatIf) -> Bools:
        rows = np.arange(len(block.requests))
        savings, claims = np.zeros((2, rows.size, self._savings.size))
        add_actual(self._setup._model, block.requests, block.gains, savings, claims)
        best, least = np.zeros(savings.shape, np.bool_), np.full(rows.size, np.inf)
        for caches, costs in self._try_prices(rows, savings, claims, what_if):
            better = costs < least
            best[better], least[better] = caches[better], costs[better]
        return best

    def get_state(self) -> State:
        return {"inexact_packings": np.array(self.inexact_packings)}

    def set_state(self, state: State) -> None:
        self.inexact_packings = int(state["inexact_packings"])
