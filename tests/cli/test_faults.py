"""Signals, kills, full disks and memory caps, on real processes."""

import json
import resource
import shlex
import signal
import subprocess
import sys
import time

import h5py
import numpy as np
import pytest
import xarray
from typer.testing import CliRunner

import fastmec
from fastmec_cli.main import app
from tests.runs import COMMAND, assert_same_rows, command, wait_for_slots

pytestmark = pytest.mark.processes

POLICIES = ["lru", "lmp", "forecast"]
SETTINGS = ["--set", "users=200", "--record", "users", *(f"--policy={name}" for name in POLICIES)]
LONG_RUN = ["run", *SETTINGS, "--set", "slots=400000", "--out", "run.h5"]

# The command, made to write all the time, so that a fault most likely lands inside a write.
EAGER = """
from fastmec._engine import pacing, recording
from fastmec._storage import run_writer
from fastmec_cli.main import main
pacing.BLOCK_ENTRIES, run_writer.COMMIT_SECONDS, recording.CHECKPOINT_SECONDS = 2000, 0, 0.01
"""
# The same on a file system that promises room and then has none, so that HDF5's own writes fail.
BLIND = EAGER + "run_writer.files.reserve = lambda *_: None\n"
# The command, resting before each block, so that it lasts long and leaves the processor to others.
UNHURRIED = """
import time
from fastmec._engine import pacing
from fastmec_cli.main import main
play, pacing.BLOCK_ENTRIES = pacing.Pacing.play, 2000
pacing.Pacing.play = lambda *arguments: time.sleep(0.05) or play(*arguments)
"""


def few_or_many(few, many):
    """Seeds for the usual suite, and more for the long one."""
    return [n if n < few else pytest.param(n, marks=pytest.mark.slow) for n in range(many)]


@pytest.fixture
def start(tmp_path):
    processes = []

    def launch(words, script=None, **options):
        program = [sys.executable, "-c", script + "main()"] if script else COMMAND
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        processes.append(subprocess.Popen([*program, *words], cwd=tmp_path, **pipes, **options))
        return processes[-1]

    yield launch
    for process in processes:
        process.kill()
        process.communicate()


def limited(kind, size):
    return lambda: resource.setrlimit(kind, (size, size))


def assert_right_and_resumable(path):
    partial = fastmec.open_result(path)
    slots = partial.slots_done + 30
    reference = fastmec.run(partial.scenario.replace(slots=slots), partial.policies, record="users")
    assert not partial.complete
    assert_same_rows(partial, reference)
    assert_same_rows(fastmec.resume(path, slots), reference, slots)
    with h5py.File(path) as file, xarray.open_dataset(path) as opened:
        assert file["slots_done"][()] == opened.sizes["slot"] == slots


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_a_closed_file_and_the_command_that_continues(start, tmp_path, number):
    process = start(LONG_RUN)
    wait_for_slots(tmp_path / "run.h5", process)
    process.send_signal(number)
    messages = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert "Continue with: fastmec resume run.h5\n" in messages
    h5py.File(tmp_path / "run.h5").close()
    assert_right_and_resumable(tmp_path / "run.h5")


def test_a_signal_does_not_wait_for_a_slot_that_never_ends(start, tmp_path):
    (tmp_path / "my policy.py").write_text(
        "import time\nclass Stuck:\n  def decide(self, seen):\n"
        "    if seen.slot == 5: print(flush=True); time.sleep(3600)\n    return seen.cache"
    )
    process = start(["run", "--policy", "my policy.py:Stuck", "--out", "run.h5"])
    process.stdout.readline()
    process.terminate()
    messages = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert shlex.join(["resume", "run.h5", "--policy", "my policy.py:Stuck"]) in messages
    assert 0 < fastmec.open_result(tmp_path / "run.h5").slots_done <= 5


@pytest.mark.parametrize("seed", few_or_many(2, 50))
def test_a_kill_in_a_run_and_another_in_its_resume_lose_no_counted_row(start, tmp_path, seed):
    rng, path = np.random.default_rng(seed), tmp_path / "run.h5"
    process = start(LONG_RUN + ["--policy=scaa-ddqn"] * (seed % 5 == 4), EAGER)
    counted = wait_for_slots(path, process)
    time.sleep(rng.uniform(0, 0.5))
    process.kill()
    process.wait()
    assert (killed := fastmec.open_result(path).slots_done) >= counted

    process = start(["resume", "run.h5"], EAGER + "print(flush=True)\n")
    process.stdout.readline()
    time.sleep(rng.uniform(0, 1.5))
    process.kill()
    process.wait()
    assert fastmec.open_result(path).slots_done >= killed
    assert_right_and_resumable(path)


@pytest.mark.parametrize("script", [EAGER, BLIND], ids=["foreseen", "unforeseen"])
@pytest.mark.parametrize("seed", few_or_many(1, 25))
def test_a_full_disk_gives_one_line_and_keeps_the_counted_rows(start, tmp_path, seed, script):
    fastmec.run(fastmec.load_scenario(slots=80), POLICIES)  # so that no kernel is left to cache
    size = int(np.random.default_rng(seed).uniform(1e6, 4e6))
    process = start(LONG_RUN, script, preexec_fn=limited(resource.RLIMIT_FSIZE, size))
    messages = process.communicate(timeout=120)[1]
    assert (process.returncode, messages.count("\n")) == (1, 1), messages
    assert "cannot write run.h5: the disk is full" in messages
    assert fastmec.open_result(tmp_path / "run.h5").slots_done > 0
    assert_right_and_resumable(tmp_path / "run.h5")


def test_a_live_file_can_be_read_but_not_written_and_a_killed_one_says_it_is_partial(
    start, tmp_path, monkeypatch
):
    path = tmp_path / "run.h5"
    process = start([*LONG_RUN, "--record", "totals", "--threads", "1"], UNHURRIED)
    done = wait_for_slots(path, process)
    for words in [*LONG_RUN, "--force"], ["resume", "run.h5"]:
        refused = command(*words, cwd=tmp_path)
        assert (refused.returncode, refused.stderr) == (
            2,
            "error: run.h5 is being written by another process\n",
        )
    assert json.loads(command("show", path, "--json").stdout)["slots_done"] >= done
    assert command("plot", path, "--out", tmp_path / "live.png").returncode == 0
    wait_for_slots(path, process, more_than=fastmec.open_result(path).slots_done)
    process.kill()
    process.wait()
    monkeypatch.chdir(tmp_path)
    for words in ["show"], ["plot", "--out", "a.png"], ["export", "--out", "a.csv"]:
        ended = CliRunner().invoke(app, [*words, "run.h5"])
        assert (ended.exit_code, "partial" in ended.output) == (0, True), words


def test_under_a_memory_cap_a_large_run_is_refused_and_a_small_one_runs(tmp_path):
    options = {"cwd": tmp_path, "preexec_fn": limited(resource.RLIMIT_AS, 4 * 10**9)}
    refused = command("run", "--policy", "lmp", "--set", "users=5e7", **options)
    assert refused.returncode == 2
    assert "needs about 7.4 GB of memory" in refused.stderr
    assert command("run", "--policy", "lmp", "--set", "slots=5", **options).returncode == 0
