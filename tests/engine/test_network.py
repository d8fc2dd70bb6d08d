"""Networks of cells, against a plain twin that is given only what the run's file holds."""

from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastmec
from tests.games import cost_settings
from tests.runs import assert_same_rows
from tests.twins import baselines
from tests.twins.network_game import PlainNetworkGame

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")


class Coins:
    """For one cell: wants each task by chance. All of them fit."""

    def start(self, setup):
        self.rng, self.tasks = setup.rng, setup.scenario.tasks

    def decide(self, seen):
        return self.rng.random(self.tasks) < 0.7

    def get_state(self):
        return {}

    def set_state(self, state):
        pass


def small_network(seed, **fixed):
    rng = np.random.default_rng(seed)
    channels = int(rng.integers(1, 4))
    drawn = {
        "seed": seed,
        "cells": int(rng.integers(2, 6)),
        "layout": ["hex", "random"][rng.integers(2)],
        "heard_by": int(rng.choice([1, 2, 19, 19])),
        "users": 12,
        "tasks": 4,
        "slots": 3,
        "channels": channels,
        "bandwidth": channels * rng.choice([3e6, 1.2e7, 6e7]),
        "software_size": (1e6, 2e7),
        "deadline": bool(rng.integers(4)),
        "update_order": ["random", "index"][rng.integers(2)],
        "fetch_price": rng.choice([0, 2e-8]),
    }
    return fastmec.load_scenario("city", **drawn | cost_settings(rng) | fixed)


def twin_of(result, slot):
    scenario, task = result.scenario, result["request"][slot] - 1
    sites = result["heard_site"][slot]
    cached = result["cache"][slot, 0][sites[:, 0], task] > 0
    software = result["task_software_bytes"][task] * (scenario.on_miss == "upload") * ~cached
    servers = zip(result["cell_server_cpu"], result["cell_backhaul_rate"], strict=True)
    return PlainNetworkGame(
        [
            dict(zip(*each, strict=True))
            for each in zip(sites, result["heard_gain"][slot], strict=True)
        ],
        result["task_input_bytes"][task] + software,
        result["task_cycles"][task] * (task >= 0),
        [scenario.replace(server_cpu=cpu, backhaul_rate=rate) for cpu, rate in servers],
        tx_power=result["user_tx_power"],
        device_cpu=result["user_device_cpu"],
        cached=cached,
    )


def checked_slots(result):
    """(twin, choice) for each slot, whose figures are the twin's and whose uploads are on time."""
    for slot in range(result.slots_done):
        twin, choice = twin_of(result, slot), result["choice"][slot, 0].tolist()
        assert twin.legal(choice)
        charges = result.scenario.fetch_price * result["cell_fetched_bytes"][slot, 0]
        for name, figure in ("energy", twin.energy), ("delay", twin.delay), ("cost", twin.own_cost):
            by_user = [figure(user, choice) for user in twin.users]
            by_cell = np.bincount(twin.site, by_user, len(charges)) + charges * (name == "cost")
            assert result[f"cell_{name}"][slot, 0] == pytest.approx(by_cell, rel=1e-9)
            assert result[name][slot, 0] == pytest.approx(by_cell.sum(), rel=1e-9)
            if name != "cost":
                assert result[f"user_{name}"][slot, 0] == pytest.approx(by_user, rel=1e-9)
        assert result["offloaded"][slot, 0] == np.count_nonzero(choice)
        assert result["hits"][slot, 0] == np.dot(twin.cached, np.sign(twin.cycles))
        assert result["late"][slot, 0] == sum(not twin.timely(n, choice) for n in twin.users)
        yield twin, choice


def run(scenario, solver=None):
    return fastmec.run(scenario, [Coins], solver=solver, record="users", threads=1)


@pytest.mark.parametrize("solver", ["cooperative", "selfish", "exchange"])
@settings(max_examples=25)
@given(seed=st.integers(0, 10**6))
def test_the_games_end_in_a_timely_equilibrium_with_the_twins_figures(solver, seed):
    result = run(small_network(seed), solver)
    game = "selfish" if solver == "selfish" else "cooperative"
    for (twin, choice), converged in zip(checked_slots(result), result["converged"], strict=True):
        assert converged or solver == "selfish"
        assert not converged or twin.requests(choice, game, tolerance=1e-9) == []


@settings(max_examples=20)
@given(seed=st.integers(0, 10**6))
def test_the_baseline_solvers_follow_their_twins(seed):
    scenario = small_network(seed)
    for twin, choice in checked_slots(run(scenario, "greedy")):
        assert choice == baselines.greedy(twin)
    for twin, choice in checked_slots(run(scenario, "offload-all")):
        dealt, turns = [0] * len(choice), dict.fromkeys(twin.site, 0)
        for user in filter(lambda user: baselines.may_upload(twin, user), twin.users):
            dealt[user] = turns[twin.site[user]] % scenario.channels + 1
            turns[twin.site[user]] += 1
        assert choice == twin.turn_away(dealt)
    assert len(list(checked_slots(run(scenario, "random")))) == 3
    assert not any(any(choice) for _, choice in checked_slots(run(scenario, "local")))


def test_exchange_gains_on_the_cooperative_game_in_every_slot():
    scenario = fastmec.load_scenario("city", slots=6, cache_size="30 GB", backhaul_rate=None)
    cooperative, exchange = (run(scenario, each)["cost"][1:] for each in (None, "exchange"))
    assert (exchange < 0.97 * cooperative).all()


@pytest.mark.parametrize("solver", ["cooperative", "selfish", "exchange", "exact"])
@pytest.mark.parametrize("seed", range(4))
def test_cells_that_hear_no_other_each_play_the_single_cells_game(solver, seed):
    scenario = small_network(seed, heard_by=1, users=24, update_order="index")
    result = run(scenario, solver)
    for slot, (twin, choice) in enumerate(checked_slots(result)):
        for cell in set(twin.site):
            users = np.flatnonzero(np.equal(twin.site, cell))
            alone = fastmec.offload(
                result["gain"][slot, users],
                np.array(twin.bits)[users] / 8,
                np.array(twin.cycles)[users],
                scenario,
                solver,
                slot=slot,
                cached=np.array(twin.cached)[users],
                tx_power=result["user_tx_power"][users],
                device_cpu=result["user_device_cpu"][users],
            )
            assert alone.choice.tolist() == np.array(choice)[users].tolist()


def test_exact_refuses_cells_that_interfere():
    with pytest.raises(fastmec.InputError, match="set heard_by = 1"):
        fastmec.run("city", ["none"], solver="exact")


@pytest.mark.parametrize("record", ["totals", "users"])
def test_blocks_and_resuming_change_no_bit(record, tmp_path, monkeypatch):
    scenario = fastmec.load_scenario("city", slots=40, speed=30, cache_size="30 GB")
    whole = fastmec.run(scenario, [Coins], record=record, threads=1)
    assert whole["handovers"][1:].all()
    monkeypatch.setattr("fastmec._engine.pacing.BLOCK_SECONDS", 0)
    fastmec.run(scenario.replace(slots=13), [Coins], tmp_path / "run.h5", record=record)
    assert_same_rows(fastmec.resume(tmp_path / "run.h5", 40, policies=[Coins]), whole)


@pytest.mark.parametrize("policy", ["lru", "forecast"])
def test_threads_that_share_out_a_policys_slots_change_no_bit(policy, monkeypatch):
    scenario = fastmec.load_scenario("city", cells=200, users=5000, slots=6, tasks=45)
    alone = fastmec.run(scenario, [policy], record="users", threads=1)
    pool = Mock(wraps=ThreadPoolExecutor)
    monkeypatch.setattr("fastmec._solvers.built_in.ThreadPoolExecutor", pool)
    assert_same_rows(fastmec.run(scenario, [policy], record="users", threads=2), alone)
    assert pool.called


def test_a_policy_for_one_cell_sees_its_cell_and_one_for_the_network_sees_all():
    views = []

    class Local(Coins):
        def decide(self, seen):
            views.append(seen)
            return super().decide(seen)

    class Whole:
        def decide_network(self, seen):
            self.seen = seen
            return seen.counts > 0

    scenario, whole = small_network(1, cells=3, heard_by=3, fetch_price=2e-8), Whole()
    result = fastmec.run(scenario, [Local, whole], record="users")
    site = result["heard_site"][2, :, 0]
    for cell, seen in enumerate(views[-3:]):
        assert np.array_equal(seen.requests, result["request"][2] * (site == cell))
        assert np.array_equal(seen.counts, np.bincount(seen.requests, minlength=5)[1:])
        assert np.array_equal(seen.cache, result["cache"][2, 0, cell])
        assert seen.cost == seen.cost_with(seen.cache) == result["cell_cost"][2, 0, cell]
        assert seen.energy == seen.energy_with(seen.cache) == pytest.approx(seen.user_energy.sum())
    assert len({seen.cache.tobytes() for seen in views[-3:]}) > 1
    assert np.array_equal(whole.seen.site, site)
    assert np.array_equal(whole.seen.cell_cost, result["cell_cost"][2, 1])
    assert whole.seen.cell_saving.sum() == pytest.approx(whole.seen.saving)
    assert fastmec.run(fastmec.load_scenario(slots=2, cache_size="30 GB"), [Whole])["hits"][1, 0]


def test_an_overfull_cache_names_its_cell():
    class Greedy:
        def decide_network(self, seen):
            return np.arange(19)[:, None] == np.full(50, 7)

    with pytest.raises(fastmec.InputError, match="slot 1 in cell 7 holds"):
        fastmec.run("city", [Greedy])


def test_a_solver_of_ones_own_sees_sites_and_gains():
    games = {}

    class Everyone:
        def solve(self, game):
            games[game.slot] = game
            return (game.cycles > 0) * (1 + np.arange(12) % game.scenario.channels)

    result = run(small_network(3, on_late="local", deadline=True, heard_by=2), Everyone)
    assert result["rejected"].any()
    for slot, (twin, choice) in enumerate(checked_slots(result)):
        game = games[slot]
        assert choice == twin.turn_away(Everyone().solve(game).tolist())
        assert np.array_equal(game.heard_gain, result["heard_gain"][slot])
        assert game.site.tolist() == twin.site
        assert np.array_equal(game.cached, twin.cached & (game.cycles > 0))
        assert game.cost(choice).sum() == pytest.approx(twin.total(choice))


@pytest.mark.parametrize("solver", ["cooperative", "selfish", "exchange", "offload-all"])
def test_sites_of_their_own_sizes_and_a_user_one_metre_from_a_foreign_one(solver, tmp_path):
    (tmp_path / "sites.csv").write_text(
        "x,y,server_cpu,backhaul_rate\n0,0,4 GHz,1 Gbit/s\n200,0,20 GHz,40 Mbit/s\n0,200,9 GHz,\n"
    )
    places = np.random.default_rng(0).uniform(-60, 260, (9, 2))
    rows = [f"{time},u{n},{x},{y}" for n, (x, y) in enumerate(places) for time in (0, 60)]
    rows += ["0,near,0,0", "5,near,199,0", "60,near,199,0"]
    (tmp_path / "walk.csv").write_text("\n".join(["time,user,x,y", *rows]))
    scenario = fastmec.load_scenario(
        "city",
        site_table=tmp_path / "sites.csv",
        movement=tmp_path / "walk.csv",
        mobility="none",
        handover_margin="100 dB",
        on_miss="cloud",
        tasks=4,
        slots=12,
        channels=2,
        bandwidth=4e7,
        software_size=(1e6, 2e7),
    )
    result = run(scenario, solver)
    near = result["user"].tolist().index("near")
    assert result["heard_site"][5, near, :2].tolist() == [0, 1]
    assert result["heard_gain"][5, near, 1] > 1e6 * result["gain"][5, near]
    assert result["choice"][1:, 0, near].any() or solver == "offload-all"
    assert result["cell_fetched_bytes"][:, 0, 1].max() == 25e6
    for (twin, choice), converged in zip(checked_slots(result), result["converged"], strict=True):
        if converged and solver != "offload-all":
            game = "selfish" if solver == "selfish" else "cooperative"
            assert twin.requests(choice, game, tolerance=1e-9) == []


def test_the_bound_of_cells_that_do_not_interfere_is_under_the_exact_cost():
    scenario = small_network(2, heard_by=1, users=30, server_sharing="none", fetch_price=0)
    optimal, exact = run(scenario, "optimal"), run(scenario, "exact")
    assert len(list(checked_slots(optimal))) == 3
    assert optimal["cost_bound"] == pytest.approx(exact["cost"], rel=1e-3)
    assert (optimal["cost_bound"] <= exact["cost"] * (1 + 1e-12)).all()


def test_each_slots_busiest_server_is_named_with_its_load(tmp_path):
    (tmp_path / "sites.csv").write_text("x,y,server_cpu\n0,0,40GHz\n150,0,4GHz\n0,150,40GHz\n")
    settings = {"users": 60, "slots": 8, "cache_size": "30 GB", "server_sharing": "none"}
    scenario = fastmec.load_scenario("city", site_table=tmp_path / "sites.csv", **settings)
    result = fastmec.run(scenario.replace(backhaul_rate=None), ["lru"], record="users")
    run = result["task_cycles"][result["request"] - 1] * (result["choice"][:, 0] > 0)
    sites = result["heard_site"][..., 0]
    cycles = np.array([np.bincount(*slot, 3) for slot in zip(sites, run, strict=True)])
    loads = cycles / (result["cell_server_cpu"] * scenario.slot_length)
    np.testing.assert_allclose(result["peak_server_load"][:, 0], loads.max(axis=1))
    assert np.array_equal(result["peak_server"][:, 0], loads.argmax(axis=1))
    assert loads[1:].max() > 3 * result["server_load"].max() > 0


def test_a_policys_copy_is_told_its_cell_and_its_sites_equipment(tmp_path):
    told = []

    class Listening(Coins):
        def start(self, setup):
            super().start(setup)
            site = setup.scenario
            told.append((setup.cell, site.cache_size, site.server_cpu, site.backhaul_rate))

    (tmp_path / "sites.csv").write_text(
        "x,y,cache_size,server_cpu,backhaul_rate\n0,0,30GB,4GHz,100Mbit/s\n150,0,40GB,,\n"
    )
    settings = {"site_table": tmp_path / "sites.csv", "server_cpu": 9e9, "slots": 2}
    fastmec.run(fastmec.load_scenario(**settings), [Listening])
    assert told == [(0, 30e9, 4e9, 1e8), (1, 40e9, 9e9, None)]
