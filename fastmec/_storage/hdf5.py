"""The conventions that run, sweep and model files share."""

import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike

from fastmec._errors import InputError, RunError

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_NO_VALUES = "This is a netCDF dimension but not a netCDF variable."  # netCDF's own marker
_LOCK_FAILURE = re.compile("unable to lock file|file locking")
# On Windows a reader's lock makes the writer's next write fail. None is HDF5's default.
_LOCKING = (False, None) if sys.platform == "win32" else (None, False)


def create(path: Path, kind: str, version: int) -> h5py.File:
    """A new file that can switch to SWMR. `kind` is its `format`, such as "fastmec.run"."""
    file = _open(path, "x", libver=("v110", "v110"))
    file.attrs["format"] = kind
    file.attrs["format_version"] = version
    return file


def reopen(path: Path) -> h5py.File:
    """Go on writing, in SWMR mode, a file that was closed in good order.

    h5py's own way has a step in between, in which readers are refused.
    """
    access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    access.set_libver_bounds(h5py.h5f.LIBVER_V110, h5py.h5f.LIBVER_V110)
    access.set_file_locking(False, False)  # a reader may be there already
    flags = h5py.h5f.ACC_RDWR | h5py.h5f.ACC_SWMR_WRITE
    return h5py.File(h5py.h5f.open(os.fsencode(path), flags, access))


def add_axis(group: h5py.Group, name: str, labels: ArrayLike, units: str = "1") -> h5py.Dataset:
    """A dimension scale of numbers or text."""
    values = np.asarray(labels)
    if values.dtype.kind in "UO":
        values = values.astype(h5py.string_dtype())
    axis = group.create_dataset(name, data=values)
    axis.make_scale(name)
    axis.attrs["units"] = units
    return axis


def add_growing_axis(group: h5py.Group, name: str) -> None:
    """An axis with a length but no labels, which takes no room."""
    axis = group.create_dataset(name, (0,), "i1", maxshape=(None,), chunks=True)
    axis.make_scale(_NO_VALUES)
    axis.attrs["units"] = "1"


def add_variable(
    group: h5py.Group, name: str, axes: Sequence[str], units: str, **layout: Any
) -> h5py.Dataset:
    """A dataset along existing axes. `layout` goes to h5py: data, or shape, dtype and chunks."""
    variable = group.create_dataset(name, **layout)
    variable.attrs["units"] = units
    for dimension, axis in zip(variable.dims, axes, strict=True):
        dimension.attach_scale(group[axis])
    return variable


@contextmanager
def reading(path: Path) -> Iterator[h5py.File]:
    """Open a file that may be finished, live or left by a kill. Damage becomes an InputError."""
    try:
        with _open_to_read(path) as file:
            yield file
    except RunError:
        raise  # a failure to write another file, which says nothing about this one
    except BlockingIOError:
        raise InputError(f"cannot read {path}: another program has it open for writing") from None
    except (OSError, KeyError, RuntimeError) as error:
        if _LOCK_FAILURE.search(str(error)):
            raise InputError(f"cannot lock {path}: set HDF5_USE_FILE_LOCKING=FALSE") from None
        raise InputError(f"{path} is damaged: {str(error).splitlines()[0]}") from None


def refreshed(file: h5py.File, name: str) -> h5py.Dataset:
    dataset = file[name]
    if file.swmr_mode:
        dataset.refresh()  # Its length may have been read before the count of slots was.
    return dataset


def format_of(file: h5py.File) -> str | None:
    kind = file.attrs.get("format")
    return kind if isinstance(kind, str) and kind.startswith("fastmec.") else None


def check_format(file: h5py.File, kind: str, newest: int) -> int:
    """The file's format version, if it is of this kind and not from a later fastmec."""
    found, version = format_of(file), file.attrs.get("format_version")
    if found is None or not isinstance(version, np.integer):
        raise InputError(f"{file.filename} is an HDF5 file, but not one of fastmec's")
    if found != kind:
        raise InputError(f"{file.filename} is a {found} file, where a {kind} file is needed")
    if version > newest:
        raise InputError(
            f"{file.filename} has format version {version}, newer than the {newest} "
            "that this fastmec reads: upgrade fastmec"
        )
    return int(version)


def _open(path: Path, mode: str, **options: Any) -> h5py.File:
    """With HDF5's lock or without.

    The file system may have none, and all that open a file in one process must choose alike.
    """
    usual, other = _LOCKING
    try:
        return h5py.File(path, mode, locking=usual, **options)
    except OSError as error:
        if isinstance(error, BlockingIOError) or not _LOCK_FAILURE.search(str(error)):
            raise
    if mode == "x":
        path.unlink(missing_ok=True)  # HDF5 creates the file before it asks for the lock
    return h5py.File(path, mode, locking=other, **options)


def _open_to_read(path: Path) -> h5py.File:
    unclosed = _check_header(path)
    try:
        return _open(path, "r", swmr=unclosed)
    except OSError:
        if unclosed or not _check_header(path):
            raise
    return _open(path, "r", swmr=True)  # a writer began between the two looks


def _check_header(path: Path) -> bool:
    """Whether a writer has yet to close the file.

    Such a file opens in SWMR mode only, which takes a missing tail for zeros. So the length is
    checked here, against the superblock (HDF5 file format specification, section II.A).
    """
    try:
        with path.open("rb") as file:
            header = file.read(36)
            size = os.fstat(file.fileno()).st_size
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if not header.startswith(_SIGNATURE):
        raise InputError(f"{path} is not an HDF5 file" + ("" if size else ": it is empty"))
    if len(header) == 36 and header[8] < 3:
        return False
    if len(header) < 36 or size < int.from_bytes(header[28:], "little"):
        raise InputError(f"{path} is truncated: it ends after {size:,} bytes")
    return header[11] != 0
