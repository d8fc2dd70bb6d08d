"""Results that were begun before one of fastmec's own methods was improved."""

import warnings

import h5py
import numpy as np
import pytest

import fastmec
from fastmec._policies import registry as policies
from fastmec._solvers import registry as solvers
from fastmec._storage import run_writer
from fastmec._storage.revisions import CORRECTIONS, READING, REVISIONS

SCENARIO = fastmec.load_scenario(slots=30)


def stored_otherwise(path, monkeypatch, column, scenario=SCENARIO):
    """A run with no checkpoint, whose energies for one policy no replay would give."""
    with monkeypatch.context() as patch:
        patch.setattr(run_writer.RunWriter, "checkpoint", lambda writer, _: writer.commit())
        fastmec.run(scenario, ["lru", "forecast"], path)
    with h5py.File(path, "r+") as file:
        file["energy"][:, column] += 1
        return file["energy"][:]


def test_every_revised_name_is_a_built_in_method():
    methods = {*policies.BUILT_IN, *solvers.BUILT_IN, *CORRECTIONS, READING}
    assert REVISIONS.keys() <= methods | {f"dispatcher {name}" for name in solvers.DISPATCHERS}


@pytest.mark.parametrize(("method", "column"), [("forecast", 1), ("exchange", 0)])
def test_a_revised_method_keeps_its_rows_and_goes_on(method, column, tmp_path, monkeypatch):
    path, scenario = tmp_path / "run.h5", SCENARIO.replace(solver="exchange")
    stored = stored_otherwise(path, monkeypatch, column, scenario)
    with pytest.raises(fastmec.InputError, match="does not repeat its slot 0"):
        fastmec.resume(path, 40)

    monkeypatch.setitem(REVISIONS, method, REVISIONS[method] + 1)
    with pytest.warns(fastmec.FastmecWarning, match=f"revision of {method}. Its 30 slots are kept"):
        energy = fastmec.resume(path, 40)["energy"]
    whole = fastmec.run(scenario.replace(slots=40), ["lru", "forecast"])["energy"]
    np.testing.assert_array_equal(energy, np.concatenate([stored, whole[30:]]))


@pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
@pytest.mark.parametrize("method", ["forecast", "exchange"])
def test_a_revision_excuses_no_other_difference(method, tmp_path, monkeypatch):
    stored_otherwise(tmp_path / "run.h5", monkeypatch, column=0)
    monkeypatch.setitem(REVISIONS, method, REVISIONS[method] + 1)
    with pytest.raises(fastmec.InputError, match="'lru' does not repeat its slot 0"):
        fastmec.resume(tmp_path / "run.h5", 40)


def test_a_continued_sweep_names_the_revised_methods_that_it_uses(tmp_path, monkeypatch):
    path = tmp_path / "sweep.h5"

    def notes(seeds):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fastmec.sweep(SCENARIO, policies=["forecast"], seeds=seeds, out=path, jobs=1)
        return [str(each.message) for each in caught if "revision" in str(each.message)]

    assert notes(1) == notes(2) == []
    for method in "forecast", "exchange":
        monkeypatch.setitem(REVISIONS, method, REVISIONS[method] + 1)
    [note] = notes(3)
    assert "another revision of forecast. Its earlier runs are kept" in note


@pytest.mark.parametrize(("device_cpu", "excused"), [("0.5 GHz", True), ("1 GHz", False)])
def test_rows_with_the_old_energy_of_late_tasks_are_kept(
    device_cpu, excused, tmp_path, monkeypatch, recwarn
):
    path, scenario = tmp_path / "run.h5", SCENARIO.replace(device_cpu=device_cpu)
    with monkeypatch.context() as patch:
        for rule in CORRECTIONS:
            patch.delitem(REVISIONS, rule)  # as in a file of either release
        stored = stored_otherwise(path, monkeypatch, 0, scenario)
    if excused:
        np.testing.assert_array_equal(fastmec.resume(path, 40)["energy"][:30], stored)
        assert any("energy of a late local task" in str(each.message) for each in recwarn)
    else:
        with pytest.raises(fastmec.InputError, match="does not repeat its slot 0"):
            fastmec.resume(path, 40)
