"""What `forecast` and its references share: tasks' savings, and a ladder of prices for a channel.

A cached task is worth the cost that it saves, less a price for each channel that its users then
claim. The right price depends on the crowd and on the solver, so it is found by trial. All
cells have the same price.
"""

from collections.abc import Iterator

import numpy as np

from fastmec._kernels.caches.filling import pack_cells
from fastmec._kernels.caches.large_knapsack import search_for
from fastmec._kernels.placement.in_turn import pack_in_turn
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s
from fastmec._policies.effects import typical_effects
from fastmec._policies.neighbourhood import coverage_of
from fastmec._policies.protocol import BlockPolicy, Setup, WhatIf

# Each price above zero makes this share of the tasks not worth a channel.
_SHARES_PRICED_OUT = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.998)


class PricingPolicy(BlockPolicy):
    """Subclasses say how many requests to expect, and which price to take."""

    def start(self, setup: Setup) -> None:
        self._setup = setup
        self._savings, self._claims, self._kinds, self._kept = typical_effects(setup)
        self._prices = _ladder(self._savings, self._claims)
        self._forwards = setup.neighbours.size > 0
        self.inexact_packings = 0

    def _pack(self, values: Floats, start: int = 0) -> tuple[Bools, int]:
        """The best caches for `values` (row, cell from `start`, task), and how many are inexact."""
        setup, caches = self._setup, np.empty(values.shape, np.bool_)
        sizes = setup.software_bytes
        limits = setup.cell_cache_size[start:], search_for(sizes, setup.scenario.knapsack_budget)
        return caches, pack_cells(np.ascontiguousarray(values), sizes, *limits, caches)

    def _pack_jointly(self, values: Floats) -> tuple[Bools, int]:
        """The same for the first cells, where sites forward. Each row starts from empty caches."""
        setup, caches, inexact = self._setup, np.empty(values.shape, np.bool_), 0
        coverage = coverage_of(setup, self._kept, cells := values.shape[1])
        # Copies can be written to, and so share the kernel that `place` has compiled.
        sizes, capacities = setup.software_bytes.copy(), setup.cell_cache_size[:cells].copy()
        budget, no_noise = setup.scenario.knapsack_budget, np.empty(0)
        for row, own in enumerate(np.ascontiguousarray(values)):
            coverage.caches[:], coverage.holders[:] = False, 0
            inexact += pack_in_turn(coverage, own, sizes, capacities, budget, no_noise)
            caches[row] = coverage.caches
        return caches, inexact

    def _try_prices(
        self, rows: Int64s, counts: Int32s, savings: Floats, claims: Floats, what_if: WhatIf
    ) -> Iterator[tuple[Bools, Floats]]:
        """For each price, rising: the caches that it gives for `rows`, and their costs there.

        A row is played again only if its hits change, which `counts` (row, cell, task + 1) tell.
        """
        costs, requested = np.empty(rows.size), counts[rows, : savings.shape[1], 1:] > 0
        requested |= self.own_solver or self._forwards
        pack, last = self._pack_jointly if self._forwards else self._pack, None
        for price in self._prices:
            caches, inexact = pack(savings - price * claims)
            self.inexact_packings += inexact
            hits = caches & requested
            fresh = np.full(rows.size, True) if last is None else (hits != last).any((1, 2))
            if fresh.any():
                costs[fresh] = what_if(rows[fresh], caches[fresh])
            last = hits
            yield caches, costs.copy()


def _ladder(savings: Floats, claims: Floats) -> Floats:
    break_even = np.unique(savings[claims > 0] / claims[claims > 0])
    # Halfway between two tasks, so that none is left with a worth of zero give or take rounding.
    between = (break_even[:-1] + break_even[1:]) / 2
    if between.size == 0:
        return np.zeros(1)
    return np.unique([0.0, *np.quantile(between, _SHARES_PRICED_OUT, method="nearest")])
