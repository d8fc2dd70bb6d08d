"""Records of which each slot has its own number, in a group of a run's file.

The group has a dataset for each field. Each policy has one row of these, filled slot after slot,
whatever blocks the slots came in. Other datasets say how many entries each slot has.
"""

from collections.abc import Callable
from typing import NamedTuple

import h5py
import numpy as np

from fastmec._errors import InputError
from fastmec._storage import hdf5

_CHUNK_ENTRIES = 2**11


class Ragged(NamedTuple):
    group: str
    dtype: np.dtype
    units: dict[str, str]  # of the fields that have one
    counted_by: tuple[str, ...]  # the datasets by slot and policy that add up to a slot's entries

    @property
    def fields(self) -> tuple[str, ...]:
        return self.dtype.names or ()

    def row_name(self, policy: int) -> str:
        """The name of this policy's records among the rows of a block."""
        return f"{self.group}/{policy}"

    def counts(self, dataset: Callable[[str], np.ndarray]) -> np.ndarray:
        return np.stack([dataset(name) for name in self.counted_by], dtype=np.int64).sum(axis=0)

    def add_to(self, file: h5py.File, resolve_units: Callable[[str], str]) -> None:
        group, policies = file.create_group(self.group), len(file["policy"])
        hdf5.add_growing_axis(group, "entry")
        for name in self.fields:
            hdf5.add_variable(
                group,
                name,
                ("/policy", "entry"),
                resolve_units(self.units.get(name, "1")),
                shape=(policies, 0),
                maxshape=(policies, None),
                chunks=(1, _CHUNK_ENTRIES),
                dtype="i1" if self.dtype[name].kind == "b" else self.dtype[name],  # for netCDF
            )

    def read(self, file: h5py.File, policy: int, start: int, stop: int) -> np.ndarray:
        records = np.empty(stop - start, self.dtype)
        for name in self.fields:
            records[name] = hdf5.refreshed(file, f"{self.group}/{name}")[policy, start:stop]
        return records

    def check(self, file: h5py.File, counts: np.ndarray) -> None:
        """Refuses a group too small for these `counts` by slot and policy, without reading it."""
        for name in self.fields:
            shape = hdf5.refreshed(file, f"{self.group}/{name}").shape
            fits = shape[:-1] == counts.shape[1:] and counts.sum(axis=0).max() <= shape[-1]
            if not fits or (counts < 0).any():
                raise InputError(
                    f"{file.filename} is damaged: {self.group}/{name} does not match "
                    + " and ".join(self.counted_by)
                )


class RaggedWriter:
    def __init__(self, file: h5py.File, ragged: Ragged) -> None:
        self._ragged, self._axis = ragged, file[ragged.group]["entry"]
        self._datasets = {name: file[ragged.group][name] for name in ragged.fields}
        self._ends = ragged.counts(lambda name: file[name][()]).sum(axis=0).tolist()
        self.chunk_bytes = len(self._ends) * _CHUNK_ENTRIES * ragged.dtype.itemsize

    def write(self, rows: dict[str, np.ndarray]) -> None:
        starts = self._ends
        blocks = [rows[self._ragged.row_name(policy)] for policy in range(len(starts))]
        self._ends = [start + len(block) for start, block in zip(starts, blocks, strict=True)]
        self._axis.resize(max(self._ends), axis=0)
        for name, dataset in self._datasets.items():
            dataset.resize(max(self._ends), axis=1)
            for policy, block in enumerate(blocks):
                dataset[policy, starts[policy] : self._ends[policy]] = block[name]


def offsets(counts: np.ndarray) -> np.ndarray:
    """Where each slot's entries start, and where the last one's end."""
    return np.insert(np.cumsum(counts, axis=0, dtype=np.int64), 0, 0, axis=0)
