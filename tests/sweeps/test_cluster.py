"""A real Dask scheduler and two workers, on loopback."""

import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import fastmec
from tests.sweeps.support import (
    SLOW_POLICY,
    all_gone,
    assert_same_figures,
    runs_done,
    start,
    sweep_here,
    wait_until,
)

pytest.importorskip("distributed")
DASK = [sys.executable, "-m", "dask"]
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    home = tmp_path / "cluster"
    home.mkdir()
    contact = ["--scheduler-file", str(home / "scheduler.json")]
    quiet = {"cwd": home, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    worker = [*DASK, "worker", *contact, *LOCAL, "--nthreads", "1", "--no-nanny"]
    processes = [subprocess.Popen([*DASK, "scheduler", *contact, *LOCAL, "--port", "0"], **quiet)]
    try:
        processes += [subprocess.Popen(worker, **quiet) for _ in range(2)]
        wait_until(lambda: "}" in "".join(file.read_text() for file in home.glob("*.json")))
        address = (home / "scheduler.json").read_text().partition('"address": "')[2].split('"')[0]
        yield SimpleNamespace(address=address, scheduler=processes[0], workers=processes[1:])
    finally:
        for process in processes:
            process.kill()
            process.wait()


def children(process):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(process.pid).children()
    return []


def test_a_killed_worker_and_no_shared_disk_change_no_figure(cluster):
    Path("mine").mkdir()
    Path("mine/sleeper.py").write_text(SLOW_POLICY)
    Path("mine/policy.py").write_text("from sleeper import Slow\nclass Mine(Slow): pass")
    rows = "".join(f"{slot},u{slot % 3},t{slot * slot % 5}\n" for slot in range(12))
    Path("mine/trace.csv").write_text("time,user,task\n" + rows)
    study = {
        "settings": {"trace": {"file": "mine/trace.csv", "time_unit": "slot"}},
        "vary": {"cache_size": ["0.5 GB", "1 GB"]},
        "policies": ["lru", "mine/policy.py:Mine"],
        "seeds": 8,
    }
    local = sweep_here(**study)
    victim, orphans = cluster.workers[0], []

    def sabotage(ended, runs):
        shutil.rmtree("mine", ignore_errors=True)  # first called before any run is submitted
        if ended < runs and victim.poll() is None and children(victim):
            orphans.extend(children(victim))
            victim.kill()

    result = fastmec.sweep(**study, scheduler=cluster.address, progress=sabotage)
    assert orphans
    assert result.complete
    assert_same_figures(result, local)
    wait_until(lambda: all_gone(orphans + children(cluster.workers[1])), 30)


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["interrupt", "scheduler dies"])
def test_a_stopped_sweep_keeps_its_runs(cluster, fault):
    Path("slow.py").write_text(SLOW_POLICY)
    words = "sweep --set slots=5 --vary users=4,100 --seeds 1 --policy slow.py:Slow --out s.h5"
    program = start(*words.split(), "--scheduler", cluster.address)
    try:
        wait_until(lambda: runs_done("s.h5") == 1)
        if fault == "interrupt":
            program.send_signal(signal.SIGINT)
        else:
            cluster.scheduler.kill()
        _, errors = program.communicate(timeout=60)
    finally:
        program.kill()
    assert "Traceback" not in errors, errors
    assert fastmec.open_result("s.h5").failures == []
    if fault == "interrupt":
        assert (program.returncode, "Continue with" in errors) == (130, True)
        wait_until(lambda: all_gone([c for each in cluster.workers for c in children(each)]), 30)
    else:
        assert (program.returncode, "lost the Dask scheduler" in errors) == (1, True)


def test_an_unreachable_scheduler_is_one_clear_error(monkeypatch):
    monkeypatch.setattr("fastmec._sweeps.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(RuntimeError, match="cannot reach a Dask scheduler"):
            fastmec.sweep(policies=["lru"], scheduler=address)
        with pytest.raises(fastmec.InputError, match="not both"):
            fastmec.sweep(policies=["lru"], scheduler=address, jobs=2)
        with pytest.raises(fastmec.InputError, match="looks like tcp://"):
            fastmec.sweep(policies=["lru"], scheduler=address.replace("tcp", "ftp"))


def test_a_missing_extra_names_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "fastmec._sweeps.cluster", raising=False)
    with pytest.raises(fastmec.InputError, match=r"pip install.*cluster"):
        fastmec.sweep(policies=["lru"], scheduler="never used")
