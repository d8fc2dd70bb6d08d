"""A full disk is called one, and the file that was being read stays as it was."""

import errno
import os
import shutil
from pathlib import Path

import pytest

import fastmec
from fastmec._errors import RunError
from fastmec._storage import files
from tests.sweeps.support import sweep_here

SAMPLES = Path(__file__).parents[1] / "samples"
pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(SAMPLES / "run-v1.h5", "run.h5")


def fail_after(monkeypatch, module, name, calls):
    real, left = getattr(module, name), iter(range(calls))

    def failing(*arguments):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return real(*arguments)

    monkeypatch.setattr(module, name, failing)


def assert_refused_and_nothing_lost(action):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with pytest.raises(RunError, match=r"^cannot write .*: the disk is full"):
        action()
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("calls", [0, 1, 2], ids=["header", "rows", "checkpoint"])
def test_while_a_run_is_copied_to_be_resumed(monkeypatch, calls):
    fail_after(monkeypatch, files, "reserve", calls)
    assert_refused_and_nothing_lost(lambda: fastmec.resume("run.h5", slots=20))


def test_while_a_sweep_gains_seeds(monkeypatch):
    sweep_here(out="sweep.h5", seeds=1)
    fail_after(monkeypatch, os, "fsync", 0)
    assert_refused_and_nothing_lost(lambda: sweep_here(out="sweep.h5", seeds=2))


def test_while_a_table_or_a_model_is_written(monkeypatch, command):
    result = fastmec.open_result("run.h5")
    model = fastmec.Model.from_result(result, "scaa-ddqn")
    fail_after(monkeypatch, os, "fsync", 0)
    refusal = command("export run.h5 --out slots.csv", status=1).output
    assert "cannot write slots.csv: the disk is full" in refusal
    assert os.listdir() == ["run.h5"]
    assert_refused_and_nothing_lost(lambda: model.save("model.h5"))
