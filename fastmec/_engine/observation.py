"""What a policy sees of the slot that has just ended."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastmec._engine.slot_block import SlotBlock
from fastmec._errors import InputError
from fastmec._kernels.evaluator.outcome import Outcome
from fastmec._kernels.request import Slots
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s
from fastmec._plugins import as_numbers
from fastmec._policies.cache import Cache
from fastmec._solvers.offloader import Offloader

_NOTHING_LOADING = np.zeros(0, np.int64), np.zeros(0, np.int64)


class Played(NamedTuple):
    slots: Slots  # under the caches that were held
    fetched: Int64s  # bytes, by row and cell
    outcome: Outcome


class NetworkView:
    """The engine's `NetworkObservation`. What a policy does not ask for costs nothing."""

    def __init__(self, block: SlotBlock, played: Played, cache: Cache, offloader: Offloader):
        self._block, self._offloader, self._scenario = block, offloader, offloader.scenario
        self._slots, self._fetched, self._outcome = played
        self._row, self._held, self._sizes = (
            played.slots.rows[0],
            played.slots.caches[0],
            cache.links.sizes,
        )
        self._loading = cache.loading() if cache.under_way else _NOTHING_LOADING
        self.slot, self.fetched_bytes = played.slots.first_slot, sum(self._fetched.tolist()[0])
        self._charge = self._scenario.fetch_price * self.fetched_bytes
        cost, self.energy, self.delay, *_ = self._outcome.totals.item()
        self.cost: float = cost + self._charge

    requests = property(lambda self: self._slots.block.requests[self._row].copy())
    gains = property(lambda self: self._slots.block.gains[self._row].copy())
    counts = property(lambda self: self._shown(self._slots.places.counts[self._row, :, 1:]))
    cache = property(lambda self: self._shown(self._held))
    choice = property(lambda self: self._outcome.choice[0].copy())
    server = property(lambda self: self._outcome.site[0].copy())
    neighbour_caches = property(lambda self: self._shown(self._held[self._neighbours]))
    user_energy = property(lambda self: self._outcome.energy[0].copy())
    user_delay = property(lambda self: self._outcome.delay[0].copy())
    user_cost = property(lambda self: self._offloader.user_costs(self._outcome)[0])
    cell_fetched_bytes = property(lambda self: self._fetched[0].copy())
    cell_energy = property(lambda self: self._by_cell(self._outcome.energy))
    cell_delay = property(lambda self: self._by_cell(self._outcome.delay))
    cell_cost = property(lambda self: self._by_cell(self.user_cost) + self._charges)
    _neighbours = property(lambda self: self._offloader.model.neighbours)

    @property
    def neighbour_counts(self) -> Int32s:
        return self._shown(self._slots.places.counts[self._row, self._neighbours, 1:])

    @property
    def site(self) -> Int32s:
        site = self._slots.places.site[self._row]
        return site.copy() if len(site) else np.zeros(self._scenario.users, np.int32)

    @property
    def wanted(self) -> Bools:
        wanted = self.cache
        wanted.flat[self._loading[0]] = True
        return np.asarray(wanted)

    @property
    def loaded_bytes(self) -> Int64s:
        loaded, (entries, missing) = np.where(self.wanted, self._sizes, 0), self._loading
        loaded.flat[entries] -= missing
        return loaded

    @property
    def saving(self) -> float:
        cost = self.cost_with(self.cache) if self._scenario.queues else self.cost
        return self._block.empty_cost(self._offloader, self._row) - cost

    @property
    def cell_saving(self) -> Floats:
        empty = self.cell_cost_with(np.zeros_like(self.cache))
        cost = self.cell_cost_with(self.cache) if self._scenario.queues else self.cell_cost
        return np.asarray(empty - self._charges - cost)

    def energy_with(self, cache: ArrayLike) -> float:
        return float(self._outcome_with(cache).totals["energy"][0])

    def cost_with(self, cache: ArrayLike) -> float:
        return float(self._outcome_with(cache).totals["cost"][0]) + self._charge

    def cell_energy_with(self, caches: ArrayLike) -> Floats:
        return self._by_cell(self._outcome_with(caches, by_user=True).energy)

    def cell_cost_with(self, caches: ArrayLike) -> Floats:
        outcome = self._outcome_with(caches, by_user=True)
        if self._scenario.queues:  # Drops add to the cost.
            return self._by_cell(self._offloader.user_costs(outcome)) + self._charges
        figures = self._by_cell(outcome.energy), self._by_cell(outcome.delay)
        return np.asarray(self._scenario.cost(*figures) + self._charges)

    def checked(self, caches: ArrayLike) -> Bools:
        """By cell and task, from caches in the shape in which this view shows them."""
        return as_cache(caches, self._held.shape)

    def _shown(self, by_cell: np.ndarray) -> np.ndarray:
        return by_cell.copy()

    @property
    def _charges(self) -> Floats:
        return self._scenario.fetch_price * self._fetched[0]

    def _outcome_with(self, caches: ArrayLike, by_user: bool = False) -> Outcome:
        slots = self._block.under(self.checked(caches)[None], self._slots.rows)
        return self._offloader.what_if(slots, by_user)

    def _by_cell(self, by_user: Floats) -> Floats:
        return sums_by_cell(self.site[None], by_user, len(self._held))[0]


class OnlyCellView(NetworkView):
    """The `Observation` of a run with one cell, in which what is by task has no cell axis."""

    def checked(self, caches: ArrayLike) -> Bools:
        return as_cache(caches, self._held.shape[1:])[None]

    def _shown(self, by_cell: np.ndarray) -> np.ndarray:
        return np.array(by_cell[0])


def sums_by_cell(site: Int32s, by_user: np.ndarray, cells: int) -> Floats:
    """(row, cell), from each user's site and figure by row and user."""
    entries = (site + cells * np.arange(len(site))[:, None]).ravel()
    sums = np.bincount(entries, by_user.ravel(), len(site) * cells)
    return np.asarray(sums, np.float64).reshape(-1, cells)


def as_cache(given: ArrayLike, shape: tuple[int, ...]) -> Bools:
    """A fresh mask, from whatever a policy gave."""
    values = as_numbers(given)
    if values is None or values.shape != shape:
        found = f"{given!r:.60}" if values is None else f"the shape {values.shape}"
        cells = f" in each of the {shape[0]:,} cells" if len(shape) > 1 else ""
        raise InputError(
            f"a cache is a 0 or 1 for each of the {shape[-1]:,} tasks{cells}, not {found}"
        )
    cache = values.astype(np.bool_, order="C")
    if values.dtype != np.bool_ and (wrong := values != cache).any():
        task = wrong.argmax() % shape[-1]
        raise InputError(f"a cache holds 0 or 1, but task {task} has {values[wrong][0]}")
    return cache
