"""Sweeps on real worker processes, and what happens when something stops them."""

import json
import os
import random
import shlex
import signal
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray

import fastmec
from fastmec._sweeps import processes
from fastmec._sweeps.plan import make_plan
from fastmec._sweeps.study import load_study
from fastmec_cli.options import command_line
from tests.sweeps.support import (
    SLOW_POLICY,
    SMALL,
    all_gone,
    assert_same_figures,
    runs_done,
    start,
    sweep_here,
    wait_until,
)

pytestmark = pytest.mark.processes

SETTINGS = [word for key, value in SMALL.items() for word in ("--set", f"{key}={value}")]
SLOW_SWEEP = ["sweep", *SETTINGS, "--policy", "slow.py:Slow", "--jobs", "1"]

UNGUARDED_SCRIPT = f"""
import os, signal
import fastmec

class Moody:
    name = "moody"
    used = False
    def start(self, setup):
        assert not self.used
        self.used = True
        print("this must not reach the pipe")
        if setup.scenario.users == 5:
            raise KeyError("no such thing")
        if setup.scenario.users == 6 and setup.scenario.seed == 0:
            os.kill(os.getpid(), signal.SIGKILL)
    def decide(self, seen):
        return seen.cache

class Nobody:
    def solve(self, game):
        return [0] * len(game.gain)

vary = {{("users", "solver"): [(4, Nobody), (5, "cooperative"), (6, "cooperative")]}}
fastmec.sweep(vary=vary, settings={SMALL}, policies=["lru", Moody()], seeds=2, jobs=1, out="s.h5")
"""


@pytest.fixture(autouse=True)
def slow_policy(in_scratch_folder):
    Path("slow.py").write_text(SLOW_POLICY)


@pytest.mark.filterwarnings("ignore:partial sweep")
def test_a_script_needs_no_main_guard_and_failed_runs_cost_no_others():
    Path("script.py").write_text(UNGUARDED_SCRIPT)
    ended = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    assert "no such thing" in ended.stderr
    result = fastmec.open_result("s.h5")
    causes = {(each["users"], each["seed"]): each["cause"] for each in result.failures}
    assert set(causes) == {(5, 0), (5, 1), (6, 0)}
    assert "script.py, line 13, in policy 'moody', slot 0: KeyError" in causes[5, 1]
    assert "died of signal 9" in causes[6, 0]
    expected = sweep_here(vary={"users": [6]}, policies=["lru"])["energy"][0, 1, :, 0]
    np.testing.assert_array_equal(result["energy"][2, 1, :, 0], expected)
    assert result.to_xarray().solver[0] == "Nobody"
    assert result["offloaded"][0].sum() == 0


@pytest.mark.parametrize(
    "number", [signal.SIGINT, signal.SIGKILL, pytest.param(signal.SIGTERM, marks=pytest.mark.slow)]
)
def test_a_signal_ends_the_workers_in_the_middle_of_a_run(number):
    arguments = [*SLOW_SWEEP, "--vary", "users=4,100", "--seeds", 1, "--out", "s.h5", "--force"]
    program = start(*arguments, start_new_session=True)
    try:
        wait_until(lambda: runs_done("s.h5") == 1)
        with xarray.open_dataset("s.h5") as live:
            assert live.status.values.tolist() == [[1], [0]]
        with pytest.raises(fastmec.InputError, match="being written"):
            sweep_here(out="s.h5", force=True)
        workers = psutil.Process(program.pid).children()
        os.killpg(program.pid, number)
        _, errors = program.communicate(timeout=60)
    finally:
        program.kill()
    assert workers
    wait_until(lambda: all_gone(workers), 30)
    assert runs_done("s.h5") == 1
    if number != signal.SIGKILL:
        assert program.returncode == 130
        again = shlex.split(errors.partition("Continue with: ")[2].splitlines()[0])
        assert sorted(again) == sorted(["fastmec", "paper", *map(str, arguments[:-1])])


def test_windows_gets_its_own_process_group_statuses_and_quotes(monkeypatch):
    given = {}
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        windows.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 512, raising=False)
        windows.setattr(subprocess, "Popen", lambda _, **options: given.update(options))
        processes._Worker()
        again = command_line(["sweep", r"my studies\a.toml"], out=r"C:\runs\s.h5")
    assert (given["creationflags"], "start_new_session" in given) == (512, False)
    assert again == r'fastmec sweep "my studies\a.toml" --out C:\runs\s.h5'
    assert "status 0xC0000005" in processes._obituary(3221225477)


def test_a_worker_prints_any_text_and_its_warnings_keep_their_level(monkeypatch, caplog):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")  # as a pipe has on Windows
    Path("loud.py").write_text(
        "import logging\nclass Loud:\n  def decide(self, seen):\n    print(chr(0x2192))\n"
        "    logging.getLogger('fastmec').warning('disk full')\n    return seen.cache"
    )
    assert fastmec.sweep(settings=SMALL, policies=["loud.py:Loud"], seeds=1).complete
    assert [each.message for each in caplog.records if each.levelname == "WARNING"] == ["disk full"]


def test_an_idle_worker_is_used_again_and_in_the_end_leaves(monkeypatch):
    """On a cluster, nothing else ends the workers of a client that was killed."""
    run = make_plan(load_study(settings=SMALL, policies=["lru"])).packed_run(0, 0)
    others = set(psutil.Process().children())
    with closing(processes.Processes()) as pool:
        assert pool.run(run).series
        (worker,) = set(psutil.Process().children()) - others
        monkeypatch.setattr(processes, "_IDLE_SECONDS", 0)
        assert pool.run(run).series
        wait_until(lambda: all_gone([worker]), 30)
        assert pool.run(run).series


def test_a_worker_that_cannot_start_fails_its_run(monkeypatch):
    monkeypatch.setattr(sys, "executable", "no-such-python")
    outcome = processes.Processes().run(processes.PackedRun(b"", b"", 0))
    assert outcome.cause.startswith("cannot start a worker: ")


def test_the_same_command_without_out_continues_its_own_file():
    arguments = [*SLOW_SWEEP, "--vary", "users=4,5", "--json", "--seeds"]
    first = json.loads(start(*arguments, 1).communicate()[0])
    output, errors = start(*arguments, 2).communicate()
    assert "has 2 of the 4 runs already" in errors
    assert (json.loads(output)["file"], json.loads(output)["runs_done"]) == (first["file"], 4)


@pytest.mark.slow
def test_failed_runs_end_the_command_with_status_1():
    Path("bad.py").write_text("class Bad:\n    def decide(self, seen):\n        return 1 / 0")
    program = start("sweep", *SETTINGS, "--policy", "bad.py:Bad", "--seeds", 2, "--jobs", 1)
    _, errors = program.communicate()
    assert program.returncode == 1
    assert "ZeroDivisionError" in errors
    assert "2 of 2 runs failed" in errors
    assert "Traceback" not in errors


@pytest.mark.slow
def test_learners_give_the_same_figures_in_workers():
    study = {"settings": SMALL, "policies": ["scaa-ddqn", "scaa-plus", "forecast"], "seeds": 3}
    assert_same_figures(fastmec.sweep(**study, jobs=2), sweep_here(**study))


@pytest.mark.slow
@pytest.mark.parametrize("round_", range(4))
def test_kills_at_random_moments_lose_no_finished_run(round_):
    """25 kills a round. Each start adds seeds, so some land while the file is being rewritten."""
    moments = random.Random(round_)
    arguments = ["sweep", *SETTINGS, "--policy", "lru", "--vary", "users=4,5", "--out", "s.h5"]
    whole = sweep_here(vary={"users": [4, 5]}, policies=["lru"], seeds=500)["energy"]
    kept = 0
    for attempt in range(1, 26):
        Path(".s.h5.lock").unlink(missing_ok=True)
        program = start(*arguments, "--seeds", 20 * attempt, "--jobs", 1)
        if moments.random() < 0.5:
            wait_until(lambda kept=kept: runs_done("s.h5") > kept)
        else:
            wait_until(Path(".s.h5.lock").exists)
        time.sleep(moments.random() * 0.03)
        program.kill()
        program.communicate()
        if Path("s.h5").exists():
            assert runs_done("s.h5") >= kept
            kept = runs_done("s.h5")
            with xarray.open_dataset("s.h5") as stored:
                done = stored.status.values == 1
                expected = whole[:, : done.shape[1]][done]
                np.testing.assert_array_equal(stored.energy.values[done], expected)
    assert kept > 0
