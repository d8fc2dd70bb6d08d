import io

import numpy as np
import pytest

import fastmec
from fastmec._storage import checkpoint, run_writer
from tests.runs import assert_same_rows


def decoded(state):
    return dict(np.load(io.BytesIO(checkpoint.encode(state))))


def test_an_archive_holds_the_state_and_nothing_else():
    state = {"slot": np.int64(3), "file": np.eye(2, dtype="f4").T, "0/policy/a": np.array([True])}
    np.testing.assert_equal(decoded(state), state)
    assert decoded(state)["file"].dtype == np.float32


def test_nothing_is_pickled():
    with pytest.raises(ValueError, match="allow_pickle"):
        checkpoint.encode({"a": np.array([{}])})


def test_a_checkpoint_from_numpy_2_0_resumes(tmp_path, monkeypatch):
    scenario, path = fastmec.load_scenario(slots=30), tmp_path / "run.h5"
    with monkeypatch.context() as patch:
        stray = {"allow_pickle": np.array(False)}
        patch.setattr(run_writer, "encode", lambda state: checkpoint.encode(state | stray))
        fastmec.run(scenario.replace(slots=20), ["lru"], path)
    assert_same_rows(fastmec.resume(path, 30), fastmec.run(scenario, ["lru"]))
