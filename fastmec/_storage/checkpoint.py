"""The state that a run resumes from, kept in its file as a NumPy archive without pickle.

There are two copies. The older is overwritten, and only then named the newest, so a kill at any
moment leaves one whole.
"""

import io
import zipfile
from collections.abc import Callable
from typing import IO, Any, cast

import h5py
import numpy as np

from fastmec._errors import InputError
from fastmec._state import State
from fastmec._storage.hdf5 import add_axis, add_growing_axis, add_variable

CHUNK_BYTES = 2**14
_SHARED_BYTES = 2**18  # smaller arrays are copied, to save writes


class Archive:
    """The bytes that `np.savez` would write, in pieces that share the large arrays' memory."""

    def __init__(self, state: State) -> None:
        self.pieces: list[Any] = [bytearray()]
        with zipfile.ZipFile(cast(IO[bytes], self), "w") as members:
            for key, values in state.items():
                with members.open(f"{key}.npy", "w", force_zip64=True) as member:
                    _write_array(member, np.asanyarray(values))

    def __len__(self) -> int:
        return sum(map(len, self.pieces))

    def write(self, data: bytes | memoryview) -> int:
        if len(data) < _SHARED_BYTES:
            self.pieces[-1] += data
        else:
            self.pieces += [data, bytearray()]
        return len(data)

    def flush(self) -> None:
        """`zipfile` calls this."""


def _write_array(member: IO[bytes], values: np.ndarray) -> None:
    if values.nbytes < _SHARED_BYTES or values.dtype.kind not in "biuf":
        np.lib.format.write_array(member, values, allow_pickle=False)
    else:
        values = np.ascontiguousarray(values)
        header = np.lib.format.header_data_from_array_1_0(values)
        np.lib.format.write_array_header_1_0(member, header)
        member.write(values.reshape(-1).view(np.uint8).data)


def add_checkpoints(file: h5py.File) -> None:
    group = file.create_group("checkpoint")
    add_axis(group, "copy", [0, 1])
    add_growing_axis(group, "byte")
    growing = {"shape": (2, 0), "maxshape": (2, None), "chunks": (1, CHUNK_BYTES)}
    add_variable(group, "archive", ("copy", "byte"), "1", dtype="u1", **growing)
    add_variable(group, "length", ("copy",), "byte", data=np.zeros(2, np.int64))
    add_variable(group, "newest", (), "1", data=np.int64(1))


class CheckpointStore:
    def __init__(self, file: h5py.File) -> None:
        group = file["checkpoint"]
        self._axis, self._archive = group["byte"], group["archive"]
        self._length, self._newest = group["length"], group["newest"]

    def growth(self, archive: Archive) -> int:
        return max(0, len(archive) - int(self._length[1 - self._newest[()]])) + CHUNK_BYTES

    def write(self, archive: Archive, flush: Callable[[], None]) -> None:
        copy = 1 - int(self._newest[()])
        if len(archive) > len(self._axis):
            self._axis.resize(len(archive), axis=0)
            self._archive.resize(len(archive), axis=1)
        end = 0
        for piece in filter(len, archive.pieces):
            start, end = end, end + len(piece)
            self._archive[copy, start:end] = np.frombuffer(piece, np.uint8)
        self._length[copy] = len(archive)
        flush()
        self._newest[()] = copy
        flush()


def read_checkpoint(file: h5py.File) -> State:
    """Empty if the run has made none."""
    copy = int(file["checkpoint/newest"][()])
    length = int(file["checkpoint/length"][copy])
    if not length:
        return {}
    try:
        with np.load(
            io.BytesIO(file["checkpoint/archive"][copy, :length]), allow_pickle=False
        ) as saved:
            # An earlier fastmec on NumPy 2.0 or 2.1 stored this argument of `savez` as an array.
            return {key: saved[key] for key in saved if key != "allow_pickle"}
    except (ValueError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{file.filename} has a damaged checkpoint: {error}") from None
