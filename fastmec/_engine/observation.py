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
        self._slots, self._row, self._sizes = slots, row, cache.link.sizes
        self._rows, self.slot = slots.rows[row : row + 1], slots.block.first + row
        self.held, fetched = cache.load(self.slot, wish[None])
        self.fetched_bytes: int = fetched.item()
        self._loading = cache.loading() if cache.link.queue[0] else _NOTHING_LOADING
        self._charge = slots.scenario.fetch_price * self.fetched_bytes
        self.outcome = slots.play(self._rows, self.held, by_user, histogram)
        cost, self.energy, self.delay, *_ = self.outcome.totals.item()
        self.cost: float = cost + self._charge

    @property
    def requests(self) -> Int32s:
        return self._slots.block.requests[self._row].copy()

    @property
    def counts(self) -> Int32s:
        return self._slots.block.counts[self._row, 1:].copy()

    @property
    def gains(self) -> Floats:
        return self._slots.block.gains[self._row].copy()

    @property
    def cache(self) -> Bools:
        return self.held[0].copy()

    @property
    def wanted(self) -> Bools:
        wanted = self.cache
        wanted[self._loading[0]] = True
        return wanted

    @property
    def loaded_bytes(self) -> Int64s:
        loaded, (tasks, missing) = self._sizes * self.wanted, self._loading
        loaded[tasks] -= missing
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
        return self._slots.scenario.cost(self._by_user.energy[0], self._by_user.delay[0])

    @property
    def saving(self) -> float:
        return self._slots.empty_cost(self._row) - self.cost

    def energy_with(self, cache: ArrayLike) -> float:
        return self._totals_with(cache)[1]

    def cost_with(self, cache: ArrayLike) -> float:
        return self._totals_with(cache)[0] + self._charge

    def _totals_with(self, cache: ArrayLike) -> tuple[float, ...]:
        caches = as_cache(cache, self._slots.tasks)[None]
        return self._slots.totals_if(self._rows, caches).item()

    @property
    def _by_user(self) -> Outcome:
        if not len(self.outcome.choice):
            again = self._slots.play(self._rows, self.held, by_user=True)
            self.outcome = again._replace(
                totals=self.outcome.totals, histogram=self.outcome.histogram
            )
        return self.outcome


def as_cache(given: ArrayLike, tasks: int) -> Bools:
    """A fresh mask, from whatever a policy gave."""
    values = as_numbers(given)
    if values is None or values.shape != (tasks,):
        found = f"{given!r:.60}" if values is None else f"the shape {values.shape}"
        raise InputError(f"a cache is a 0 or 1 for each of the {tasks:,} tasks, not {found}")
    cache = values.astype(np.bool_)
    if values.dtype != np.bool_ and (wrong := values != cache).any():
        raise InputError(f"a cache holds 0 or 1, but task {wrong.argmax()} has {values[wrong][0]}")
    return cache
