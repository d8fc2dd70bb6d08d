"""Sweeps without worker processes, and the real program with them."""

import pickle
import subprocess
import sys
import time
from concurrent.futures import Future
from pathlib import Path

import numpy as np
import psutil

import fastmec
from fastmec._engine.signals import Stop
from fastmec._results.sweep_result import table_of
from fastmec._storage.sweep_table import SERIES, TAILS
from fastmec._sweeps.execute import execute
from fastmec._sweeps.plan import make_plan
from fastmec._sweeps.study import load_study
from fastmec._sweeps.worker import _run

PROGRAM = [sys.executable, "-c", "from fastmec_cli.main import main; main()"]
SMALL = {"slots": 20, "tasks": 8, "cache_size": "1 GB"}

# Takes a set time, so that a test can stop a sweep in the middle. With 100 users it never ends.
SLOW_POLICY = """
import time
class Slow:
    def start(self, setup):
        self.tasks = setup.scenario.tasks
        self.users = setup.scenario.users
        time.sleep(0.05 if self.users < 100 else 600)
    def decide(self, seen):
        return [task == seen.slot % self.tasks for task in range(self.tasks)]
"""


class InProcess:
    """A backend that does each run as it is submitted, and asks to stop after `limit` of them."""

    window = local_jobs = 1

    def __init__(self, limit=None):
        self.stop, self.limit, self.runs = Stop(), limit, 0

    def submit(self, task):
        outcome = Future()
        outcome.set_result(_run(pickle.loads(task.job)[1], task.inputs, task.seed))
        self.runs += 1
        self.stop.requested = self.runs == self.limit
        return outcome

    def check(self):
        pass


def sweep_here(study="paper", out=None, backend=None, force=False, settings=None, **choices):
    choices = {"seeds": 2, "policies": ["none", "lru"], **choices}
    varied = choices.get("vary", ())
    small = {} if "trace" in (settings or {}) else SMALL
    settings = {key: value for key, value in small.items() if key not in varied} | (settings or {})
    plan = make_plan(load_study(study, settings=settings, **choices))
    return execute(plan, out and Path(out), backend or InProcess(), lambda *_: None, force)


def assert_same_figures(first, second):
    for name in {*SERIES, *TAILS.values()} & {*table_of(first).arrays, *table_of(second).arrays}:
        np.testing.assert_array_equal(first[name], second[name])


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*PROGRAM, *map(str, arguments)], **pipes, **options)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def runs_done(path):
    return fastmec.open_result(path).runs_done if Path(path).exists() else 0


def all_gone(processes):
    def gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(gone, processes))
