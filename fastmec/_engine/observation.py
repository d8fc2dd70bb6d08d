"""What a policy sees of the slot that has just ended."""

import numpy as np
from numpy.typing import ArrayLike

from fastmec._engine.system import SlotBlock
from fastmec._errors import InputError
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s
from fastmec._kernels.totals import Outcome
from fastmec._plugins import as_numbers
from fastmec._policies.cache import Cache

_NOTHING_LOADING = np.zeros(0, np.int64), np.zeros(0, np.int64)


class SlotObservation:
    """Loads the cache for a slot, and plays it. What a policy does not ask for costs nothing."""

    def __init__(
        self,
        slots: SlotBlock,
        row: int,
        cache: Cache,
        wish: Bools,
        by_user: bool = False,
        histogram: bool = False,
    ) -> None:
        self.slots, self.row, self._sizes = slots, row, cache.links.sizes
        self._rows, self.slot = slots.rows[row : row + 1], slots.block.first + row
        self.held, self.fetched = cache.load(self.slot, wish[None])
        self.fetched_bytes: int = sum(self.fetched.tolist()[0])
        self._loading = cache.loading() if cache.under_way else _NOTHING_LOADING
        self._charge = slots.scenario.fetch_price * self.fetched_bytes
        self.outcome = slots.play(self._rows, self.held, by_user, histogram)
        cost, self.energy, self.delay, *_ = self.outcome.totals.item()
        self.cost: float = cost + self._charge

    @property
    def requests(self) -> Int32s:
        return self.slots.block.requests[self.row].copy()

    @property
    def counts(self) -> Int32s:
        return self.slots.block.counts[self.row, 1:].copy()

    @property
    def gains(self) -> Floats:
        return self.slots.block.gains[self.row].copy()

    @property
    def cache(self) -> Bools:
        return self.held[0].copy()

    @property
    def wanted(self) -> Bools:
        wanted = self.cache
        wanted.flat[self._loading[0]] = True
        return wanted

    @property
    def loaded_bytes(self) -> Int64s:
        loaded, (entries, missing) = self._sizes * self.wanted, self._loading
        loaded.flat[entries] -= missing
        return loaded

    @property
    def choice(self) -> Int32s:
        return self._by_user.choice[0].copy()

    @property
    def user_energy(self) -> Floats:
        return self._by_user.energy[0].copy()

    @property
    def user_delay(self) -> Floats:
        return self._by_user.delay[0].copy()

    @property
    def user_cost(self) -> Floats:
        return self.slots.scenario.cost(self._by_user.energy[0], self._by_user.delay[0])

    @property
    def saving(self) -> float:
        return self.slots.empty_cost(self.row) - self.cost

    def energy_with(self, cache: ArrayLike) -> float:
        return self._totals_with(cache)[1]

    def cost_with(self, cache: ArrayLike) -> float:
        return self._totals_with(cache)[0] + self._charge

    def _totals_with(self, cache: ArrayLike) -> tuple[float, ...]:
        caches = as_cache(cache, self.slots.cache_shape)[None]
        return self.slots.outcome_if(self._rows, caches).totals.item()

    @property
    def _by_user(self) -> Outcome:
        if not len(self.outcome.choice):
            again = self.slots.play(self._rows, self.held, by_user=True)
            self.outcome = again._replace(
                totals=self.outcome.totals, histogram=self.outcome.histogram
            )
        return self.outcome


def as_cache(given: ArrayLike, shape: tuple[int, ...]) -> Bools:
    """A fresh mask, from whatever a policy gave."""
    values = as_numbers(given)
    if values is None or values.shape != shape:
        found = f"{given!r:.60}" if values is None else f"the shape {values.shape}"
        cells = f" in each of the {shape[0]:,} cells" * (len(shape) > 1)
        raise InputError(
            f"a cache is a 0 or 1 for each of the {shape[-1]:,} tasks{cells}, not {found}"
        )
    cache = values.astype(np.bool_, order="C")
    if values.dtype != np.bool_ and (wrong := values != cache).any():
        task = wrong.argmax() % shape[-1]
        raise InputError(f"a cache holds 0 or 1, but task {task} has {values[wrong][0]}")
    return cache
