"""How a sweep's speed grows with the cores."""

import time

import numpy as np

import fastmec


def test_two_processes_against_one(benchmark, report, small, tmp_path):
    """Each side runs once, as a user would: starting the workers and writing the file count."""
    study = {
        "vary": {"cache_size": ["1 GB", "2 GB", "4 GB", "8 GB"]},
        "policies": ["lmp"] if small else ["none", "lru", "lmp", "scaa-ddqn", "forecast"],
        "settings": {"slots": 10 if small else 2000},
    }
    fastmec.run(fastmec.load_scenario(slots=30), study["policies"])  # compiles
    seconds = {}

    def sweep(jobs):
        start = time.perf_counter()
        out = tmp_path / f"{jobs}.h5"
        result = fastmec.sweep(**study, seeds=1 if small else 9, jobs=jobs, out=out)
        seconds[jobs] = time.perf_counter() - start
        return result["energy"]

    one = sweep(1)
    np.testing.assert_array_equal(benchmark.pedantic(sweep, (2,), rounds=1), one)
    label = f"a sweep of {seconds[1]:.0f} s: two processes, times faster than one"
    report(label, seconds[1] / seconds[2], at_least=1.7)
