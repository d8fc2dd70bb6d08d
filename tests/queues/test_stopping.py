"""A run with queues goes on bit for bit, whatever stopped it."""

import errno
import shutil

import h5py
import pytest
import xarray

import fastmec
from fastmec._engine import recording, resources
from fastmec._engine.job import prepare
from fastmec._errors import RunError
from fastmec._queues import backlog
from fastmec._storage import files, run_writer
from tests.queues.test_own_dispatchers import Answering
from tests.runs import assert_same_rows
from tests.sweeps.support import sweep_here

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
OVERLOADED = {"slots": 60, "users": 20, "cells": 3, "arrival_rate": 80, "deadline": False}
OVERLOADED |= {"cache_period": 7, "device_cpu": "0.2 GHz", "bandwidth": "2 MHz"}
SCENARIO, POLICIES = fastmec.load_scenario("5g", **OVERLOADED), ["none", "lru"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_as_if_never_stopped(path, solver=None):
    resumed = fastmec.resume(path, slots=SCENARIO.slots, solver=solver)
    whole = fastmec.run(SCENARIO, POLICIES, solver=solver, record="users")
    assert_same_rows(resumed, whole, SCENARIO.slots)
    assert resumed.requests("lru").equals(whole.requests("lru"))


@pytest.mark.parametrize(
    "solver", [None, Answering(lambda seen: fastmec.Dispatch(-2, seen.rng.random(20)))]
)
def test_a_file_killed_past_its_checkpoint(solver, monkeypatch):
    def copy_as_it_is(done, slots):
        monkeypatch.setattr(recording, "CHECKPOINT_SECONDS", 0 if done < 10 else 1e9)
        if done > 30:
            shutil.copy("run.h5", "killed.h5")
            raise ZeroDivisionError

    monkeypatch.setattr(run_writer, "COMMIT_SECONDS", 0)
    with pytest.raises(ZeroDivisionError):
        fastmec.run(
            SCENARIO, POLICIES, "run.h5", solver=solver, record="users", progress=copy_as_it_is
        )
    killed = fastmec.open_result("killed.h5")
    assert len(killed.requests("none")) == killed["finished"][:, 0].sum() > 0
    assert_as_if_never_stopped("killed.h5", solver)


def test_a_full_disk(monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "")

    def fill_the_disk(done, slots):
        if done > 20:
            patch.setattr(files, "reserve", full)

    with monkeypatch.context() as patch:
        patch.setattr(run_writer, "COMMIT_SECONDS", 0)
        with pytest.raises(RunError, match="the disk is full"):
            fastmec.run(SCENARIO, POLICIES, "run.h5", record="users", progress=fill_the_disk)
    assert_as_if_never_stopped("run.h5")


def test_a_backlog_that_would_outgrow_the_memory(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(backlog, "_NEGLIGIBLE_TASKS", 50)
        patch.setattr(backlog, "memory_available", lambda: 1000)
        with pytest.raises(RunError, match=r"under way.*only a run into a file can be resumed"):
            fastmec.run(SCENARIO, POLICIES)
        failures = sweep_here("5g", settings=OVERLOADED).failures
        assert ["tasks are under way" in each["cause"] for each in failures] == [True, True]
        with pytest.raises(RunError, match=r"under way.*run\.h5 can be resumed"):
            fastmec.run(SCENARIO, POLICIES, "run.h5", record="users")
        done = fastmec.open_result("run.h5").slots_done
        assert 0 < done < SCENARIO.slots
        with pytest.raises(RunError, match=f"stopped after {done} slots"):
            fastmec.resume("run.h5")
    assert_as_if_never_stopped("run.h5")


def test_the_ended_tasks_open_in_xarray_and_damage_to_them_is_named():
    run = fastmec.run(SCENARIO.replace(slots=20), ["none"], "run.h5", record="users")
    with xarray.open_dataset("run.h5", group="ended") as ended:
        assert (ended.delay.dims, ended.delay.units) == (("policy", "entry"), "s")
        assert float(ended.delay.sum()) == pytest.approx(run["delay"].sum())
    with h5py.File("run.h5", "r+") as file:
        file["ended/cost"].resize(1, axis=1)
    with pytest.raises(fastmec.InputError, match="damaged: ended/cost does not match finished"):
        fastmec.open_result("run.h5")


def test_the_estimates_count_the_ended_tasks():
    scenario = SCENARIO.replace(deadline=True, slots=400)
    run = fastmec.run(scenario, ["none"], record="users")
    estimate = resources._row_bytes(prepare(scenario, ["none"]), "users")["ended"] * 400
    assert estimate == pytest.approx(run._arrays["ended/0"].nbytes, rel=0.1)
