"""Whole slots of the preset `city` under `forecast`, with 20 walking users to a cell."""

import itertools
import sys
import time

import numpy as np
import pytest

import fastmec
from bench.whole_runs import measure

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
PEERS = 'the peers are an extra: pip install ".[peers]"'


def city(users, slots, **settings):
    return fastmec.load_scenario("city", users=users, cells=users // 20, slots=slots, **settings)


def seconds_a_slot(scenario, threads=1, skipped=8):
    """Over the slots after `skipped`, so that the caches are full and the set-up does not count."""
    marks = []
    fastmec.run(
        scenario,
        ["forecast"],
        threads=threads,
        progress=lambda done, _: marks.append((done, time.perf_counter())),
    )
    first, start = [mark for mark in marks[:-1] if mark[0] <= max(skipped, marks[0][0]) + 1][-1]
    return (marks[-1][1] - start) / (marks[-1][0] - first)


def test_a_growing_city(small, race, report):
    sizes = {100: 12, 200: 12} if small else {10**4: 400, 10**5: 60, 10**6: 20}
    rng, draws = np.random.default_rng(0), np.empty((2, max(sizes)))
    (numpys,) = race(lambda: (rng.random(out=draws[0]), rng.standard_exponential(out=draws[1])))
    seconds_a_slot(city(100, 12))  # compiles
    seconds = [seconds_a_slot(city(users, slots)) for users, slots in sizes.items()]
    report("city, 1e6 users, one core: times NumPy's two draws", seconds[-1] / numpys, at_most=400)
    report("city, 1e6 users, one core: microseconds a user", seconds[-1] / max(sizes) * 1e6)
    growth = max(after / before for before, after in itertools.pairwise(seconds))
    report("city: worst tenfold step in users and cells, 1e4-1e6", growth, at_most=13)


def test_one_policy_on_two_cores(small, race, report):
    scenario, cost = city(100, 4) if small else city(10**5, 41), {}

    def run_on(threads):
        return lambda: cost.update(
            {threads: fastmec.run(scenario, ["forecast"], threads=threads)["cost"]}
        )

    two, one = race(run_on(2), run_on(1), rounds=2)
    assert np.array_equal(cost[1], cost[2])
    report("city, 1e5 users, one policy: times faster on two cores", one / two, at_least=1.6)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_peak_memory_of_a_city(small, report):
    users = 200 if small else 10**6
    _, idle = measure(policy="forecast", preset="city", slots=2)
    _, peak = measure(policy="forecast", preset="city", users=users, cells=users // 20, slots=8)
    assert peak > 8 * users
    report("city, 1e6 users: peak bytes a user, whole process", peak / users)
    report("city, 1e6 users: the same over a run of 19 cells", (peak - idle) / users, at_most=600)


def test_against_crrm(small, race, report):
    """CRRM moves every user, and works out its downlink SINR from every site. It has no game."""
    crrm = pytest.importorskip("CRRM", reason=PEERS)
    users, slots = (100, 3) if small else (10_000, 100)
    scenario, rng = city(users, slots), np.random.default_rng(0)
    places = fastmec.run(scenario.replace(slots=1), ["none"], record="users")
    parameters = crrm.Parameters(
        cell_locations=np.stack(
            [places["site_x"], places["site_y"], np.full(users // 20, 20.0)], 1
        ),
        ue_initial_locations=np.stack(
            [places["user_x"][0], places["user_y"][0], np.ones(users)], 1
        ),
        pathloss_model_name="power-law",
    )
    theirs = crrm.Simulator(parameters)

    def step():
        theirs.move_ue_locations(list(range(users)), rng.normal(0, 5, (users, 3)) * [1, 1, 0])
        theirs.sinr.update()

    ours, their_step = race(lambda: fastmec.run(scenario, ["forecast"], threads=1), step, rounds=3)
    assert len(theirs.sinr.data) == users
    report(
        "10,000 users, 500 cells: times faster than CRRM", their_step / ours * slots, at_least=15
    )
    report("10,000 users, 500 cells: CRRM's milliseconds a step", their_step * 1e3)


def test_against_mobile_env(small, race, report):
    """mobile-env moves users, connects them, shares out rates and builds an observation."""
    large = pytest.importorskip("mobile_env.scenarios.large", reason=PEERS)
    slots, steps = (3, 2) if small else (2000, 30)
    scenario, env = (
        fastmec.load_scenario("city", users=30, cells=13, slots=slots),
        large.MComLarge(),
    )
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(steps)]

    def episode():
        env.reset(seed=0)
        for action in actions:
            env.step(action)

    ours, theirs = race(lambda: fastmec.run(scenario, ["forecast"], threads=1), episode, rounds=3)
    assert (env.NUM_USERS, env.NUM_STATIONS) == (30, 13)
    ratio = (theirs / steps) / (ours / slots)
    report("30 users, 13 cells: times faster than mobile-env", ratio, at_least=100)
    report("30 users, 13 cells: mobile-env's milliseconds a step", theirs / steps * 1e3)


def test_the_error_that_heard_by_causes(small, report):
    """The same choices, costed again with every site hearing everyone."""
    cells, slots, seeds = (7, 3, 1) if small else (144, 25, 3)

    def run(seed, heard_by):
        settings = {"seed": seed, "heard_by": heard_by, "backhaul_rate": None, "delay_weight": 0}
        scenario = city(20 * cells, slots, server_sharing="none", **settings)
        return fastmec.run(scenario, ["lmp"], record="users")

    figures = {heard_by: [] for heard_by in (1, 7, 19, cells)}
    for seed in range(seeds):
        everyone = run(seed, cells)
        for heard_by, rows in figures.items():
            result = everyone if heard_by == cells else run(seed, heard_by)
            rows += [really(result, everyone, slot) for slot in range(1, slots)]
    for heard_by, rows in figures.items():
        modelled, real, late, uploads = np.sum(rows, axis=0)
        assert real >= modelled * (1 - 1e-9)
        report(f"heard_by {heard_by}: joules a cell, as modelled", modelled / cells / len(rows))
        report(f"heard_by {heard_by}: joules a cell, really", real / cells / len(rows))
        report(f"heard_by {heard_by}: uploads a cell", uploads / cells / len(rows))
        report(f"heard_by {heard_by}: per cent of them really late", 100 * late / uploads)
    assert real == pytest.approx(modelled, rel=1e-6)


def really(result, everyone, slot):
    """Joules as modelled and really, uploads really late, and uploads."""
    scenario, choice = result.scenario, result["choice"][slot, 0]
    users = np.flatnonzero(choice)
    sites, gains = everyone["heard_site"][slot, users], everyone["heard_gain"][slot, users]
    powers = np.empty(gains.shape)
    np.put_along_axis(powers, sites, scenario.tx_power * gains, axis=1)
    heard = powers[:, sites[:, 0]]  # (sender, receiver)
    others = (choice[users, None] == choice[users]) & ~np.eye(len(users), dtype=bool)
    sinr = heard.diagonal() / ((heard * others).sum(axis=0) + scenario.noise_power)
    task = result["request"][slot, users] - 1
    missed = result["cache"][slot, 0, sites[:, 0], task] == 0
    size = result["task_input_bytes"][task] + missed * result["task_software_bytes"][task]
    sending = 8 * size / (scenario.bandwidth / scenario.channels * np.log2(1 + sinr))
    late = sending + result["task_cycles"][task] / scenario.server_cpu > scenario.slot_length
    modelled = result["energy"][slot, 0]
    extra = (scenario.tx_power * sending - result["user_energy"][slot, 0, users]).sum()
    return modelled, modelled + extra, late.sum(), len(users)
