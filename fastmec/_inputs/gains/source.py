"""Gives a run its gains a block at a time. It holds no open file, so workers can be sent it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fastmec._errors import RunError
from fastmec._kernels.support.arrays import Floats, Int64s
from fastmec._scenario import limits


@dataclass(frozen=True)
class GainArray:
    """The values as the file has them."""

    path: Path
    stamp: tuple[int, int]  # the file's size and time when it was hashed
    shape: tuple[int, int]  # slots, users
    dataset: str | None = None  # in an HDF5 file
    values: np.ndarray | None = None  # of a format that cannot be read in part
    transposed: bool = False

    def read(self, first: int, rows: int) -> np.ndarray:
        with self._opened() as array:
            index: list[int | slice] = [0] * array.ndim
            slots, users = matrix_axes(array.shape)[:: -1 if self.transposed else 1]
            index[slots], index[users] = slice(first, first + rows), slice(None)
            block = np.array(array[tuple(index)].T if self.transposed else array[tuple(index)])
        if block.dtype.names:  # as MATLAB stores complex numbers
            return np.asarray(block["real"] + 1j * block["imag"])
        return block

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        if self.values is not None:
            yield self.values
            return
        try:
            if stamp_of(self.path) != self.stamp:
                raise RunError(f"{self.path} has changed since the run began")
            if self.dataset is None:
                yield np.load(self.path, mmap_mode="r")
            else:
                import h5py

                with h5py.File(self.path, "r", locking=False) as file:
                    yield file[self.dataset]
        except OSError as error:
            raise RunError(f"cannot read {self.path}, which every worker needs: {error}") from None


@dataclass(frozen=True)
class Gains:
    array: GainArray
    unit: str
    columns: Int64s  # of the array, by user
    mean: Floats  # by user, over the whole file; it stands in for a skipped value
    best: Floats

    @property
    def slots(self) -> int:
        return self.array.shape[0]

    def read(self, first: int, rows: int) -> Floats:
        """By (row, user). A block may reach past the last slot of a run, and so of the file."""
        gains = np.tile(self.mean, (rows, 1))
        found = as_ratios(self.array.read(first, rows)[:, self.columns], self.unit)
        np.copyto(gains[: len(found)], found, where=~np.isnan(found))
        return gains


def as_ratios(values: np.ndarray, unit: str) -> Floats:
    """Ratios of power, NaN where a value is none. A complex value is an amplitude."""
    with np.errstate(over="ignore", invalid="ignore"):
        if np.iscomplexobj(values) or unit == "amplitude":
            ratios = np.abs(values).astype(float) ** 2
        elif unit == "ratio":
            ratios = values.astype(float)
        else:
            ratios = 10 ** (values.astype(float) / (10 if unit == "db" else -10))
    ratios[(ratios < 0) | (ratios > limits.MOST_FADED_GAIN)] = np.nan
    return np.maximum(ratios, limits.GAIN.least)  # so that no rate is 0


def matrix_axes(shape: tuple[int, ...]) -> list[int]:
    """The two axes that are left when those of length 1 go, from the last."""
    return sorted(sorted(range(len(shape)), key=lambda axis: shape[axis] == 1)[:2])


def stamp_of(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
