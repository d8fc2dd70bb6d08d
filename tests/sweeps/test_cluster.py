"""A real Dask scheduler and two workers, on loopback."""

import re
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
from fastmec._sweeps import remote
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
        yield SimpleNamespace(
            address=address,
            scheduler=processes[0],
            workers=processes[1:],
            add_worker=lambda *more: processes.append(subprocess.Popen([*worker, *more], **quiet)),
        )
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


@pytest.mark.slow
def test_a_sweep_says_when_it_has_no_workers_and_goes_on_with_new_ones(cluster, caplog):
    Path("slow.py").write_text(SLOW_POLICY)
    study = {"settings": SMALL, "policies": ["slow.py:Slow"], "seeds": 90}
    for worker in cluster.workers:
        worker.kill()
    ours = set(psutil.Process().children())

    def said():
        return [each.getMessage() for each in caplog.records if each.name == "fastmec"]

    def end_the_jobs():
        for worker in set(psutil.Process().children()) - ours:
            worker.kill()

    steps = [(1, cluster.add_worker), (2, end_the_jobs), (3, cluster.add_worker)]

    def follow(ended, runs):
        if steps and len(said()) == steps[0][0]:
            steps.pop(0)[1]()

    assert fastmec.sweep(**study, scheduler=cluster.address, progress=follow).complete
    expected = "no workers yet", "goes on", "workers are gone.*same command continues", "goes on"
    assert all(re.search(*pair) for pair in zip(expected, said(), strict=True))


TERMINATED_ONCE = """
import os, pathlib, signal, time
class Once:
    def decide(self, seen):
        if seen.slot == 0:
            with pathlib.Path(__file__).with_suffix(".starts").open("a") as starts:
                if starts.tell() == 0:
                    os.kill(os.getpid(), signal.SIGTERM)
                starts.write("x")
        time.sleep(0.03)
        return seen.cache
"""


@pytest.mark.slow
def test_a_run_that_a_time_limit_ends_is_done_again(cluster):
    Path("once.py").write_text(TERMINATED_ONCE)
    study = {"settings": SMALL, "policies": ["once.py:Once"], "seeds": 1}
    assert fastmec.sweep(**study, scheduler=cluster.address).complete
    assert Path("once.starts").read_text() == "xx"


@pytest.mark.slow
def test_a_late_worker_on_another_python_stops_the_sweep_and_fails_no_run(cluster):
    Path("slow.py").write_text(SLOW_POLICY)
    pretend = "from fastmec._sweeps import remote; remote.versions_here()['Python'] = '3.99'"
    Path("other.py").write_text(pretend)
    late = [str(Path("other.py").absolute())]

    def join(ended, runs):
        if ended and late:
            cluster.add_worker("--preload", late.pop())

    study = {"settings": SMALL, "policies": ["slow.py:Slow"], "seeds": 900, "out": "s.h5"}
    with pytest.raises(RuntimeError, match=r"has Python 3.99 \(the sweep has 3.*same command"):
        fastmec.sweep(**study, scheduler=cluster.address, progress=join)
    assert runs_done("s.h5") > 0
    assert fastmec.open_result("s.h5").failures == []


@pytest.mark.parametrize("name", ["Python", "fastmec"])
def test_a_worker_compares_versions_before_it_unpickles(name):
    senders = remote.versions_here() | {name: "0.0"}
    answer = remote.run_remotely("token", senders, b"no pickle", b"", 0)
    assert f"has {name} {remote.versions_here()[name]} (the sweep has 0.0)" in answer


def test_other_libraries_on_a_worker_give_a_warning(monkeypatch):
    monkeypatch.setattr(remote.Processes, "run", lambda *_: remote.RunOutcome())
    here = remote.versions_here()
    assert remote.run_remotely("token", here, b"", b"", 0).warnings == ()
    (warning,) = remote.run_remotely("token", here | {"numpy": "1.0"}, b"", b"", 0).warnings
    assert f"numpy {here['numpy']} (the sweep has 1.0)" in warning


ON_LOOPBACK = """
import dask_jobqueue
from dask_jobqueue.local import LocalCluster

def on_loopback(**options):
    http = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    scheduler = {"host": "127.0.0.1", **http}
    return LocalCluster(**options, scheduler_options=scheduler, worker_extra_args=%r, nanny=False)

dask_jobqueue.SLURMCluster = on_loopback
"""


@pytest.mark.slow
def test_the_slurm_recipe_of_the_docs_on_local_jobs():
    docs = (Path(__file__).parents[2] / "docs/studies.md").read_text()
    recipe = docs.partition("<<'END'\n")[2].partition("END\n")[0]
    Path("study.toml").write_text('slots = 20\nseeds = 2\npolicies = ["none", "lru"]')
    script = ON_LOOPBACK % LOCAL + recipe
    ended = subprocess.run(
        [sys.executable, "-"], input=script, capture_output=True, text=True, timeout=240
    )
    assert ended.returncode == 0, ended.stderr
    expected = fastmec.sweep("study.toml", jobs=1)
    assert_same_figures(fastmec.open_result("study.h5"), expected)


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
