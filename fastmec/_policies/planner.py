"""Looking ahead where loading matters, for any policy that can predict several slots' requests."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fastmec._kernels.caches.large_knapsack import search_for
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
from fastmec._kernels.placement.coverage import Coverage, empty_coverage
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s
from fastmec._policies.cache import bytes_by_cell
from fastmec._scenario.loading import loads_at_once
from fastmec._scenario.model import Scenario
from fastmec._state import State

# The horizon in cache periods, and the margin: see `Rules`. Each costs a knapsack a slot.
STRATEGIES = ((1.6, 0.1), (4.0, 0.1), (12.0, 0.1), (100.0, 0.25))
KEEPING = (1.0, 0.0)  # replaces the first where only a price binds: see `Rules`
STATIC = (0.0, 0.0)  # stands for `static`'s strategy, which has neither
_LONGEST_WAIT = 1024  # slots; a slower load counts as taking this long
_CELLS_A_SAMPLE = 8  # one cell in this many has trial caches, up to the next number
_MOST_SAMPLES = 32
_EACH_ALONE = empty_coverage(np.empty((0, 0)), 0, np.empty(0))


class Planner:
    """`rate` (bytes a slot), `capacity` and `kinds` are by cell; a number stands for one cell.

    Given a `coverage`, the sites plan jointly.
    """

    def __init__(
        self,
        rate: ArrayLike,
        period: int,
        sizes: Int64s,
        capacity: ArrayLike,
        budget: int,
        price: float,
        strategies: Sequence[tuple[float, float]] = STRATEGIES,
        kinds: ArrayLike | None = None,
        coverage: Coverage | None = None,
    ) -> None:
        self.joint, self._coverage = coverage is not None, coverage or _EACH_ALONE
        horizons, margins = np.array(strategies).T.copy()
        weights = _weight_from(horizons, period)
        capacities = np.array(capacity, np.int64, ndmin=1)
        cells = len(capacities)
        self.rules = Rules(
            np.array(rate, np.int64, ndmin=1),
            period,
            sizes.copy(),
            capacities,
            np.zeros(cells, np.int32) if kinds is None else np.array(kinds, np.int32),
            search_for(sizes, budget),
            price,
            weights,
            margins,
            strategies[0] == KEEPING,
        )
        self._strategies = (*strategies, STATIC)
        self._samples = min(max(cells // _CELLS_A_SAMPLE, 1), _MOST_SAMPLES)
        caches, tasks = self._samples * len(self._strategies) + cells, sizes.size
        self.plans = Plans(
            wanted=np.zeros((caches, tasks), np.bool_),
            held=np.zeros((caches, tasks), np.bool_),
            missing=np.zeros((caches, tasks), np.int64),
            queue=np.zeros((caches, tasks + 2), np.int32),
            charges=np.zeros(caches),
            leads=np.zeros(len(self._strategies)),
            variances=np.zeros(len(self._strategies)),
            totals=np.zeros((cells, tasks)),
            rent=np.zeros(cells),
            first_trial=np.full(cells, -1, np.int32),
        )
        self._choose_sample(np.ones(cells, np.int64))

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        sizes: Int64s,
        capacities: Int64s,
        rates: Floats,
        kinds: ArrayLike | None = None,
        coverage: Coverage | None = None,
    ) -> Self:
        """With a Setup's `cell_cache_size` and `cell_backhaul_rate`."""
        period, limits = scenario.cache_period, (scenario.knapsack_budget, scenario.fetch_price)
        only_priced = loads_at_once(scenario, rates).all()
        strategies = (KEEPING, *STRATEGIES[1:]) if only_priced else STRATEGIES
        rate = bytes_by_cell(scenario, rates)
        return cls(rate, period, sizes, capacities, *limits, strategies, kinds, coverage)

    def plan(
        self, first: int, counts: Int32s, paths: Floats, worth: Floats, start: int = 0
    ) -> tuple[Bools, int]:
        """The wishes after each row, and the packings that were inexact. See `plan_rows`.

        With one cell, or one kind, an array may lack that axis; the wishes then follow `paths`.
        """
        rows, tasks = len(paths), paths.shape[-1]
        counts, worth = counts.reshape(rows, -1, tasks + 1), worth.reshape(rows, -1, tasks)
        by_cell = paths.reshape(rows, -1, *paths.shape[-2:])
        if first == start == 0:
            self._choose_sample(counts[0].sum(axis=1))
        caches = np.empty((*by_cell.shape[:2], tasks), np.bool_)
        own = self.rules, self.plans, self._coverage
        inexact = plan_rows(*own, first, counts, start, by_cell, worth, caches)
        return caches.reshape(*paths.shape[:-2], tasks), inexact

    def _choose_sample(self, users: Int64s) -> None:
        """The cells of evenly spaced users, so that empty cells are passed over."""
        if self.joint:  # A site's users are then all that it serves, so bare sites have none.
            so_far = np.append(0, users[self._coverage.served].cumsum())
            users = np.diff(so_far[self._coverage.starts])
        if users.any():
            ranks = (np.arange(self._samples) + 0.5) / self._samples * users.sum()
            cells = np.unique(np.searchsorted(users.cumsum(), ranks))
            self.plans.first_trial[:] = -1
            self.plans.first_trial[cells] = len(self._strategies) * np.arange(len(cells))

    def strategy(self) -> tuple[float, float]:
        """The horizon and the margin in use."""
        return self._strategies[best_strategy(self.plans)]

    def advise(
        self, static: bool, slots: int, held: Bools, lacking: Int64s, path: Floats, worth: Floats
    ) -> tuple[Floats, Bools, bool]:
        """One choice for cell 0 from a given cache, by the first strategy or `static`'s.

        Returns the values, the wish, and whether its packing is proven optimal.
        """
        rules, totals, link = (
            self.rules,
            self.plans.totals[0],
            link_of(self.rules, self.plans, 0, 0),
        )
        link.wanted[:], link.missing[:] = held | (lacking > 0), lacking
        values, wish = np.empty(worth.size), np.empty(worth.size, np.bool_)
        strategy, fading = len(rules.margins) * static, persistence(path, totals, slots)
        past = slots, totals, self.plans.rent[0]
        appraise(rules, link, strategy, past, path, fading, worth, values)
        return values, wish, repack(link, values, rules.capacity[0], rules.search, wish)

    def arrays(self) -> State:
        """Its own memory: writing to these restores it."""
        arrays = {f"plans_{name}": array for name, array in self.plans._asdict().items()}
        if self.joint:
            arrays |= {"joint_caches": self._coverage.caches, "holders": self._coverage.holders}
        return arrays

    def set_state(self, state: State) -> None:
        for name, array in self.arrays().items():
            array[:] = state[name]


def _weight_from(horizons: Floats, period: int) -> Floats:
    """A wish stands for a whole period, so the discount falls only from one to the next."""
    periods, within = np.divmod(np.arange(_LONGEST_WAIT + 1), period)
    return (1 - 1 / horizons[:, None]) ** periods * (period * horizons[:, None] - within)
