"""The state that a run resumes from, kept in its file as a NumPy archive without pickle.

There are two copies. The older is overwritten, and only then named the newest, so a kill at any
moment leaves one whole.
"""

import io
import zipfile
from collections.abc import Callable

import h5py
import numpy as np

from fastmec._errors import InputError
from fastmec._storage.hdf5 import add_axis, add_growing_axis, add_variable

State = dict[str, np.ndarray]

CHUNK_BYTES = 2**14


def part_of(state: State, prefix: str) -> State:
    """The entries under `prefix/`, without it."""
    split = {key: key.partition("/") for key in state}
    return {rest: state[key] for key, (head, _, rest) in split.items() if head == prefix}


def encode(state: State) -> np.ndarray:
    """As `np.savez` would, which can refuse to pickle only from NumPy 2.2."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as members:
        for key, values in state.items():
            with members.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asanyarray(values), allow_pickle=False)
    return np.frombuffer(archive.getbuffer(), np.uint8)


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

    def growth(self, archive: np.ndarray) -> int:
        return max(0, len(archive) - int(self._length[1 - self._newest[()]])) + CHUNK_BYTES

    def write(self, archive: np.ndarray, flush: Callable[[], None]) -> None:
        copy = 1 - int(self._newest[()])
        if len(archive) > len(self._axis):
            self._axis.resize(len(archive), axis=0)
            self._archive.resize(len(archive), axis=1)
        self._archive[copy, : len(archive)] = archive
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
