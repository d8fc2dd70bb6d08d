"""Streams a run into HDF5, so that a kill or a full disk leaves every counted row readable.

HDF5 does not recover from a write that fails, so the room for each is reserved beforehand.
"""

import json
import math
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fastmec._scenario.model import frames_of, named_keys
from fastmec._state import State
from fastmec._storage import files, hdf5
from fastmec._storage.checkpoint import Archive, CheckpointStore, add_checkpoints
from fastmec._storage.frames import add_frames
from fastmec._storage.layout import (
    DATASETS,
    FORMAT,
    FORMAT_VERSION,
    LABELLED_AXES,
    Header,
    Rows,
    joined_rows,
    ragged_groups,
)
from fastmec._storage.measures import resolved
from fastmec._storage.ragged import RaggedWriter

COMMIT_SECONDS = 1.0
_COMMIT_BYTES = 2**23  # about a quarter of a second of gzip, so that a stop stays prompt
_CHUNK_BYTES = 2**16
_CHUNK_ROWS = 256
_METADATA_BYTES = 2**16  # ample for a file's structure, or for its growth in one commit
_SUPERBLOCK_BYTES = 48
_COMPRESSED = ("cache", "request", "choice")  # gains do not compress, and totals are small

_never_closed: list[object] = []  # closing a file whose write failed crashes HDF5


class RunWriter:
    """Hold `files.exclusive(path)` meanwhile. What was at `path` stays there until `publish`."""

    def __init__(self, path: Path, header: Header) -> None:
        self.path, self.published, self.slots_done = path, False, 0
        self._file: h5py.File | None = None
        self._waiting: list[Rows] = []
        self._committed_at: float | None = None
        self._inexact = np.zeros(len(header.fixed["policy"]), np.int64)
        self._flushed_bytes, self._superblock = 0, b""
        self._slot_datasets = list(header.slot_datasets)
        with self._guarded(), files.draft(path).open("xb") as trial:
            fixed_bytes = sum(map(_stored_bytes, header.fixed.values()))
            for frame in frames_of(header.scenario).values():
                fixed_bytes += len(frame.parquet) + _METADATA_BYTES
            files.reserve(trial, 0, fixed_bytes + _METADATA_BYTES)
        with self._guarded():
            self._file = hdf5.create(draft := files.draft(path), FORMAT, FORMAT_VERSION)
            self._lay_out(self._file, header)
            self._file.swmr_mode = True
        self._attach(draft)

    def append(self, rows: Rows, inexact_packings: np.ndarray) -> None:
        self._waiting.append(rows)
        self._inexact = inexact_packings
        self._committed_at = self._committed_at or time.monotonic()

    @property
    def commit_due(self) -> bool:
        old = time.monotonic() - (self._committed_at or math.inf) > COMMIT_SECONDS
        return old or sum(map(_size, self._waiting)) > _COMMIT_BYTES

    def commit(self) -> None:
        """Rows first and their count after, each flushed."""
        waiting, self._waiting, self._committed_at = self._waiting, [], time.monotonic()
        if self._file is None or not waiting:
            return
        needed, fitting = self._chunk_bytes, []
        try:
            for rows in waiting:
                needed += _size(rows)
                self._reserve(needed + needed // 50)  # gzip and the index can add a little
                fitting.append(rows)
        finally:
            if fitting:
                self._write(joined_rows(fitting))  # a write costs much the same whatever its size
            self._count()

    def checkpoint(self, state: State) -> None:
        self.commit()
        archive = Archive(state)
        self._reserve(self._checkpoints.growth(archive))
        with self._guarded():
            self._checkpoints.write(archive, self._flush)

    def publish(self) -> None:
        if self.published:
            return
        with files.writing(self.path):
            try:
                files.publish(self.path, wait=False)
            except PermissionError:  # Windows renames no open file
                self._publish_closed()
        self.published = True

    def close(self) -> None:
        with closing(self._bytes), self._guarded():
            if self._file is not None:
                self._file.close()
                self._bytes.truncate(self._flushed_bytes)  # gives back what was reserved
        self._file = None

    def _publish_closed(self) -> None:
        """A kill at any point of this leaves the older file, or this one whole."""
        self.close()
        self._superblock = b""  # of the file while it was open
        files.publish(self.path)
        with self._guarded():
            self._file = hdf5.reopen(self.path)
        self._attach(self.path)

    def _attach(self, name: Path) -> None:
        """Take hold of what is written to, in the file that has just been opened as `name`."""
        assert self._file is not None
        with ExitStack() as on_failure, self._guarded():
            # It stays this file, even if the file is moved.
            self._bytes = on_failure.enter_context(name.open("rb+", buffering=0))
            self._growing = {each: self._file[each] for each in self._slot_datasets}
            self._checkpoints = CheckpointStore(self._file)
            self._ragged = [RaggedWriter(self._file, each) for each in ragged_groups(self._growing)]
            self._flush()
            on_failure.pop_all()
        # A chunk is allocated whole, and HDF5's cache may hold some back.
        self._chunk_bytes = sum(
            math.prod(each.chunks) * each.dtype.itemsize for each in self._growing.values()
        )
        self._chunk_bytes += sum(each.chunk_bytes for each in self._ragged)

    def _lay_out(self, file: h5py.File, header: Header) -> None:
        file.attrs["scenario"] = header.scenario.model_dump_json()
        file.attrs["named_keys"] = json.dumps(sorted(named_keys(header.scenario)))
        file.attrs["provenance"] = json.dumps(header.provenance)
        file.attrs["record"] = header.record
        for name in LABELLED_AXES:
            if name in header.fixed:
                hdf5.add_axis(file, name, header.fixed[name])
        for name, values in (header.fixed | {"inexact_packings": self._inexact}).items():
            if name in DATASETS:
                hdf5.add_variable(
                    file, name, DATASETS[name].axes, DATASETS[name].units, data=values
                )
        for name, dataset in header.slot_datasets.items():
            layout = _growing_layout(name, header.row_shape(name))
            if name == "slot":
                axis = file.create_dataset(name, **layout)
                axis.make_scale(name)
                axis.attrs["units"] = dataset.units
            else:
                hdf5.add_variable(file, name, header.axes(name), header.units(name), **layout)
        for group in ragged_groups(header.slot_datasets):
            group.add_to(file, lambda units: resolved(units, header.setting))
        hdf5.add_variable(file, "slots_done", (), "1", data=np.int64(0))
        add_frames(file, header.scenario)
        add_checkpoints(file)

    def _write(self, rows: Rows) -> None:
        end = self.slots_done + len(rows["slot"])
        with self._guarded():
            for name, dataset in self._growing.items():
                dataset.resize(end, axis=0)
                dataset[self.slots_done : end] = rows[name]
            for writer in self._ragged:
                writer.write(rows)
        self.slots_done = end

    def _count(self) -> None:
        if self._file is not None:
            with self._guarded():
                self._flush()
                self._file["inexact_packings"][:] = self._inexact
                self._file["slots_done"][()] = self.slots_done
                self._flush()

    def _flush(self) -> None:
        assert self._file is not None
        self._file.flush()
        os.fsync(self._bytes.fileno())
        self._flushed_bytes = self._file.id.get_filesize()
        self._bytes.seek(0)
        self._superblock = self._bytes.read(_SUPERBLOCK_BYTES)

    def _reserve(self, size: int) -> None:
        with files.writing(self.path):
            files.reserve(self._bytes, self._flushed_bytes, size + _METADATA_BYTES)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """If HDF5 fails all the same, leave the file as a kill would have."""
        try:
            yield
        except (OSError, RuntimeError) as error:
            if self._file:
                with open(os.devnull, "rb+") as sink:
                    os.dup2(sink.fileno(), self._file.id.get_vfd_handle())
                _never_closed.append((self, self._file))
                # HDF5 may have recorded a length that the file never reached.
                if self._superblock:
                    with suppress(OSError):
                        self._bytes.seek(0)
                        self._bytes.write(self._superblock)
            self._file = None
            raise files.write_failure(self.path, error) from None


def _stored_bytes(values: np.ndarray) -> int:
    """An upper bound. Each text takes a reference and a heap entry beside its characters."""
    if values.dtype != object:
        return values.nbytes
    return 2 * (48 * len(values) + len("".join(values).encode()))


def _size(rows: Rows) -> int:
    return sum(values.nbytes for values in rows.values())


def _growing_layout(name: str, row: tuple[int, ...]) -> dict[str, Any]:
    dtype = np.dtype(DATASETS[name].dtype)
    chunk = _chunk_shape(row, dtype.itemsize)
    layout = {"shape": (0, *row), "maxshape": (None, *row), "chunks": chunk, "dtype": dtype}
    if name in _COMPRESSED:
        layout |= {"compression": "gzip", "compression_opts": 1, "shuffle": True}
    return layout


def _chunk_shape(row: tuple[int, ...], itemsize: int) -> tuple[int, ...]:
    """Whole rows if they fit. Else equal pieces of one, so that the last is not mostly padding."""
    if rows := min(_CHUNK_ROWS, _CHUNK_BYTES // (math.prod(row) * itemsize)):
        return rows, *row
    chunk: tuple[int, ...] = ()
    for length in reversed(row):  # a short last axis alone would make millions of tiny chunks
        room = _CHUNK_BYTES * (1 if chunk else 4) // (math.prod(chunk) * itemsize)
        chunk = math.ceil(length / math.ceil(length / max(room, 1))), *chunk
    return 1, *chunk
