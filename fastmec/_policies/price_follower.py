"""How `forecast` and `genie` turn expected requests into caches, at a price found by trial."""

from abc import abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from fastmec._kernels.caches.lookahead import STEPS
from fastmec._kernels.placement.coverage import earned_shares
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s
from fastmec._kernels.world.block import Block
from fastmec._kernels.world.places import Places
from fastmec._policies.cell_state import restore, stored
from fastmec._policies.neighbourhood import coverage_of
from fastmec._policies.planner import Planner
from fastmec._policies.pricing import PricingPolicy
from fastmec._policies.protocol import Setup, WhatIf
from fastmec._scenario.limits import MAX_SLOTS
from fastmec._state import State

# Trials thin out as evidence gathers, and faster where they cost more: see `_slots_to_next_trial`.
_WORK_THAT_DOUBLES_GAPS = 5000
_SLOTS_OF_THINNING = 8000
_REGRET_KEPT = 0.998  # at each trial, so that the price can follow a crowd that changes
_PATH_ENTRIES = 2**15  # rows times cells times tasks predicted at once
_SPAN_ENTRIES = 2**13  # a slot of more cells times tasks is planned in spans of cells
_PRICE_KEPT = 0.95  # at each trial: a price that jumped about would cause loads
_TRIAL_USERS = 1000  # prices are tried on the first cells, which have about this many
_FORWARDING_TRIAL_USERS = 3000  # with fewer, too many of the cells lack neighbours and interference
Result = TypeVar("Result")


class PriceFollower(PricingPolicy):
    """Packs by expected requests, at the price that would have done best in past slots."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._regret = np.zeros(self._prices.size)  # cost over the price of zero, in trials
        # With queues a what-if has each request alone, so no trial could show a price to be good.
        self._next_trial = MAX_SLOTS if setup.scenario.queues else 1
        scenario, sizes, rates = setup.scenario, setup.software_bytes, setup.cell_backhaul_rate
        self._span = max(1, _SPAN_ENTRIES // sizes.size)
        users = _FORWARDING_TRIAL_USERS if self._forwards else _TRIAL_USERS
        tried = min(-(-users * len(rates) // scenario.users), len(rates), self._span)
        self._expected_next = np.zeros((tried, sizes.size))
        self._tried_savings = self._savings[self._kinds[:tried]]
        self._tried_claims = self._claims[self._kinds[:tried]]
        self._tried_coverage = coverage_of(setup, self._kept, tried) if self._forwards else None
        self._planner = None
        if setup.loading_matters or self._forwards:
            coverage = coverage_of(setup, self._kept, len(rates)) if self._forwards else None
            sites = setup.cell_cache_size, rates, self._kinds
            self._planner = Planner.of(scenario, sizes, *sites, coverage)
        # Over trials: the smoothed price, and the cost really saved and reckoned to be saved.
        self._evidence = np.zeros(3)

    @abstractmethod
    def _expect(self, block: Block, counts: Int32s, cells: slice, paths: Floats) -> None:
        """Fill `paths` (row, cell, step, task), all zero, with the requests to follow each row.

        `counts` and `paths` are of `cells` alone. Only a block of one row is split by cells.
        """

    def plan(self, block: Block, places: Places, what_if: WhatIf) -> Bools:
        rows, cells = places.counts.shape[:2]
        caches = np.empty((rows, cells, self._savings.shape[1]), np.bool_)
        at_once = max(1, _PATH_ENTRIES // caches[0].size) if self._planner else rows
        at_once = 1 if cells > self._span else at_once
        for start in range(0, rows, at_once):

            def shifted(within: Int64s, tried: Bools, start: int = start) -> Floats:
                return what_if(within + start, tried)

            cut = slice(start, start + at_once)
            plan_part = self._plan_jointly if self._forwards else self._plan_alone
            plan_part(_rows_of(block, cut), places.counts[cut], shifted, caches[cut])
        return caches

    def _plan_jointly(self, block: Block, counts: Int32s, what_if: WhatIf, caches: Bools) -> None:
        """A site needs its neighbours' paths and latest wishes, so threads only predict."""
        assert self._planner
        paths = np.zeros((*caches.shape[:2], STEPS, caches.shape[2]))

        def predict_span(start: int) -> None:
            cells = slice(start, start + self._span)
            self._expect(block, counts[:, cells], cells, paths[:, cells])

        self._by_span(predict_span, counts.shape[1])
        worth = self._worth(block, counts, paths, what_if)
        caches[:], inexact = self._planner.plan(block.first, counts, paths, worth)
        self.inexact_packings += inexact

    def _plan_alone(self, block: Block, counts: Int32s, what_if: WhatIf, caches: Bools) -> None:
        paths = self._paths(block, counts, 0)
        worth = self._worth(block, counts, paths, what_if)

        def plan_span(start: int) -> int:
            own = self._paths(block, counts, start) if start else paths
            cells = slice(start, start + self._span)
            if self._planner:
                planned = self._planner.plan(block.first, counts, own, worth, start)
            else:
                by_cell = worth if len(self._savings) == 1 else worth[:, self._kinds[cells]]
                planned = self._pack(own[:, :, 0] * by_cell, start)
            caches[:, cells], inexact = planned
            return inexact

        self.inexact_packings += sum(self._by_span(plan_span, counts.shape[1]))

    def _by_span(self, work: Callable[[int], Result], cells: int) -> list[Result]:
        """The first span learns from the rows. The others only read that, so threads may share."""
        first, starts = work(0), range(self._span, cells, self._span)
        if min(self.threads, len(starts)) < 2:
            return [first, *map(work, starts)]
        with ThreadPoolExecutor(self.threads, thread_name_prefix="fastmec") as pool:
            return [first, *pool.map(work, starts)]

    def _paths(self, block: Block, counts: Int32s, start: int) -> Floats:
        cells = slice(start, start + self._span)
        rows, width, requests = counts[:, cells].shape
        paths = np.zeros((rows, width, STEPS if self._planner else 1, requests - 1))
        self._expect(block, counts[:, cells], cells, paths)
        return paths

    def _worth(self, block: Block, counts: Int32s, paths: Floats, what_if: WhatIf) -> Floats:
        """(row, kind, task) what a hit saves, once that row has been seen."""
        rows, tried = self._trial_rows(block), len(self._expected_next)
        expected = paths[rows - 1, :tried, 0]  # of each trial's row, before it came
        expected[rows == 0] = self._expected_next
        self._expected_next = paths[-1, :tried, 0].copy()
        trials = self._trials(rows, counts, expected, what_if)
        if self._planner:
            steps, requests = self._price_steps(block.first + rows), counts[rows, :tried, 1:]
            worth = self._measure_worth(rows, trials, steps, requests, what_if)
        else:
            worth = self._savings - self._follow_leader(trials)[:, None, None] * self._claims
        return worth[np.searchsorted(rows, np.arange(len(counts)), side="right")]

    def _trials(
        self, rows: Int64s, counts: Int32s, expected: Floats, what_if: WhatIf
    ) -> list[tuple[Bools, Floats]]:
        effects = expected * self._tried_savings, expected * self._tried_claims
        return list(self._try_prices(rows, counts, *effects, what_if)) if rows.size else []

    def _price_steps(self, slots: Int64s) -> Floats:
        """By trial, the share of the way that the price moves towards the leader.

        Forwarding crowds the channels, so the price must not lag where trials are rare. A trial
        then weighs at least as much as the slots until the next one do among all so far.
        """
        steps = np.full(slots.size, 1 - _PRICE_KEPT)
        if not self._forwards:
            return steps
        return np.maximum(steps, 1 - slots / np.append(slots, self._next_trial)[1:])

    def _measure_worth(
        self,
        rows: Int64s,
        trials: list[tuple[Bools, Floats]],
        steps: Floats,
        counts: Int32s,
        what_if: WhatIf,
    ) -> Floats:
        """(trial, kind, task) what a hit saves, before the trials and after each.

        It is weighed against the price of loading, so its scale matters as well as its order:
        where users crowd each other out, it shrinks to what the trials really saved.
        """
        history = [self._evidence]
        if trials:
            caches, costs = zip(*trials, strict=True)
            uncached = what_if(rows, np.zeros_like(caches[0]))
            for trial, tried in enumerate(np.transpose(costs)):
                self._regret = _REGRET_KEPT * self._regret + (tried - tried[0])
                leader, (price, saved, reckoned) = self._regret.argmin(), history[-1]
                price += steps[trial] * (self._prices[leader] - price)
                cache, coverage = caches[leader][trial], self._tried_coverage
                hits = counts[trial] * (earned_shares(coverage, cache) if coverage else cache)
                saved = _REGRET_KEPT * saved + uncached[trial] - tried[leader]
                hoped = (hits * (self._tried_savings - price * self._tried_claims)).sum()
                history.append(np.array([price, saved, _REGRET_KEPT * reckoned + hoped]))
        self._evidence = history[-1]
        prices, saved, reckoned = np.transpose(history)
        overrated = (saved > 0) & (saved < reckoned)
        scales = np.divide(saved, reckoned, out=np.ones(saved.size), where=overrated)
        return scales[:, None, None] * (self._savings - prices[:, None, None] * self._claims)

    def _follow_leader(self, trials: list[tuple[Bools, Floats]]) -> Floats:
        """The best price so far, before the trials and after each."""
        leaders = [self._regret.argmin()]
        for costs in np.transpose([costs for _, costs in trials]):
            self._regret = _REGRET_KEPT * self._regret + (costs - costs[0])
            leaders.append(self._regret.argmin())
        return self._prices[leaders]

    def _trial_rows(self, block: Block) -> Int64s:
        rows, (cells, tasks) = [], self._expected_next.shape
        while (row := self._next_trial - block.first) < len(block.requests):
            rows.append(row)
            active = block.requests.shape[1] - int(block.counts[row, 0])
            self._next_trial += _slots_to_next_trial(self._next_trial, active, cells, tasks)
        return np.array(rows, np.int64)

    def get_state(self) -> State:
        return {
            "prices": self._prices.copy(),  # not read back: it labels `regret`
            "regret": self._regret.copy(),
            "next_trial": np.array(self._next_trial),
            "inexact_packings": np.array(self.inexact_packings),
            **stored({"expected_next": self._expected_next}),
            **self._lookahead_arrays(),
        }

    def set_state(self, state: State) -> None:
        self._regret[:] = state["regret"]
        self._next_trial = int(state["next_trial"])
        self._expected_next[:] = state["expected_next"]
        self.inexact_packings = int(state["inexact_packings"])
        restore(self._lookahead_arrays(), state)

    def _lookahead_arrays(self) -> State:
        return self._planner.arrays() | {"evidence": self._evidence} if self._planner else {}


def _rows_of(block: Block, cut: slice) -> Block:
    previous = block.requests[cut.start - 1] if cut.start else block.previous
    arrays = block.requests[cut], block.gains[cut], block.counts[cut]
    return Block(block.first + cut.start, previous, *arrays)


def _slots_to_next_trial(slot: int, active: int, cells: int, tasks: int) -> int:
    # In users: a game and a knapsack, or the tried cells' knapsacks where those take longer.
    work = max(active + tasks // 10, cells * (tasks // 10), 20)
    return 1 + min(slot, min(slot, _SLOTS_OF_THINNING) * work // _WORK_THAT_DOUBLES_GAPS)
