"""Looking ahead where loading matters, for any policy that can predict several slots' requests."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from fastmec._kernels.caches.lookahead import (
    Plans,
    Rules,
    appraise,
    best_strategy,
    link_of,
    persistence,
    plan_rows,
)
from fastmec._kernels.caches.reloading import repack
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s
from fastmec._policies.cache import bytes_a_slot
from fastmec._policies.protocol import State
from fastmec._scenario.model import Scenario

# The horizon in cache periods, and the margin: see `Rules`. Each costs a knapsack a slot.
STRATEGIES = ((1.6, 0.1), (4.0, 0.1), (12.0, 0.1), (100.0, 0.25))
KEEPING = (1.0, 0.0)  # replaces the first where only a price binds: see `Rules`
STATIC = (0.0, 0.0)  # stands for `static`'s strategy, which has neither
_LONGEST_WAIT = 1024  # slots; a slower load counts as taking this long


class Planner:
    def __init__(
        self,
        rate: int,
        period: int,
        sizes: Int64s,
        capacity: int,
        budget: int,
        price: float,
        strategies: Sequence[tuple[float, float]] = STRATEGIES,
    ) -> None:
        horizons, margins = np.array(strategies).T.copy()
        weights = _weight_from(horizons, period)
        self.rules = Rules(
            rate,
            period,
            sizes.copy(),
            capacity,
            budget,
            price,
            weights,
            margins,
            strategies[0] == KEEPING,
        )
        self._strategies = (*strategies, STATIC)
        caches, tasks = len(self._strategies) + 1, sizes.size
        self.plans = Plans(
            wanted=np.zeros((caches, tasks), np.bool_),
            held=np.zeros((caches, tasks), np.bool_),
            missing=np.zeros((caches, tasks), np.int64),
            queue=np.zeros((caches, tasks + 2), np.int32),
            charges=np.zeros(caches),
            leads=np.zeros(caches - 1),
            variances=np.zeros(caches - 1),
            totals=np.zeros(tasks),
            rent=np.zeros(1),
        )

    @classmethod
    def of(cls, scenario: Scenario, sizes: Int64s) -> Self:
        limits = scenario.cache_size, scenario.knapsack_budget
        rate, period = bytes_a_slot(scenario), scenario.cache_period
        price_alone = scenario.backhaul_rate is None and period == 1
        strategies = (KEEPING, *STRATEGIES[1:]) if price_alone else STRATEGIES
        return cls(rate, period, sizes, *limits, scenario.fetch_price, strategies)

    def plan(self, first: int, counts: Int32s, paths: Floats, worth: Floats) -> tuple[Bools, int]:
        """The wish after each row, and the packings that were inexact. See `plan_rows`."""
        caches = np.empty(worth.shape, np.bool_)
        return caches, plan_rows(self.rules, self.plans, first, counts, paths, worth, caches)

    def strategy(self) -> tuple[float, float]:
        """The horizon and the margin in use."""
        return self._strategies[best_strategy(self.plans)]

    def advise(
        self, static: bool, slots: int, held: Bools, lacking: Int64s, path: Floats, worth: Floats
    ) -> tuple[Floats, Bools, bool]:
        """One choice from a given cache, by the first strategy or `static`'s.

        Returns the values, the wish, and whether its packing is proven optimal.
        """
        rules, totals, link = self.rules, self.plans.totals, link_of(self.rules, self.plans, 0)
        link.wanted[:], link.missing[:] = held | (lacking > 0), lacking
        values, wish = np.empty(worth.size), np.empty(worth.size, np.bool_)
        strategy, fading = len(rules.margins) * static, persistence(path, totals, slots)
        appraise(rules, link, strategy, slots, self.plans, path, fading, worth, values)
        return values, wish, repack(link, values, rules.capacity, rules.budget, wish)

    def arrays(self) -> State:
        """Its own memory: writing to these restores it."""
        return {f"plans_{name}": array for name, array in self.plans._asdict().items()}

    def set_state(self, state: State) -> None:
        for name, array in self.arrays().items():
            array[:] = state[name]


def _weight_from(horizons: Floats, period: int) -> Floats:
    """A wish stands for a whole period, so the discount falls only from one to the next."""
    periods, within = np.divmod(np.arange(_LONGEST_WAIT + 1), period)
    return (1 - 1 / horizons[:, None]) ** periods * (period * horizons[:, None] - within)
