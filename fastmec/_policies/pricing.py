"""What `forecast` and its references share: tasks' savings, and a ladder of prices for a channel.

A cached task is worth the cost that it saves, less a price for each channel that its users then
claim. The right price depends on the crowd and on the solver, so it is found by trial.
"""

from collections.abc import Iterator

import numpy as np

from fastmec._kernels.caches.knapsack import pack_rows
from fastmec._kernels.caches.savings import add_typical
from fastmec._kernels.support.arrays import Bools, Floats, Int64s
from fastmec._policies.protocol import BlockPolicy, Setup, WhatIf
from fastmec._world.radio import fading_exceeded

# Each price above zero makes this share of the tasks not worth a channel.
_SHARES_PRICED_OUT = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.998)
_TYPICAL_USERS = 16
_TYPICAL_FADES = 16
_MOST_USERS_SORTED = 4096


class PricingPolicy(BlockPolicy):
    """Subclasses say how many requests to expect, and which price to take."""

    def start(self, setup: Setup) -> None:
        self._setup = setup
        self._savings, self._claims = typical_effects(setup)
        self._prices = _ladder(self._savings, self._claims)
        self.inexact_packings = 0

    def _pack(self, values: Floats) -> Bools:
        """The best cache for each row of `values`."""
        scenario, sizes = self._setup.scenario, self._setup.software_bytes
        caches = np.empty(values.shape, np.bool_)
        self.inexact_packings += pack_rows(
            values, sizes, scenario.cache_size, scenario.knapsack_budget, caches
        )
        return caches

    def _try_prices(
        self, rows: Int64s, savings: Floats, claims: Floats, what_if: WhatIf
    ) -> Iterator[tuple[Bools, Floats]]:
        """For each price, rising: the caches that it gives for `rows`, and their costs there."""
        costs = np.empty(rows.size)
        last = None
        for price in self._prices:
            caches = self._pack(savings - price * claims)
            fresh = np.full(rows.size, True) if last is None else (caches != last).any(axis=1)
            if fresh.any():
                costs[fresh] = what_if(rows[fresh], caches[fresh])
            last = caches
            yield caches, costs.copy()


def typical_effects(setup: Setup) -> tuple[Floats, Floats]:
    """By task, for one request from a typical user: the cost saved, and the channels claimed."""
    savings, claims = np.zeros((2, setup.cycles.size))
    add_typical(setup._model, *_typical_users(setup), savings, claims)
    return savings, claims


def _typical_users(setup: Setup) -> tuple[Int64s, Floats]:
    """Users and gains, at even quantiles of the users' mean signals and of the fading."""
    stride = -(-setup.mean_gain.size // _MOST_USERS_SORTED)
    gains, powers = setup.mean_gain[::stride], setup.tx_power[::stride]
    ranks = (_midpoints(_TYPICAL_USERS) * gains.size).astype(np.int64)
    users = np.argsort(gains * powers, kind="stable")[ranks]
    faded = setup.scenario.fading != "none"
    fades = fading_exceeded(setup.scenario, _midpoints(_TYPICAL_FADES if faded else 1))
    return np.repeat(users * stride, fades.size), np.outer(gains[users], fades).ravel()


def _midpoints(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


def _ladder(savings: Floats, claims: Floats) -> Floats:
    break_even = np.unique(savings[claims > 0] / claims[claims > 0])
    # Halfway between two tasks, so that none is left with a worth of zero give or take rounding.
    between = (break_even[:-1] + break_even[1:]) / 2
    if between.size == 0:
        return np.zeros(1)
    return np.unique([0.0, *np.quantile(between, _SHARES_PRICED_OUT, method="nearest")])
