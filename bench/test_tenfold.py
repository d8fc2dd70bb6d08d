"""Each mode at a large size and at ten times that: time, memory, and the estimate for a refusal."""

import sys

import pytest

import fastmec
from bench.whole_runs import measure
from fastmec._engine.job import prepare
from fastmec._engine.resources import memory_needed

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")


def cell(**settings):
    return lambda users: {"users": users, "slots": 6} | settings


def city(**settings):
    return lambda users: (
        {"preset": "city", "users": users, "cells": users // 20, "slots": 6} | settings
    )


def many_channels(solver):
    def settings(users):
        channels = {"channels": users // 4, "bandwidth": 3e6 * (users // 4)}
        return {"users": users, "cache_size": "30 GB", "slots": 2, "solver": solver} | channels

    return settings


def library(**settings):
    return lambda tasks: (
        {"users": 200, "tasks": tasks, "cache_size": 4e7 * tasks, "slots": 12} | settings
    )


_SENSORS = {"input_size": 1000, "deadline": False, "cache_size": "18 GB", "slots": 2}
_BACKHAUL = {"backhaul_rate": "1 Gbit/s"}
# The policy, the settings at a size, and the smaller size.
MODES = {
    "a shared server": ("lmp", cell(delay_weight=1, server_sharing="equal"), 300_000),
    "a cloud": ("lmp", cell(on_miss="cloud", **_BACKHAUL), 300_000),
    "sensors": ("lfu", cell(**_SENSORS), 100_000),
    "a library, lru": ("lru", library(), 100_000),
    "a library, gdsf": ("gdsf", library(), 100_000),
    "a library, forecast": ("forecast", library(), 100_000),
    "a backhaul, forecast": ("forecast", library(**_BACKHAUL), 50_000),
    "a backhaul, static": ("static", library(**_BACKHAUL), 100_000),
    "greedy": ("lfu", many_channels("greedy"), 20_000),
    "offload-all": ("lfu", many_channels("offload-all"), 100_000),
    "optimal": ("lfu", many_channels("optimal"), 1000),
    "a city, forecast": ("forecast", city(), 20_000),
    "a city, gdsf": ("gdsf", city(), 20_000),
    "a city, exchange": ("lmp", city(solver="exchange"), 10_000),
    "a city, offload-all": ("lmp", city(solver="offload-all"), 10_000),
    "a city, shadowing": ("lmp", city(shadowing=8), 10_000),
    "a city, scaa-plus": ("scaa-plus", city(slots=20), 4000),
    "a city, scaa-ddqn": ("scaa-ddqn", city(slots=20), 4000),
}


@pytest.mark.parametrize("mode", MODES)
def test_ten_times_the_size(mode, small, report):
    if small and mode != "a shared server":
        pytest.skip("each mode starts two processes")
    policy, settings, size = MODES[mode]
    size = 40 if small else size
    measure(policy=policy, **settings(size if small else size // 5))  # compiling takes memory too
    times, shares = [], []
    for given in settings(size), settings(10 * size):
        seconds, peak = measure(policy=policy, **given)
        job = prepare(fastmec.load_scenario(**given), [policy])
        times.append(seconds)
        shares.append(peak / memory_needed(job, to_file=True))
    report(f"{mode}: time at {10 * size:,} over that at {size:,}", times[1] / times[0])
    report(f"{mode}: peak memory over its estimate, the larger", max(shares), at_most=1)
    report(f"{mode}: MB at {10 * size:,}", peak / 1e6)
