"""A run's datasets, from memory or from its file."""

import copy
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fastmec._analysis.means import why_absent
from fastmec._errors import InputError, called, unknown
from fastmec._scenario.model import Scenario
from fastmec._state import State, part_of
from fastmec._storage import hdf5
from fastmec._storage.checkpoint import read_checkpoint
from fastmec._storage.histogram import HISTOGRAM, Entries, checked_entries
from fastmec._storage.layout import DATASETS, RECORD_LEVELS, Header, Rows
from fastmec._storage.measures import Setting
from fastmec._storage.ragged import Ragged
from fastmec._storage.run_reader import read_provenance, read_rows, read_slabs


class RunData:
    """The base of the public `Result`. What users need not see is in the functions below it."""

    def __init__(
        self,
        header: Header,
        arrays: dict[str, np.ndarray],
        path: Path | None = None,
        state: State | None = None,
    ) -> None:
        self._header, self._arrays, self._state = header, header.fixed | arrays, state
        self._location = path and path.absolute()
        names = {*self._arrays, *header.slot_datasets}
        self._names = sorted(name for name in names if "/" not in name)  # no ragged group's rows
        self.path = path
        self.scenario: Scenario = header.scenario
        self.provenance: dict[str, Any] = copy.deepcopy(header.provenance)
        self.policies: tuple[str, ...] = tuple(map(str, header.fixed["policy"]))
        self.learners: tuple[str, ...] = tuple(map(str, header.fixed.get("learner", ())))
        self.slots_done = len(arrays["slot"])
        self.complete = self.slots_done >= self.scenario.slots

    def keys(self) -> list[str]:
        """The names of the datasets that this run recorded."""
        return list(self._names)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __getitem__(self, name: str) -> np.ndarray:
        if name in self._arrays:
            return self._arrays[name]
        if name in self:
            with _reopened(self) as file:
                return read_rows(file, name, 0, self.slots_done)
        level = DATASETS[name].record if name in DATASETS else "totals"
        if RECORD_LEVELS.index(level) > RECORD_LEVELS.index(self._header.record):
            raise KeyError(f"{name} is kept only with record={level!r}")
        if name in self._header.absent:
            raise KeyError(why_absent(name, setting_of(self)))
        raise KeyError(str(unknown("dataset", str(name), self.keys())))


def setting_of(run: RunData) -> Setting:
    return run._header.setting


def check_first_slot(run: RunData, slot: object) -> None:
    if not isinstance(slot, int | np.integer) or not 0 <= int(slot) < max(run.slots_done, 1):
        raise InputError(
            f"{called('from_slot')} is {slot!r}, but {run.slots_done:,} slots are done"
        )


def slabs(
    run: RunData, names: Collection[str], start: int, stop: int | None = None
) -> Iterator[Rows]:
    """These datasets' rows for these slots, in one or more pieces that need little memory."""
    if run._location is None or not run.slots_done:
        yield {name: run[name][start:stop] for name in names}
        return
    with _reopened(run) as file:
        yield from read_slabs(file, run._header, stop or run.slots_done, start, names)


def total(
    run: RunData, name: str, start: int, stop: int | None = None, add: Callable[..., Any] = np.sum
) -> np.ndarray:
    """A dataset added up over these slots."""
    zeros = np.zeros(run._header.row_shape(name), np.int64)
    return sum((add(rows[name], axis=0) for rows in slabs(run, [name], start, stop)), zeros)


def saved_states(run: RunData) -> list[State]:
    """Each policy's part of the last checkpoint."""
    state = run._state
    if state is None:
        with _reopened(run) as file:
            state = read_checkpoint(file)
    return [part_of(state, str(index)) for index in range(len(run.policies))]


@contextmanager
def ragged_reader(run: RunData, group: Ragged) -> Iterator[Callable[[int, int, int], np.ndarray]]:
    """Gives `read(policy, start, stop)`, which gives those entries' records."""
    if run._location is None:
        yield lambda policy, start, stop: run._arrays[group.row_name(policy)][start:stop]
    else:
        with _reopened(run) as file:
            yield partial(group.read, file)


@contextmanager
def histogram_reader(run: RunData) -> Iterator[Callable[[int, int, int], Entries]]:
    """Likewise, of the histograms of delay."""
    with ragged_reader(run, HISTOGRAM) as read:
        yield lambda policy, start, stop: checked_entries(read(policy, start, stop), run.path)


@contextmanager
def _reopened(run: RunData) -> Iterator[h5py.File]:
    assert run._location is not None
    with hdf5.reading(run._location) as file:
        if read_provenance(file).get("created") != run.provenance.get("created"):
            raise InputError(f"{run.path} has been replaced by another run since it was read")
        yield file
