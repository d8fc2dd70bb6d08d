import io
import tracemalloc

import h5py
import numpy as np
import pytest

import fastmec
from fastmec._storage import run_writer
from fastmec._storage.checkpoint import Archive, CheckpointStore, add_checkpoints, read_checkpoint
from tests.runs import assert_same_rows


def decoded(state):
    return dict(np.load(io.BytesIO(b"".join(Archive(state).pieces))))


def test_an_archive_holds_the_state_and_nothing_else():
    state = {"slot": np.int64(3), "file": np.eye(2, dtype="f4").T, "0/policy/a": np.array([True])}
    np.testing.assert_equal(decoded(state), state)
    assert decoded(state)["file"].dtype == np.float32


@pytest.mark.parametrize("count", [1, 10**5])
def test_nothing_is_pickled(count):
    with pytest.raises(ValueError, match="allow_pickle"):
        Archive({"a": np.array([{}] * count)})


def test_a_checkpoint_from_numpy_2_0_resumes(tmp_path, monkeypatch):
    scenario, path = fastmec.load_scenario(slots=30), tmp_path / "run.h5"
    with monkeypatch.context() as patch:
        stray = {"allow_pickle": np.array(False)}
        patch.setattr(run_writer, "Archive", lambda state: Archive(state | stray))
        fastmec.run(scenario.replace(slots=20), ["lru"], path)
    assert_same_rows(fastmec.resume(path, 30), fastmec.run(scenario, ["lru"]))


def test_large_and_small_arrays_of_any_layout_come_back(tmp_path):
    large = np.random.default_rng(0).random((300, 400))
    state = {
        "slot": np.array(7),
        "0/large": large,
        "0/transposed": large.T,
        "0/strided": large[:, ::2],
        "0/flags": np.tile(large > 0.5, 4),
        "0/big_endian": large.astype(">f8"),
        "1/text": np.array(["é" * 1000] * 100),
        "1/empty": np.zeros((0, 3), np.int32),
    }
    with h5py.File(tmp_path / "run.h5", "w") as file:
        add_checkpoints(file)
        for saved in state, state, {"slot": np.array(8)}, {"0/large": large}:
            CheckpointStore(file).write(Archive(saved), file.flush)
            np.testing.assert_equal(read := read_checkpoint(file), saved)
            assert all(read[key].dtype == saved[key].dtype for key in saved)


def test_saving_makes_no_second_copy_of_a_large_state():
    state = {"rates": np.ones(10**6)}
    tracemalloc.start()
    try:
        archive, (_, peak) = Archive(state), tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert len(archive) > state["rates"].nbytes > 20 * peak
