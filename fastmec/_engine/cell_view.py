"""What a policy's copy sees of its own cell in a network."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fastmec._destinations import PHONE
from fastmec._engine.observation import NetworkView, as_cache
from fastmec._kernels.support.arrays import Bools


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

    requests = property(lambda self: np.where(self._here, self._network.requests, 0))
    gains = property(lambda self: self._network.gains.copy())
    choice = property(lambda self: np.where(self._here, self._network.choice, 0))
    server = property(lambda self: np.where(self._here, self._network.server, PHONE))
    user_energy = property(lambda self: np.where(self._here, self._network.user_energy, 0))
    user_delay = property(lambda self: np.where(self._here, self._network.user_delay, 0))
    user_cost = property(lambda self: np.where(self._here, self._network.user_cost, 0))
    counts = property(lambda self: self._network.counts[self._cell].copy())
    cache = property(lambda self: self._network.cache[self._cell].copy())
    neighbour_caches = property(lambda self: self._network.neighbour_caches[self._cell].copy())
    neighbour_counts = property(lambda self: self._network.neighbour_counts[self._cell].copy())
    wanted = property(lambda self: self._network.wanted[self._cell].copy())
    loaded_bytes = property(lambda self: self._network.loaded_bytes[self._cell].copy())
    fetched_bytes = property(lambda self: int(self._network.cell_fetched_bytes[self._cell]))
    energy = property(lambda self: float(self._network.cell_energy[self._cell]))
    delay = property(lambda self: float(self._network.cell_delay[self._cell]))
    cost = property(lambda self: float(self._network.cell_cost[self._cell]))
    saving = property(lambda self: float(self._network.cell_saving[self._cell]))

    def energy_with(self, cache: ArrayLike) -> float:
        return float(self._network.seen.cell_energy_with(self._caches_with(cache))[self._cell])

    def cost_with(self, cache: ArrayLike) -> float:
        return float(self._network.seen.cell_cost_with(self._caches_with(cache))[self._cell])

    def _caches_with(self, cache: ArrayLike) -> Bools:
        caches = self._network.cache.copy()
        caches[self._cell] = as_cache(cache, caches.shape[1:])
        return caches
