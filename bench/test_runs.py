"""Whole runs of a million users and more: time, memory and cores."""

import sys

import numpy as np
import pytest

import fastmec
from bench.whole_runs import measure


def test_a_whole_slot_against_numpys_draws(tmp_path, small, race, report):
    users, slots = (1000, 3) if small else (10**6, 100)
    scenario, rng = fastmec.load_scenario(users=users, slots=slots), np.random.default_rng(0)
    draws = np.empty((2, users))

    def numpys_draws():
        for _ in range(slots):
            rng.random(out=draws[0])
            rng.standard_exponential(out=draws[1])

    path = tmp_path / "run.h5"
    ours, numpys = race(
        lambda: fastmec.run(scenario, ["lmp"], path, force=True, threads=1), numpys_draws, rounds=3
    )
    assert fastmec.open_result(path)["offloaded"][1:].all()
    report("a whole slot, 1e6 users, one core: times NumPy's two draws", ours / numpys, at_most=3)
    report("a whole slot, 1e6 users, one core: ns a user", ours / users / slots * 1e9)


def test_two_cores_against_one(small, race, report):
    scenario = fastmec.load_scenario(users=1000 if small else 10**6, slots=3 if small else 40)
    policies, energy = ["none", "lru", "lfu", "fifo", "lmp", "forecast"], {}

    def run_on(threads):
        return lambda: energy.update(
            {threads: fastmec.run(scenario, policies, threads=threads)["energy"]}
        )

    two, one = race(run_on(2), run_on(1), rounds=3)
    assert np.array_equal(energy[1], energy[2])
    report("six policies, 1e6 users: times faster on two cores", one / two, at_least=1.6)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_peak_memory(small, report):
    users, slots = (1000, 1) if small else (10**7, 10)
    short, long = (measure(threads=2, users=users, slots=n)[1] for n in (slots, 10 * slots))
    assert short > 8 * users
    report("peak memory, 1e7 users, lmp: bytes a user", long / users, at_most=100)
    report("peak memory: 100 slots over 10 slots", long / short, at_most=1.1)
