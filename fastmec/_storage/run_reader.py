"""Reads a run file, whether finished, still growing, or left by a kill."""

import json
import math
from collections.abc import Collection, Iterator
from typing import Any

import h5py
import numpy as np

from fastmec._errors import InputError
from fastmec._scenario.model import stored_scenario, with_named_keys
from fastmec._storage import hdf5, histogram
from fastmec._storage.frames import with_kept_frames
from fastmec._storage.layout import DATASETS, FORMAT, FORMAT_VERSION, LABELLED_AXES, Header, Rows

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
    ends = None
    if not names and histogram.COUNTS in (names := header.slot_datasets):
        ends = histogram.offsets(read_rows(file, histogram.COUNTS, 0, stop))
    row = sum(math.prod(header.row_shape(name)) for name in names)
    row += 0 if ends is None else int(ends[-1].sum()) // max(stop, 1)
    step = max(1, _SLAB_BYTES // (8 * row))
    for first in range(start, stop, step):
        last = min(first + step, stop)
        rows = {name: read_rows(file, name, first, last) for name in names}
        for policy, span in enumerate(() if ends is None else ends[[first, last]].T):
            entries = histogram.read_entries(file, policy, *span)
            rows[histogram.row_name(policy)] = entries.as_records()
        yield rows


def _values(dataset: h5py.Dataset) -> np.ndarray:
    return dataset.asstr()[()] if h5py.check_string_dtype(dataset.dtype) else dataset[()]
