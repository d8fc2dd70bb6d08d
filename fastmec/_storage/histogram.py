"""The histogram of each slot's delays, in a run's file.

Slots differ in their number of entries, which the dataset `delay_bins` gives. Each policy has one
row of the group's two datasets, filled slot after slot, whatever blocks the slots came in.
"""

from typing import NamedTuple

import h5py
import numpy as np

from fastmec._errors import InputError
from fastmec._storage import hdf5

GROUP = "delay_histogram"
COUNTS = "delay_bins"
ENTRY = np.dtype([("seconds", "f4"), ("requests", "i4")])
_CHUNK_ENTRIES = 2**11


class Entries(NamedTuple):
    seconds: np.ndarray  # the upper edges of bins
    requests: np.ndarray

    def as_records(self) -> np.ndarray:
        return np.asarray(np.rec.fromarrays(self, ENTRY))


def row_name(policy: int) -> str:
    """The name of this policy's records of ENTRY, among the rows of a block."""
    return f"{GROUP}/{policy}"


def offsets(counts: np.ndarray) -> np.ndarray:
    """Where each slot's entries start, and where the last one's end."""
    return np.insert(np.cumsum(counts, axis=0, dtype=np.int64), 0, 0, axis=0)


def add_histogram(file: h5py.File) -> None:
    group, policies = file.create_group(GROUP), len(file["policy"])
    hdf5.add_growing_axis(group, "entry")
    growing = {"shape": (policies, 0), "maxshape": (policies, None), "chunks": (1, _CHUNK_ENTRIES)}
    for name, units in zip(Entries._fields, ("s", "1"), strict=True):
        hdf5.add_variable(group, name, ("/policy", "entry"), units, dtype=ENTRY[name], **growing)


class HistogramWriter:
    def __init__(self, file: h5py.File) -> None:
        self._axis = file[GROUP]["entry"]
        self._datasets = {name: file[GROUP][name] for name in Entries._fields}
        self._ends = file[COUNTS][()].sum(axis=0).tolist()
        self.chunk_bytes = len(self._ends) * _CHUNK_ENTRIES * ENTRY.itemsize

    def write(self, rows: dict[str, np.ndarray]) -> None:
        starts, blocks = self._ends, [rows[row_name(n)] for n in range(len(self._ends))]
        self._ends = [start + len(block) for start, block in zip(starts, blocks, strict=True)]
        self._axis.resize(max(self._ends), axis=0)
        for name, dataset in self._datasets.items():
            dataset.resize(max(self._ends), axis=1)
            for policy, block in enumerate(blocks):
                dataset[policy, starts[policy] : self._ends[policy]] = block[name]


def read_entries(file: h5py.File, policy: int, start: int, stop: int) -> Entries:
    stored = {name: hdf5.refreshed(file, f"{GROUP}/{name}") for name in Entries._fields}
    entries = Entries(*(stored[name][policy, start:stop].astype(ENTRY[name]) for name in stored))
    if np.signbit(entries.seconds).any() or np.isnan(entries.seconds).any():
        raise InputError(f"{file.filename} is damaged: {GROUP} has a delay that is not a time")
    if (entries.requests < 1).any():
        raise InputError(f"{file.filename} is damaged: {GROUP} has an entry with no request")
    return entries


def check_histogram(file: h5py.File, counts: np.ndarray) -> None:
    """Refuses a histogram too small for these `counts` by slot and policy, without reading it."""
    for name in Entries._fields:
        shape = hdf5.refreshed(file, f"{GROUP}/{name}").shape
        fits = shape[:-1] == counts.shape[1:] and counts.sum(axis=0).max() <= shape[-1]
        if not fits or (counts < 0).any():
            raise InputError(f"{file.filename} is damaged: {GROUP}/{name} does not match {COUNTS}")
