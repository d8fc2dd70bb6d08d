"""What a policy sees of a network's slot: all of it, or one cell's part."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fastmec._engine.observation import SlotObservation, as_cache
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s


class NetworkView:
    """The engine's `NetworkObservation`. It has a cell axis even where there is one cell."""

    def __init__(self, seen: SlotObservation) -> None:
        self.whole, self._slots, self._row = seen, seen.slots, seen.row
        self._shape = seen.slots.places.counts.shape[1], seen.slots.tasks
        self.slot, self.energy, self.delay, self.cost = (
            seen.slot,
            seen.energy,
            seen.delay,
            seen.cost,
        )

    def __getattr__(self, name: str) -> object:
        """What is by user, or for the whole network, is as in one cell."""
        if name.startswith("_") or name == "whole":
            raise AttributeError(name)
        return getattr(self.whole, name)

    @property
    def site(self) -> Int32s:
        site = self._slots.places.site[self._row]
        return site.copy() if len(site) else np.zeros(self._slots.scenario.users, np.int32)

    @property
    def counts(self) -> Int32s:
        return self._slots.places.counts[self._row, :, 1:].copy()

    @property
    def cache(self) -> Bools:
        return self.whole.cache.reshape(self._shape)

    @property
    def wanted(self) -> Bools:
        return self.whole.wanted.reshape(self._shape)

    @property
    def loaded_bytes(self) -> Int64s:
        return self.whole.loaded_bytes.reshape(self._shape)

    @property
    def cell_fetched_bytes(self) -> Int64s:
        return self.whole.fetched[0].copy()

    @property
    def cell_energy(self) -> Floats:
        return self._by_cell(self.whole.user_energy)

    @property
    def cell_delay(self) -> Floats:
        return self._by_cell(self.whole.user_delay)

    @property
    def cell_cost(self) -> Floats:
        return self._by_cell(self.whole.user_cost) + self._charges

    @property
    def cell_saving(self) -> Floats:
        return self.cell_cost_with(np.zeros(self._shape, np.bool_)) - self._charges - self.cell_cost

    def cell_cost_with(self, caches: ArrayLike) -> Floats:
        return self._slots.scenario.cost(*self.cell_figures_with(caches)) + self._charges

    def cell_figures_with(self, caches: ArrayLike) -> tuple[Floats, Floats]:
        """Joules and seconds, by cell."""
        outcome = self._slots.outcome_if(np.array([self._row]), self._checked(caches)[None], True)
        return self._by_cell(outcome.energy[0]), self._by_cell(outcome.delay[0])

    def energy_with(self, caches: ArrayLike) -> float:
        return self.whole.energy_with(self._checked(caches))

    def cost_with(self, caches: ArrayLike) -> float:
        return self.whole.cost_with(self._checked(caches))

    @property
    def _charges(self) -> Floats:
        return self._slots.scenario.fetch_price * self.whole.fetched[0]

    def _checked(self, caches: ArrayLike) -> Bools:
        return as_cache(caches, self._shape).reshape(self._slots.cache_shape)

    def _by_cell(self, by_user: Floats) -> Floats:
        return np.asarray(np.bincount(self.site, by_user, self._shape[0]), np.float64)


class SharedFigures:
    """Works each of a network's figures out once, however many cells ask for it."""

    def __init__(self, seen: NetworkView) -> None:
        self.seen = seen

    def __getattr__(self, name: str) -> np.ndarray:
        if name.startswith("_") or name == "seen":
            raise AttributeError(name)
        setattr(self, name, value := getattr(self.seen, name))
        return value


class CellView:
    """An `Observation` of one cell. The users of other cells appear idle."""

    def __init__(self, network: SharedFigures, cell: int) -> None:
        self._network, self._cell, self.slot = network, cell, network.seen.slot

    @cached_property
    def _here(self) -> Bools:
        return self._network.site == self._cell

    requests = property(lambda self: self._network.requests * self._here)
    gains = property(lambda self: self._network.gains.copy())
    choice = property(lambda self: self._network.choice * self._here)
    user_energy = property(lambda self: self._network.user_energy * self._here)
    user_delay = property(lambda self: self._network.user_delay * self._here)
    user_cost = property(lambda self: self._network.user_cost * self._here)
    counts = property(lambda self: self._network.counts[self._cell].copy())
    cache = property(lambda self: self._network.cache[self._cell].copy())
    wanted = property(lambda self: self._network.wanted[self._cell].copy())
    loaded_bytes = property(lambda self: self._network.loaded_bytes[self._cell].copy())
    fetched_bytes = property(lambda self: int(self._network.cell_fetched_bytes[self._cell]))
    energy = property(lambda self: float(self._network.cell_energy[self._cell]))
    delay = property(lambda self: float(self._network.cell_delay[self._cell]))
    cost = property(lambda self: float(self._network.cell_cost[self._cell]))
    saving = property(lambda self: float(self._network.cell_saving[self._cell]))

    def energy_with(self, cache: ArrayLike) -> float:
        return float(self._network.seen.cell_figures_with(self._caches_with(cache))[0][self._cell])

    def cost_with(self, cache: ArrayLike) -> float:
        return float(self._network.seen.cell_cost_with(self._caches_with(cache))[self._cell])

    def _caches_with(self, cache: ArrayLike) -> Bools:
        caches = self._network.cache.copy()
        caches[self._cell] = as_cache(cache, caches.shape[1:])
        return caches
