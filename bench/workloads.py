"""What `bench.compare` times. Only the public interface is used. Cities need e454289 or later.

A workload takes `small` and gives the function to time. As a program, this module reads
workloads' names, one a line, and answers each with its seconds.
"""

import subprocess
import sys
import tempfile
import time
import warnings
from functools import cache, partial
from pathlib import Path

import numpy as np

import fastmec
from bench.revisions import ROOT

BASELINES = ("none", "lru", "lfu", "fifo", "lmp")
ALL_CACHED = {"cache_size": "30 GB"}
_TOY = {"slots": 3, "users": 100, "channels": 50, "tasks": 3000, "cells": 7}


def run(policies, small, **settings):
    if small:
        settings |= {key: min(settings[key], most) for key, most in _TOY.items() if key in settings}
    scenario = fastmec.load_scenario(**settings)
    return partial(fastmec.run, scenario, policies, threads=1)


def into_a_file(small, work):
    once = work(small)

    def write():
        with tempfile.TemporaryDirectory() as folder:
            once(out=Path(folder, "run.h5"))

    return write


def trace(small):
    scenario = fastmec.load_scenario(ROOT / "data" / "scenario.toml")
    policies = [*BASELINES, "forecast"]
    return lambda: [fastmec.run(scenario, policies, threads=1) for _ in range(1 if small else 3)]


class MostRequested:
    def start(self, setup):
        self.sizes, self.room = setup.software_bytes, setup.scenario.cache_size

    def decide(self, seen):
        order, cache = np.argsort(-seen.counts, kind="stable"), np.zeros(len(self.sizes), bool)
        cache[order[self.sizes[order].cumsum() <= self.room]] = True
        return cache


def gym_steps(small):
    import gymnasium

    steps = 3 if small else 10_000
    env = gymnasium.make("fastmec.gym:fastmec/Caching-v0", slots=steps + 1)
    actions = np.random.default_rng(0).integers(2, size=(steps, *env.action_space.shape))

    def episode():
        env.reset(seed=0)
        for action in actions.astype(np.int8):
            env.step(action)

    return episode


def offload_calls(small):
    scenario, rng = fastmec.load_scenario(), np.random.default_rng(0)
    shape = 3 if small else 5000, scenario.users
    gain = rng.uniform(10, 140, shape) ** -4 * rng.exponential(size=shape)
    games = list(zip(gain, rng.uniform(1e6, 5e6, shape), rng.uniform(1e9, 5e9, shape), strict=True))
    return lambda: [fastmec.offload(*game, scenario, slot=n) for n, game in enumerate(games)]


def start_up(small):
    def command():
        words = ["-P", "-m", "fastmec", "run", "--policy", "lru", "--set", "slots=3"]
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run([sys.executable, *words], cwd=folder, check=True, capture_output=True)

    return command


def _solver(name, slots, **settings):
    return partial(run, ["lfu"], solver=name, slots=slots, **ALL_CACHED, **settings)


_MANY_CHANNELS = {"users": 10_000, "channels": 5000, "bandwidth": 1.5e10}
_LARGE_LIBRARY = {"users": 200, "tasks": 10**5, "cache_size": "4000 GB", "slots": 2000}
_FREE_CHANNELS = {"channels": 200, "bandwidth": 6e8, "slots": 300}  # its cache is then full
WORKLOADS = {
    "default": partial(into_a_file, work=partial(run, [*BASELINES, "forecast"], slots=2000)),
    "cooperative": _solver("cooperative", 50_000),  # the 20-user game, nearly alone
    "selfish": _solver("selfish", 50_000),
    "exchange": _solver("exchange", 8000),
    **{
        f"exchange-{users}-{channels}": _solver(
            "exchange", 60_000 // users, users=users, channels=channels, bandwidth=3e6 * channels
        )
        for users in (100, 3000)
        for channels in (users // 4, users // 2)
    },
    "exact": _solver("exact", 200),
    "local": _solver("local", 200_000),
    "no-deadline": _solver("cooperative", 20_000, deadline=False),
    "million-users": partial(into_a_file, work=partial(run, ["lmp"], users=10**6, slots=30)),
    "million-users-city": partial(run, ["lmp"], preset="city", users=10**6, cells=50_000, slots=4),
    "many-channels": _solver("cooperative", 50, **_MANY_CHANNELS),
    "many-channels-selfish": _solver("selfish", 100, **_MANY_CHANNELS),
    "large-library": partial(run, ["forecast"], **_LARGE_LIBRARY),
    "large-library-free-channels": partial(run, ["forecast"], **_LARGE_LIBRARY | _FREE_CHANNELS),
    "trace": trace,
    "scaa-ddqn": partial(run, ["scaa-ddqn"], slots=600),
    "ddqn": partial(run, ["ddqn"], slots=600),
    "scaa-plus": partial(run, ["scaa-plus"], slots=600),
    "own-policy": partial(run, [MostRequested], slots=8000),
    "gym": gym_steps,
    "offload": offload_calls,
    "start-up": start_up,
}


def serve(small):
    warnings.simplefilter("ignore", fastmec.FastmecWarning)
    print(Path(fastmec.__file__).parents[1], flush=True)
    ready = cache(lambda name: WORKLOADS[name](small))
    for line in sys.stdin:
        work = ready(line.strip())
        start = time.perf_counter()
        work()
        print(time.perf_counter() - start, flush=True)


if __name__ == "__main__":
    serve(small="--small" in sys.argv)
