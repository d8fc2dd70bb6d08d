"""`forecast`, and the two references built like it: `genie` and `clairvoyant`."""

from abc import abstractmethod

import numpy as np

from fastmec._kernels.caches.forecast import PARTS, Mixture, predict
from fastmec._kernels.caches.savings import add_actual
from fastmec._kernels.support.arrays import Bools, Floats, Int64s
from fastmec._kernels.world.block import Block
from fastmec._policies.learned_chain import LearnedChain
from fastmec._policies.pricing import PricingPolicy
from fastmec._policies.protocol import Setup, State, WhatIf
from fastmec._world.chain import RequestChain
from fastmec._world.zipf import Popularity

# Trials thin out as evidence gathers, and faster where they cost more: see `_slots_to_next_trial`.
_WORK_THAT_DOUBLES_GAPS = 5000
_SLOTS_OF_THINNING = 8000
_REGRET_KEPT = 0.998  # at each trial, so that the price can follow a crowd that changes


class _PriceFollower(PricingPolicy):
    """Packs by expected requests, at the price that would have done best in past slots."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._regret = np.zeros(self._prices.size)  # cost over the price of zero, in trials
        self._next_trial = 1
        self._expected_next = np.zeros(self._savings.size)

    @abstractmethod
    def _expect(self, block: Block, expected: Floats) -> None:
        """Fill `expected` (row, task), all zero, with the requests to follow each row."""

    def plan(self, block: Block, what_if: WhatIf) -> Bools:
        # Row i is what was expected of the block's row i, before it came.
        expected = np.zeros((len(block.requests) + 1, self._savings.size))
        expected[0] = self._expected_next
        self._expect(block, expected[1:])
        self._expected_next = expected[-1].copy()
        prices = self._follow_leader(block, expected, what_if)
        return self._pack(expected[1:] * (self._savings - prices[:, None] * self._claims))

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
        }

    def set_state(self, state: State) -> None:
        self._regret[:] = state["regret"]
        self._next_trial = int(state["next_trial"])
        self._expected_next[:] = state["expected_next"]
        self.inexact_packings = int(state["inexact_packings"])


def _slots_to_next_trial(slot: int, active: int, tasks: int) -> int:
    work = max(active + tasks // 10, 20)  # of one game and one knapsack, in users
    return 1 + min(slot, min(slot, _SLOTS_OF_THINNING) * work // _WORK_THAT_DOUBLES_GAPS)


class Forecast(_PriceFollower):
    """Learns what follows each request, and caches what is expected to save the most energy."""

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
