"""Reads a run file, whether finished, still growing, or left by a kill."""

import json
import math
from collections.abc import Collection, Iterator
from typing import Any

import h5py
import numpy as np

from fastmec._errors import InputError
from fastmec._scenario.model import stored_scenario, with_named_keys
from fastmec._storage import hdf5
from fastmec._storage.frames import with_kept_frames
from fastmec._storage.layout import (
    DATASETS,
    FORMAT,
    FORMAT_VERSION,
    LABELLED_AXES,
    Header,
    Rows,
    ragged_groups,
)
from fastmec._storage.ragged import offsets

_SLAB_BYTES = 2**23
_FIXED = [*LABELLED_AXES, *(n for n, each in DATASETS.items() if each.axes[0] in LABELLED_AXES[2:])]


def read_header(file: h5py.File) -> Header:
    hdf5.check_format(file, FORMAT, FORMAT_VERSION)
    fixed = {name: _values(file[name]) for name in _FIXED if name in file}
    absent = frozenset(name for name, each in DATASETS.items() if each.later and name not in file)
    try:
        named = json.loads(file.attrs.get("named_keys", "[]"))
        scenario = with_named_keys(stored_scenario(json.loads(file.attrs["scenario"])), named)
        scenario = with_kept_frames(file, scenario)
        header = Header(scenario, read_provenance(file), file.attrs["record"], fixed, absent)
        done = slots_done(file)
        for name in header.slot_datasets:
            if len(file[name]) < done or file[name].shape[1:] != header.row_shape(name):
                raise ValueError(f"{name} has the shape {file[name].shape}, for {done} slots")
    except (ValueError, TypeError, AttributeError) as error:
        raise InputError(f"{file.filename} is damaged: {error}") from None
    return header


def read_provenance(file: h5py.File) -> dict[str, Any]:
    return dict(json.loads(file.attrs["provenance"]))


def slots_done(file: h5py.File) -> int:
    return int(file["slots_done"][()])


def read_rows(file: h5py.File, name: str, start: int, stop: int) -> np.ndarray:
    return hdf5.refreshed(file, name)[start:stop]


def read_slabs(
    file: h5py.File, header: Header, stop: int, start: int = 0, names: Collection[str] = ()
) -> Iterator[Rows]:
    """The rows before `stop`, in pieces of bounded size: of these datasets, or of everything."""
    groups = [] if names else ragged_groups(header.slot_datasets)
    names = names or header.slot_datasets
    ends = [offsets(each.counts(lambda name: read_rows(file, name, 0, stop))) for each in groups]
    row = 8 * sum(math.prod(header.row_shape(name)) for name in names)
    for group, entries in zip(groups, ends, strict=True):
        row += group.dtype.itemsize * int(entries[-1].sum()) // max(stop, 1)
    step = max(1, _SLAB_BYTES // row)
    for first in range(start, stop, step):
        last = min(first + step, stop)
        rows = {name: read_rows(file, name, first, last) for name in names}
        for group, entries in zip(groups, ends, strict=True):
            for policy, span in enumerate(entries[[first, last]].T):
                rows[group.row_name(policy)] = group.read(file, policy, *span)
        yield rows


def _values(dataset: h5py.Dataset) -> np.ndarray:
    return dataset.asstr()[()] if h5py.check_string_dtype(dataset.dtype) else dataset[()]
