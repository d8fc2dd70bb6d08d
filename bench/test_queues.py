"""The queues' speed: against two general simulators, and as they grow."""

import itertools
import random
import sys
import time

import numpy as np
import pytest

import fastmec
from bench.test_city import PEERS, seconds_a_slot
from bench.whole_runs import measure

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
# The peers play five lines of two first-come queues each, at a load of 0.75, with exponential
# times. They have no users, choices, deadlines, energy or shared servers, and record one mean.
LINES, LOAD = 5, 0.75


def whole_run(scenario, dispatcher, tasks):
    """On one core, with its set-up and all that an ordinary run records."""

    def run():
        tasks[dispatcher] = fastmec.run(scenario, solver=dispatcher, threads=1)["active"].sum()

    return run


def test_against_cimba(small, race, report):
    cimba = pytest.importorskip("cimba", reason=PEERS)
    from bench.cimba_lines import Line

    scenario, tasks = fastmec.load_scenario("tang-wong", slots=20 if small else 100_000), {}
    window = cimba.Window(warmup=0, duration=scenario.slots * 15 / LINES / LOAD)
    line = Line()

    def theirs():
        results = cimba.Experiment(line, replications=LINES, window=window, seed=0).run(workers=1)
        tasks["cimba"] = np.sum(results[line].served.values)

    seconds = race(whole_run(scenario, "random", tasks), theirs)
    ours, peer = tasks["random"] / seconds[0], tasks["cimba"] / seconds[1]
    report("tang-wong, random: million tasks a second", ours / 1e6)
    report("cimba, five two-stage queues: million tasks a second", peer / 1e6)
    report("tang-wong, random: times cimba's tasks a second", ours / peer, at_least=2)


def test_against_simpy(small, race, report):
    simpy = pytest.importorskip("simpy", reason=PEERS)
    scenario, tasks = fastmec.load_scenario("tang-wong", slots=20 if small else 100_000), {}

    def task(env, stages, delays):
        start = env.now
        for stage in stages:
            with stage.request() as turn:
                yield turn
                yield env.timeout(random.expovariate(1))
        delays.append(env.now - start)

    def source(env, delays):
        stages = simpy.Resource(env), simpy.Resource(env)
        while True:
            yield env.timeout(random.expovariate(LOAD))
            env.process(task(env, stages, delays))

    def theirs():
        env, delays = simpy.Environment(), []
        for _ in range(LINES):
            env.process(source(env, delays))
        env.run(scenario.slots / 20 + 20)
        tasks["simpy"] = len(delays)

    seconds = race(whole_run(scenario, "random", tasks), theirs)
    ours, peer = tasks["random"] / seconds[0], tasks["simpy"] / seconds[1]
    report("SimPy, five two-stage queues: tasks a second", peer)
    report("tang-wong, random: times SimPy's tasks a second", ours / peer, at_least=50)


@pytest.mark.parametrize(("preset", "slots"), [("tang-wong", 50_000), ("5g", 10_000)])
def test_the_time_of_cooperative(preset, slots, small, race, report):
    scenario = fastmec.load_scenario(preset, slots=20 if small else slots)
    policy = "none" if preset == "tang-wong" else "static"

    def under(name):
        return lambda: fastmec.run(scenario, [policy], solver=name, threads=1)

    ours, baseline = race(under("cooperative"), under("random"))
    report(f"{preset}, cooperative: slots a second", scenario.slots / ours)
    report(f"{preset}, cooperative: times random's time", ours / baseline, at_most=3)


def city(users, slots, **settings):
    return fastmec.load_scenario("5g", users=users, cells=users // 20, slots=slots, **settings)


def test_a_growing_city(small, race, report):
    """Over one whole cache period, after the first, under `forecast`."""
    sizes = (100, 200) if small else (10**4, 10**5, 10**6)
    period, rng, draws = 4 if small else 100, np.random.default_rng(0), np.empty((2, sizes[-1]))
    (numpys,) = race(lambda: (rng.random(out=draws[0]), rng.standard_exponential(out=draws[1])))
    seconds_a_slot(city(100, 12))  # compiles
    seconds = [seconds_a_slot(city(n, 2 * period + 10), skipped=period + 9) for n in sizes]
    report("5g, 1e6 users, one core: seconds a slot", seconds[-1])
    report("5g, 1e6 users, one core: times NumPy's two draws", seconds[-1] / numpys, at_most=40)
    growth = max(after / before for before, after in itertools.pairwise(seconds))
    report("5g: worst tenfold step in users and cells, 1e4-1e6", growth, at_most=13)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
@pytest.mark.parametrize("policy", ["lru", "forecast"])
def test_peak_memory_of_a_city(policy, small, report):
    users = 200 if small else 10**6
    settings = {"preset": "5g", "slots": 30, "cache_period": 10}
    _, peak = measure(policy=policy, users=users, cells=users // 20, **settings)
    report(f"5g, 1e6 users, {policy}: peak bytes a user, whole process", peak / users, at_most=1000)


def test_a_city_on_two_cores(small, race, report):
    scenario, cost = city(100, 4) if small else city(2 * 10**5, 40, cache_period=10), {}

    def run_on(threads):
        return lambda: cost.update(
            {threads: fastmec.run(scenario, ["static"], threads=threads)["cost"]}
        )

    two, one = race(run_on(2), run_on(1), rounds=3)
    assert np.array_equal(cost[1], cost[2])
    report("5g, 2e5 users, one policy: times faster on two cores", one / two)


@pytest.mark.parametrize("sharing", ["fifo", "equal"])
def test_a_growing_backlog(sharing, small, report):
    """One server far too slow for its users, and no drops."""
    jammed = {"cells": 1, "deadline": False, "whole_slots": False, "server_cpu": 1e9}
    users, marks = 20 if small else 2000, []
    scenario = fastmec.load_scenario(
        "tang-wong", users=users, slots=600, server_sharing=sharing, uplink_rate=1e9, **jammed
    )
    result = fastmec.run(
        scenario,
        solver="offload-all",
        threads=1,
        progress=lambda done, _: marks.append((done, time.perf_counter())),
    )
    slots, seconds = np.transpose(marks)
    short, long = np.diff(np.interp([32, 64, 360, 600], slots, seconds))[::2] / [32, 240]
    backlog = result["under_way"][360:].mean() / result["under_way"][32:64].mean()
    assert 9 < backlog < 11 or small
    report(f"{sharing}, ten times the backlog: times a slot's time", long / short, at_most=13)
