"""Finds the array of gains in a .npy, .mat or HDF5 file."""

import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fastmec._errors import InputError, unknown
from fastmec._inputs.gains.source import GainArray, matrix_axes, stamp_of
from fastmec._tables.columns import fold, quoted
from fastmec._tables.unpacking import memory_limit, read_within

_NAMES = "gain", "gains", "channelgain", "channelgains", "h", "inputh"
_NUMBERS = r"double|single|u?int\d+|logical|canonical empty"  # MATLAB's classes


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
            shape = shape[::-1] if is_matlab else shape
            return GainArray(path, stamp, shape, name, transposed=is_matlab)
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
    unfit = {name: kind for name, each in members.items() if (kind := _unfit_kind(each))}
    names = [name for name, each in members.items() if name in unfit or hasattr(each, "dtype")]
    names = [name for name in names if name != "__function_workspace__"]  # MATLAB's own
    if dataset is None:
        fitting = [name for name in names if _is_matrix(members[name], unfit.get(name))]
        named = [name for name in fitting if fold(name.rpartition("/")[2]) in _NAMES]
        flat = [name for name in fitting if getattr(members[name], "ndim", 2) == 2]
        if len(found := named or flat or fitting or list(unfit)) != 1:
            remedy = f"set gains.dataset to one of {quoted(names)}"
            raise InputError(f"{path}: no array is plainly the gains; {remedy}")
        dataset = found[0]
    if (name := dataset.lstrip("/")) not in names:
        raise InputError(f"{path}: gains.dataset: {unknown('array', dataset, names)}")
    if name in unfit:
        remedy = f"full({name})" if unfit[name] == "sparse" else "the gains as a matrix of numbers"
        raise InputError(f"{path}: {name!r} is of MATLAB's kind {unfit[name]}; save {remedy}")
    return name


def _is_matrix(member: Any, kind: str | None) -> bool:
    return kind == "sparse" or (kind != "char" and _has_two_axes(member) and member.size > 1)


def _has_two_axes(array: Any) -> bool:
    return array.ndim >= 2 and sum(length > 1 for length in array.shape) <= 2


def _unfit_kind(member: Any) -> str | None:
    """What MATLAB calls a variable that is no plain array of numbers."""
    if isinstance(member, np.ndarray):
        return {"O": "cell", "V": "struct or object", "U": "char"}.get(member.dtype.kind)
    attributes = getattr(member, "attrs", {})
    if hasattr(member, "toarray") or "MATLAB_sparse" in attributes:
        return "sparse"
    # In a -v7.3 file, text and objects are stored as integers, and a struct's fields as arrays.
    kind = np.asarray(attributes.get("MATLAB_class", "double"), str).item()
    is_unfit = isinstance(member, h5py.Dataset) and not re.match(_NUMBERS, kind)
    return kind if is_unfit else None


def _shape(path: Path, array: Any) -> tuple[int, int]:
    numeric = array.dtype.kind in "iufc" or array.dtype.names == ("real", "imag")
    if not _has_two_axes(array) or not array.size or not numeric:
        raise InputError(
            f"{path} holds {array.dtype} of shape {array.shape}; save numbers by slot and user, "
            "in two dimensions"
        )
    rows, columns = matrix_axes(array.shape)
    return array.shape[rows], array.shape[columns]
