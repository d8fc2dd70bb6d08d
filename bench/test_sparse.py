"""Runs whose slots have few requests for their users or tasks."""

from functools import partial
from itertools import pairwise

import libcachesim
import numpy as np
import pytest

import fastmec
from bench.test_baselines import ORACLE_GENERAL
from fastmec._engine.api import run_job
from fastmec._engine.job import prepare
from fastmec._inputs.types import Inputs, Trace

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")


def sparse_job(requests):
    """A loaded trace: a user for 4 requests, a task and a slot for 20, a tenth of tasks cached."""
    rng, users, tasks = np.random.default_rng(0), requests // 4, requests // 20
    slot, user = np.divmod(np.unique(rng.integers(0, tasks * users, requests)), users)
    popularity = np.arange(1, tasks + 1) ** -0.8
    task = rng.permutation(tasks)[rng.choice(tasks, len(slot), p=popularity / popularity.sum())]
    trace = Trace(slot, user.astype(np.int32), task.astype(np.int32))
    inputs = Inputs(users=users, tasks=tasks, slots=tasks, trace=trace)
    return prepare(fastmec.load_scenario(cache_size=3 * 10**7 * tasks), ["lru"], inputs)


def libcachesims_run(job, sizes, path):
    task = job.inputs.trace.task
    rows = np.zeros(len(task), ORACLE_GENERAL)
    rows["id"], rows["size"] = task + 1, sizes[task]
    rows.tofile(path)
    reader = libcachesim.TraceReader(str(path), libcachesim.TraceType.ORACLE_GENERAL_TRACE)
    power = max(len(sizes).bit_length(), 10)
    return lambda: libcachesim.LRU(job.scenario.cache_size, hashpower=power).process_trace(reader)


def test_a_sparse_trace(tmp_path, race, report, small):
    requests = 4000 if small else 10**6
    large = sparse_job(requests)
    result = run_job(large)
    theirs = libcachesims_run(large, result["task_software_bytes"], tmp_path / "trace.bin")
    # Ours are hits in the cache as the slot began, so the two differ a little.
    assert result["hits"].sum() / requests == pytest.approx(1 - theirs()[0], abs=0.05)
    ours, rival = race(lambda: run_job(large), theirs)
    report("a sparse trace, 1e6 requests: times libcachesim's lru", ours / rival, at_most=3)
    report("a sparse trace, 1e6 requests: ns a request", ours / requests * 1e9)


def test_ten_times_the_requests(race, report, small):
    sizes = [4000, 400] if small else [10**7, 10**6, 10**5, 10**4]
    times = race(*(partial(run_job, sparse_job(requests)) for requests in sizes))
    for requests, (longer, shorter) in zip(sizes, pairwise(times), strict=False):
        label = f"a sparse trace under lru: tenfold step to {requests:,} requests"
        report(label, longer / shorter, at_most=13)


@pytest.mark.parametrize("policy", ["lru", "lfu", "fifo", "gdsf"])
def test_a_large_library(policy, race, report, small):
    slots, tasks = (5, 2000) if small else (10_000, 10**5)
    scenario = fastmec.load_scenario(users=200, cache_size="4000 GB")
    sizes = [{"tasks": count, "slots": n} for count in (tasks, 1000) for n in (slots, 2)]
    runs = [partial(fastmec.run, scenario.replace(**size), [policy], threads=1) for size in sizes]
    whole, set_up, usual_whole, usual_set_up = race(*runs, rounds=3)
    large, usual = whole - set_up, usual_whole - usual_set_up
    report(f"{policy}, 200 users: 100,000 tasks over 1,000", large / usual, at_most=2)
    report(f"{policy}, 200 users, 100,000 tasks: us a slot", large / slots * 1e6)
