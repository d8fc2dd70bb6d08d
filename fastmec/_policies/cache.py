"""The step between the cache that a policy wants and the cache that the server holds."""

import math
from fractions import Fraction

import numpy as np

from fastmec._errors import InputError
from fastmec._kernels.caches.backhaul import Backhauls, load_rows
from fastmec._kernels.support.arrays import Bools, Floats, Int64s
from fastmec._scenario.model import Scenario
from fastmec._state import State

_UNLIMITED = 2**62


def bytes_a_slot(rate: float, slot_length: float) -> int:
    if rate == math.inf:
        return _UNLIMITED
    # In the decimals as written: in binary, 8 Mbit/s for 0.29 s comes to a byte too few.
    bits = Fraction(repr(float(rate))) * Fraction(repr(slot_length))
    return min(math.floor(bits / 8), _UNLIMITED)


def bytes_by_cell(scenario: Scenario, rates: Floats) -> Int64s:
    """What each backhaul carries in a slot."""
    distinct, which = np.unique(rates, return_inverse=True)
    carried = [bytes_a_slot(rate, scenario.slot_length) for rate in distinct]
    return np.array(carried, np.int64)[which]


class Cache:
    """Every cell's. A policy that looks ahead keeps one of its own, in step with the engine's."""

    def __init__(self, scenario: Scenario, sizes: Int64s, rates: Floats) -> None:
        """`rates` are the backhauls' by cell."""
        carried = bytes_by_cell(scenario, rates)
        shape = len(carried), len(sizes)
        self.links = Backhauls(
            carried,
            scenario.cache_period,
            sizes.copy(),
            wanted=np.zeros(shape, np.bool_),
            held=np.zeros(shape, np.bool_),
            missing=np.zeros(shape, np.int64),
            queue=np.zeros((shape[0], shape[1] + 2), np.int32),
        )
        self.under_way = 0  # loads

    def load(self, first: int, wishes: Bools) -> tuple[Bools, Int64s]:
        """For consecutive slots: what is held (row, cell, task), and the bytes fetched."""
        held, fetched = np.empty(wishes.shape, np.bool_), np.empty(wishes.shape[:2], np.int64)
        self.under_way = load_rows(self.links, first, wishes, held, fetched)
        return held, fetched

    def loading(self) -> tuple[Int64s, Int64s]:
        """What is wanted but not held, as cell * tasks + task in order; and the bytes lacking."""
        queue, tasks = self.links.queue, len(self.links.sizes)
        cell, place = np.nonzero(np.arange(tasks) < queue[:, :1])
        entries = cell * tasks + queue[cell, 1 + place]
        return entries, self.links.missing.ravel()[entries]

    def get_state(self) -> State:
        return {"last_cache": self.links.held.flatten(), "loading": np.stack(self.loading())}

    def set_state(self, state: State) -> None:
        links, held = self.links, state["last_cache"].astype(np.bool_)
        entries, missing = state.get("loading", np.zeros((2, 0), np.int64))
        waiting = np.isin(np.arange(links.held.size), entries)
        cell, task = np.divmod(entries, len(links.sizes))
        if (
            held.shape != waiting.shape
            or waiting.sum() != len(entries)
            or (np.diff(cell) < 0).any()
        ):
            raise InputError("the checkpoint does not fit the scenario stored with it")
        links.held.flat[:], links.wanted.flat[:] = held, held | waiting
        links.missing[cell, task] = missing
        links.queue[:, 0] = np.bincount(cell, minlength=len(links.held))
        links.queue[cell, 1 + np.arange(len(cell)) - np.searchsorted(cell, cell)] = task
        self.under_way = len(entries)
