"""The policies that place jointly, where sites forward."""

import numpy as np
import pytest

import fastmec
from fastmec._kernels.caches.lookahead import STEPS
from fastmec._kernels.placement.coverage import empty_coverage
from fastmec._policies.cost_aware import Femto
from fastmec._policies.neighbourhood import coverage_of
from fastmec._policies.planner import KEEPING, Planner
from tests.policies.worlds import bare_setup, blocks, places_of, saving
from tests.twins import placement as twin

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")


def sets_of(caches):
    return [set(np.flatnonzero(cache).tolist()) for cache in caches]


@pytest.mark.parametrize("seed", range(12))
def test_femto_against_its_twin(seed):
    rng, cells = np.random.default_rng(seed), 4 if seed else 1
    sizes, capacities = rng.integers(1, 100, 5), rng.integers(50, 200, cells)
    savings, kept = rng.uniform(0, 5e-3, 5), rng.uniform(0.5, 0.9, 5)
    reach = (np.arange(cells)[:, None] + np.arange(1 + seed % 3)) % cells
    rate, period, price = [None, 9, 70, None][seed % 4], 1 + 2 * (seed > 8), 7e-5 * (seed % 5 > 2)
    loading = {"backhaul_rate": rate, "cache_period": period, "fetch_price": price}
    setup, policy = bare_setup(sizes, capacities, slot_length=8, **loading), Femto()
    setup.neighbours, setup.cell_server_cpu = reach[:, 1:], np.ones(cells)
    with saving(savings, cells, kept):
        policy.start(setup)
    (block,) = blocks(rng.integers(0, 6, (15, 9)), 5)
    places = places_of(block, rng.integers(0, cells, (15, 9)), cells)
    world = places.counts[..., 1:], sizes, capacities, reach, savings, kept
    expected = twin.femto(*world, rate or 10**9, period, price)
    assert [sets_of(caches) for caches in policy.plan(block, places, None)] == list(expected)


@pytest.mark.parametrize("seed", range(5))
def test_the_planner_packs_in_turn_from_the_caches_that_it_holds(seed):
    rng = np.random.default_rng(seed)
    sizes, capacities, kept = rng.integers(1, 7, 5), rng.integers(4, 12, 6), rng.random(5)
    reach, worth = (np.arange(6)[:, None] + np.arange(3)) % 6, rng.random(5)
    coverage, paths = empty_coverage(reach, 6, kept), rng.random((2, 1, 6, STEPS, 5))
    planner = Planner([99] * 6, 1, sizes, capacities, 10**6, 0.0, [KEEPING], None, coverage)
    planner.plans.leads[0], held = 1e9, [set()] * 6  # so it looks one slot ahead
    for half, path in enumerate(paths):
        for slot in range(10 * half, 10 * half + 10):
            caches, _ = planner.plan(slot, np.ones((1, 6, 6), np.int32), path, worth[None])
        held = twin.in_turn(held, path[0, :, 0] * worth, sizes, capacities, reach, kept)
        assert sets_of(caches[0]) == held


def test_bare_sites_and_those_left_out_of_a_trial_serve_no_cell():
    setup = bare_setup([0], [0, 1, 1, 1])
    setup.neighbours, setup.cell_server_cpu = np.array([[1], [0], [3], [2]]), np.array([0, 1, 1, 1])
    coverage = coverage_of(setup, np.ones(1), 3)
    served = np.split(coverage.served, coverage.starts[1:-1])
    assert [cells.tolist() for cells in served] == [[], [0, 1], [2]]


def test_a_server_caches_for_the_users_of_a_bare_site(tmp_path):
    (sites := tmp_path / "sites.csv").write_text("x,y,server_cpu\n0,0,0\n5000,0,2e10\n")
    (users := tmp_path / "users.csv").write_text("x,y\n" + "30,0\n" * 20)
    tables = {"site_table": {"file": sites}, "user_table": {"file": users}}
    scenario = fastmec.load_scenario(slots=60, forward_to=1, **tables)
    names = ["femto", "forecast", "genie", "clairvoyant"]
    result = fastmec.run(scenario, names, record="cache", threads=1)
    assert (result["cache"][-1].any(axis=2) == [False, True]).all()
    assert (result["forwarded"][30:].mean(axis=0) > 2).all()


@pytest.mark.parametrize("rate", ["1 Gbit/s", "unlimited"])
def test_placing_jointly_beats_packing_alone(rate):
    settings = {"cells": 7, "users": 140, "slots": 150, "forward_to": 6, "solver": "greedy"}
    city = fastmec.load_scenario("city", backhaul_rate=rate, cache_size="1 GB", **settings)
    names = ["random", "lmp", "static", "femto", "forecast", "genie"]
    cost = fastmec.run(city, names, threads=1)["cost"][75:].mean(axis=0)
    assert cost[3:].max() < 0.95 * cost[:3].min()


def test_the_price_keeps_up_where_trials_are_rare(monkeypatch):
    monkeypatch.setattr("fastmec._policies.price_follower._WORK_THAT_DOUBLES_GAPS", 300)
    city = fastmec.load_scenario("city", slots=70, forward_to=6)
    state = fastmec.run(city, ["forecast"], threads=1).policy_state("forecast")
    assert state["evidence"][0] > 0.6 * state["prices"][state["regret"].argmin()] > 0


@pytest.mark.parametrize(("sharing", "most"), [("none", 0.95), ("equal", 0.5)])
def test_a_cells_own_site_counts_for_more_than_a_neighbour(sharing, most):
    setup = bare_setup([1, 1], [1, 1], server_sharing=sharing)
    setup.neighbours, setup.cell_server_cpu = np.array([[1], [0]]), np.ones(2)
    assert coverage_of(setup, np.array([0.2, 1]), 2).kept.tolist() == [0.2, most]
