"""Turns the world's slots, under given caches, into the tasks that the queues are handed."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fastmec._inputs.types import Trace
from fastmec._kernels.costs import CostModel
from fastmec._kernels.queues.arrivals import ARRIVAL, Arrivals, list_arrivals
from fastmec._kernels.request import Slots
from fastmec._kernels.support.arrays import Floats, Int64s
from fastmec._kernels.support.jit import records
from fastmec._scenario.model import Scenario
from fastmec._world.radio import hearing

Map = Callable[..., Iterable[Any]]  # `map`, or a pool of threads' own
_UNHEARD = np.empty((0, 0, 0), np.int32), np.empty((0, 0, 0))


@dataclass(frozen=True)
class ArrivalSource:
    scenario: Scenario
    model: CostModel
    software_bytes: Floats
    trace: Trace | None

    @cached_property
    def longest_deadline(self) -> float:
        """That a task could have under any seed, and at least a slot."""
        given = self.model.tasks["deadline"], self.scenario.task_deadline
        deadlines = (*given, self.trace.deadline if self.trace else None)
        return float(np.nanmax(np.concatenate([each for each in deadlines if each is not None])))

    def arrivals(self, slots: Slots, parts: int = 1, each: Map = map) -> Arrivals:
        """As if no other site heard them, which is all that a task alone needs."""
        rows, users = len(slots.rows), slots.block.requests.shape[1]
        new = records(rows * users, ARRIVAL).reshape(rows, users)
        holds = np.zeros((rows, users, self.model.neighbours.shape[1] + 1), np.bool_)
        arrivals = Arrivals(slots.first_slot, new, holds, *_UNHEARD)

        def fill(part: int) -> None:
            span = part * users // parts, (part + 1) * users // parts
            list_arrivals(self.model, slots, self.software_bytes, arrivals, *span)

        list(each(fill, range(parts)))
        if self.trace is not None:
            self._take_own_figures(self.trace, slots.block.first + slots.rows, new)
        return arrivals

    def heard(self, slots: Slots, parts: int = 1, each: Map = map) -> Arrivals:
        """For consecutive slots that are really played."""
        arrivals, scenario = self.arrivals(slots, parts, each), self.scenario
        if scenario.access != "channels" or min(scenario.cells, scenario.heard_by) == 1:
            return arrivals
        block, places, span = slots.block, slots.places, slice(slots.rows[0], slots.rows[-1] + 1)
        sites, gains = hearing(
            block._replace(first=arrivals.first, gains=block.gains[span]),
            places._replace(site=places.site[span], x=places.x[span], y=places.y[span]),
        )
        return arrivals._replace(heard_site=sites, heard_gain=gains)

    def _take_own_figures(self, trace: Trace, slots: Int64s, new: np.ndarray) -> None:
        """Those that the trace gives a request, in place of its task's."""
        fields = ("input_bytes", "cycles", "deadline")
        if not (given := [name for name in fields if getattr(trace, name) is not None]):
            return
        firsts = np.searchsorted(trace.slot, slots)
        counts = np.searchsorted(trace.slot, slots, side="right") - firsts
        row = np.repeat(np.arange(len(slots)), counts)
        entry = np.arange(len(row)) + (firsts - counts.cumsum() + counts)[row]
        present = new["request"][row, trace.user[entry]] > 0
        for name in given:
            values = getattr(trace, name)[entry]
            own = present & ~np.isnan(values)
            where = row[own], trace.user[entry[own]]
            if name == "input_bytes" and self.scenario.cycles_per_bit is not None:
                new["cycles"][where] *= values[own] / new[name][where]
            new[name][where] = values[own]
