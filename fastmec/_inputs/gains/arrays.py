"""Finds the array of gains in a .npy, .mat or HDF5 file."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fastmec._errors import InputError, unknown
from fastmec._inputs.gains.source import GainArray, stamp_of
from fastmec._tables.columns import fold, quoted
from fastmec._tables.unpacking import memory_limit, read_within

_NAMES = "gain", "gains", "channelgain", "channelgains", "h", "inputh"


def open_array(path: Path, dataset: str | None) -> GainArray | None:
    """None if the file is of no such format."""
    try:
        stamp = stamp_of(path)
        with open(path, "rb") as file:
            head = file.read(8)
        if head.startswith(b"\x93NUMPY"):
            return GainArray(path, stamp, _shape(path, np.load(path, mmap_mode="r")))
        is_matlab = head.startswith(b"MATLAB ")
        if h5py.is_hdf5(path):
            with h5py.File(path, "r", locking=False) as file:
                arrays: dict[str, Any] = {}
                file.visititems(arrays.__setitem__)
                name = _choose(path, arrays, dataset)
                shape = _shape(path, arrays[name])
            # MATLAB stores its columns first.
            return GainArray(
                path, stamp, shape[::-1] if is_matlab else shape, name, None, is_matlab
            )
        if is_matlab:
            from scipy.io import loadmat

            load, limit = partial(loadmat, path, appendmat=False), memory_limit(stamp[0])
            arrays = read_within(limit, partial(load, variable_names=dataset and [dataset]))
            if dataset and dataset not in arrays:
                arrays = read_within(limit, load)  # for the error to list them all
            values = arrays[_choose(path, arrays, dataset)]
            return GainArray(path, stamp, _shape(path, values), values=values)
    except InputError:
        raise
    except Exception as error:  # each library has many errors for a damaged file
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', 0) or error}") from None
    return None


def _choose(path: Path, members: Mapping[str, Any], dataset: str | None) -> str:
    names = [name for name, each in members.items() if hasattr(each, "dtype")]
    if dataset is not None:
        if dataset.lstrip("/") not in names:
            raise InputError(f"{path}: gains.dataset: {unknown('array', dataset, names)}")
        return dataset.lstrip("/")
    fitting = [name for name in names if members[name].ndim == 2 and members[name].size > 1]
    found = [name for name in fitting if fold(name.rpartition("/")[2]) in _NAMES] or fitting
    if len(found) != 1:
        raise InputError(
            f"{path}: no array is plainly the gains; set gains.dataset to one of {quoted(names)}"
        )
    return found[0]


def _shape(path: Path, array: Any) -> tuple[int, int]:
    numeric = array.dtype.kind in "iufc" or array.dtype.names == ("real", "imag")
    if array.ndim != 2 or not array.size or not numeric:
        raise InputError(
            f"{path} holds {array.dtype} of shape {array.shape}; save numbers by slot and user, "
            "in two dimensions"
        )
    return array.shape[0], array.shape[1]
