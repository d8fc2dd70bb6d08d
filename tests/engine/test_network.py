"""Networks of cells, against a plain twin that is given only what the run's file holds."""

from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastmec
from tests.runs import assert_same_rows
from tests.small_networks import (
    Coins,
    check_baselines,
    check_equilibrium,
    checked_slots,
    run,
    small_network,
)

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")


@pytest.mark.parametrize("solver", ["cooperative", "selfish", "exchange"])
@settings(max_examples=25)
@given(seed=st.integers(0, 10**6))
def test_the_games_end_in_a_timely_equilibrium_with_the_twins_figures(solver, seed):
    check_equilibrium(small_network(seed), solver)


@settings(max_examples=20)
@given(seed=st.integers(0, 10**6))
def test_the_baseline_solvers_follow_their_twins(seed):
    check_baselines(small_network(seed))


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
