"""Packs groups of players into channels in fractions, which bounds what any packing can save.

All groups are listed where they are few, and otherwise generated from the programme's prices.
Every ceiling on the saving is Lagrange's, which holds at any prices, so neither HiGHS's tolerances
nor a spent budget can make one wrong.
"""

import copy
import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from fastmec._kernels.optimum.pricing import BEST, LIST, SPREAD, find_groups
from fastmec._kernels.optimum.share_bound import share_prices
from fastmec._kernels.support.arrays import Floats, Records
from fastmec._solvers.group_pool import WHOLE, Packing, Pool

# Work is counted in candidates that a search for groups looks at. Budgets are at effort 1.
WORK_A_PLAYER = 2e6
MOST_WORK = 1.2e9
LISTED_A_PLAYER = 48  # members of groups
MOST_LISTED = 60_000  # members of groups
FIRST_ALLOWANCE = 2000  # of work, in the search for one leader's groups
_WORK_AN_ENTRY = 1000  # of a linear programme
_WORK_A_PROGRAMME = 300_000
_LEAST_WORK_A_PLAYER = 60_000  # with less, the programmes could not beat the shares' ceiling
_KEPT_A_PLAYER = 3  # groups, from one programme to the next
_ODD_SET_ROUNDS = 4
_AIM = 2e-4  # a gap not worth more work, as a share of the cost
_SMOOTHING = 0.97, 0.8, 0.4, 0.0  # weights of the best prices so far against the newest


@dataclass
class Budget:
    left: float


class Relaxation:
    """No packing saves more than `ceiling`, and `best` is the best whole one that was met."""

    def __init__(
        self, bidders: Records, noise: float, channels: int, start: Pool, cost: float, effort: float
    ) -> None:
        """`start` is a packing, and `cost` the total under it."""
        self._bidders, self._noise, self.channels, self._effort = bidders, noise, channels, effort
        self.best = self.pool = start
        self.packing: Packing | None = None  # of `pool`
        self.aim = _AIM * cost / effort
        self.budget = Budget(effort * min(WORK_A_PLAYER * len(bidders), MOST_WORK))
        self._allowance, self._listed = FIRST_ALLOWANCE, False
        self._centre = share_prices(bidders, noise, channels)  # the prices of the lowest ceiling
        self.ceiling = float(self._centre[0].sum() + self._centre[1] * channels)

    def solve(self) -> bool:
        """Lower the ceiling, with up to two thirds of the budget. False if that was too little."""
        players = len(self._bidders)
        if self.closed():
            return True
        if self.budget.left < _LEAST_WORK_A_PLAYER * players:
            return False
        room = min(LISTED_A_PLAYER * players, MOST_LISTED)
        listed, _, self._listed = self._find(np.zeros(players), 0.0, LIST, room, room)
        if self._listed:
            self.pool = listed
            return self._add_odd_sets(math.ceil(_ODD_SET_ROUNDS * self._effort))
        self.pool = self.pool.joined(self._spread(self._centre[0], 0.0))
        return self._generate(self.budget.left / 3)

    def without(self, groups: Pool) -> "Relaxation":
        """Solved for the other players and channels, with up to a tenth of the same budget."""
        rest, taken = copy.copy(self), groups.covered()
        rest._bidders = self._bidders.copy()
        rest._bidders["budget"][taken] = 0.0
        rest.channels, rest.ceiling = self.channels - len(groups.savings), np.inf
        rest._centre = np.where(taken, 0.0, self._centre[0]), self._centre[1]
        rest.pool = self.pool.only(np.flatnonzero(taken @ self.pool.members == 0))
        rest.best, rest.packing = self.best.only(np.arange(0)), None
        if rest.channels and self._listed:
            rest._add_odd_sets(0)
        elif rest.channels:
            rest.pool = rest.pool.joined(rest._spread(rest._centre[0], 0.0))
            rest._generate(0.9 * self.budget.left)
        return rest

    def affords(self, programmes: int) -> bool:
        return self.budget.left > programmes * _work_for(self.pool)

    def closed(self) -> bool:
        return bool(self.ceiling - self.best.savings.sum() <= self.aim)

    def _add_odd_sets(self, rounds: int) -> bool:
        """With every group in the pool, its ceiling is the game's."""
        sets = None
        for _ in range(rounds + 1):
            if not (packing := self._pack(self.pool, sets)):
                break
            self.ceiling = min(self.ceiling, packing.ceiling)
            if self.closed() or self.budget.left < 0:
                break
            if not (more := self.pool.overfull_sets(packing.amounts)).shape[0]:
                break
            sets = more if sets is None else vstack([sets, more], "csr")
        return self.packing is not None

    def _generate(self, spare: float) -> bool:
        """Column generation, until only `spare` is left of the budget. False if that ended it.

        Prices are smoothed towards the best so far (Wentges, 1997).
        """
        pool, reached = self.pool, -np.inf
        while packing := self._pack(pool):
            gain, reached = packing.saving - reached, packing.saving
            if gain > self.aim:  # dropping groups without a gain could cycle
                prices = (packing.prices + self._centre[0]) / 2
                pool = _most_valued(pool, prices, packing.amounts, _KEPT_A_PLAYER * len(prices))
            centre, known = self._centre, len(pool.savings)
            for weight in _SMOOTHING:
                prices = weight * centre[0] + (1 - weight) * packing.prices
                floor = weight * centre[1] + (1 - weight) * packing.channel_price
                allowance = min(self._allowance, max(self.budget.left - spare, 0) // len(prices))
                found, ceilings, complete = self._find(prices, floor, BEST, int(allowance))
                ceiling = float(prices.sum() + np.sort(ceilings)[-self.channels :].sum())
                if ceiling < self.ceiling:
                    self.ceiling, self._centre = ceiling, (prices, floor)
                if self.ceiling - reached <= self.aim:
                    return True
                pool = pool.joined(found).joined(self._spread(prices, floor))
            if complete and len(pool.savings) == known and gain <= self.aim:
                return True  # what is left of the gap is HiGHS's tolerance
            if self.budget.left < spare:
                break
            if not complete and gain < (self.ceiling - reached) / 10:
                self._allowance = min(4 * self._allowance, int(self.budget.left))
        return False

    def _spread(self, prices: Floats, floor: float) -> Pool:
        return self._find(prices, floor, SPREAD, FIRST_ALLOWANCE)[0]

    def _find(
        self, prices: Floats, floor: float, mode: int, allowance: int, room: int | None = None
    ) -> tuple[Pool, Floats, bool]:
        limits = allowance, 32 * len(prices) if room is None else room
        found, ceilings, work, complete = find_groups(
            self._bidders, self._noise, prices, floor, mode, limits
        )
        self.budget.left -= work
        return Pool.of(found, len(prices)), ceilings, complete

    def _pack(self, pool: Pool, odd_sets: csr_array | None = None) -> Packing | None:
        """Solve the programme over this pool, and round its answer."""
        self.budget.left -= _work_for(pool)
        if packing := pool.pack(self.channels, *self._centre, odd_sets):
            self.pool, self.packing = pool, packing
            self.best = self.best.or_better(pool.disjoint(pool.by_amount(packing), self.channels))
        return packing


def _work_for(pool: Pool) -> int:
    return _WORK_A_PROGRAMME + _WORK_AN_ENTRY * int(pool.members.nnz)


def _most_valued(pool: Pool, prices: Floats, amounts: Floats, spares: int) -> Pool:
    """The groups that have an amount, and this many more."""
    values, used = pool.values(prices), np.flatnonzero(amounts > WHOLE)
    values[used] = np.inf
    return pool.only(np.argsort(-values, kind="stable")[: len(used) + spares])
