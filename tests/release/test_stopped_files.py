"""Runs and sweeps that were killed under a release go on to the figures it would have given."""

import io
import shutil

import h5py
import numpy as np
import pytest

import fastmec
from tests.release.releases import RUNS, SAMPLES_OF, SWEEPS
from tests.release.second_cases import ALL_BASELINES
from tests.release.stopped import BY_POLICY, OF_THE_WORLD, SWEPT

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")

_OF_THE_CACHE = ("cache", "hits", "fetched_bytes")


def _stored_rows(path):
    """Read without fastmec, so that a fault in its reader cannot hide a loss."""
    with h5py.File(path, "r", swmr=True) as file:
        done, newest = file["slots_done"][()], file["checkpoint/newest"][()]
        archive = file["checkpoint/archive"][newest, : file["checkpoint/length"][newest]]
        assert 0 < np.load(io.BytesIO(archive))["slot"] < done - 20  # rows lie beyond it
        names = *OF_THE_WORLD, *BY_POLICY, "reward", "loss"
        return {name: file[name][:done] for name in names if name in file}


@pytest.mark.parametrize("name", RUNS)
def test_a_killed_run_opens_and_resumes(name, tmp_path, released, assert_same):
    policies, settings, _ = RUNS[name]
    path = shutil.copy(SAMPLES_OF[name] / f"{name}.h5", tmp_path)
    stored, killed = _stored_rows(path), fastmec.open_result(path)
    assert not killed.complete
    for key, rows in stored.items():
        np.testing.assert_array_equal(killed[key], rows, err_msg=key)

    fastmec.resume(path)

    result = fastmec.open_result(path)
    assert (result.slots_done, tuple(result.policies)) == (settings["slots"], policies)
    assert (result["energy"] > 0).all()
    for key, rows in stored.items():
        np.testing.assert_array_equal(result[key][: len(rows)], rows, err_msg=key)
    baselines = np.isin(policies, ALL_BASELINES)
    for key, whole in released[name].items():
        if key in OF_THE_WORLD:
            assert_same(result[key], whole, key)
        elif key in _OF_THE_CACHE or settings.get("solver") != "exchange":
            assert_same(result[key][:, baselines], whole[:, baselines], key)


@pytest.mark.parametrize("name", SWEEPS)
def test_the_same_command_continues_a_killed_sweep(name, tmp_path, command, released, assert_same):
    [sample] = (SAMPLES_OF[name] / name).iterdir()
    path = shutil.copy(sample, tmp_path / sample.name)
    with h5py.File(path, "r") as file:
        done = file["slots_done"][()] > 0
        stored = {key: file[key][()][done] for key in (*SWEPT, "wall_time") if key in file}
        policies = tuple(file["policy"].asstr())
    assert 0 < fastmec.open_result(path).runs_done == done.sum() < done.size

    command(SWEEPS[name])

    assert list(tmp_path.glob("*.h5")) == [path]
    result = fastmec.open_result(path)
    assert result.complete
    assert result.policies == policies
    assert (result["energy"] > 0).all()
    for key, runs in stored.items():  # the same wall time shows that a run was not done again
        np.testing.assert_array_equal(result[key][done], runs, err_msg=key)
    baselines = np.isin(policies, ALL_BASELINES)
    for key, whole in released[name].items():
        columns = slice(None) if key in OF_THE_WORLD else baselines
        assert_same(result[key][..., columns], whole[..., columns], key)
