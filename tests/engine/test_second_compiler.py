import sys

import pytest

import fastmec
from fastmec._engine import second_compiler
from fastmec._engine.job import prepare
from fastmec._engine.second_compiler import SecondCompiler


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(second_compiler, "available_cores", lambda: 2)


def started(policies, threads=2, **settings):
    second = SecondCompiler(prepare(fastmec.load_scenario(**settings), policies), threads)
    second.start()
    return second


def test_it_runs_the_policies_that_do_not_learn_and_ends_by_itself():
    with started(["lru", "scaa-ddqn", "fifo"]) as second:
        assert second._policies == ["fifo", "lru"]
        assert second._process.wait() == 0


def test_it_starts_once_and_never_outlives_the_run():
    with started(["lru"]) as second:
        process = second._process
        second.start()
        assert second._process is process
    assert process.returncode not in (None, 0)


def test_it_takes_no_core_that_was_not_given_and_copies_no_large_world():
    assert started(["lru"], threads=1)._process is None
    assert started(["lru"], users=2 * 10**6)._process is None


def test_a_python_that_cannot_start_is_no_error(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    assert started(["lru"])._process is None


def test_a_run_whose_kernels_are_ready_starts_none(monkeypatch):
    scenario, starts = fastmec.load_scenario(slots=3), []
    fastmec.run(scenario, ["lru"], threads=1)
    monkeypatch.setattr(SecondCompiler, "start", starts.append)
    fastmec.run(scenario, ["lru"], threads=2)
    assert not starts
