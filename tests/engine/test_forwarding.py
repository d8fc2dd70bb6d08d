"""Tasks that run at a neighbouring site, and bare base stations."""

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
    reach_of,
    run,
    small_network,
)

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
SEEDS = st.integers(0, 10**6)


@pytest.fixture(scope="module")
def forwarding_network(tmp_path_factory):
    """By seed. Half have a table of unlike sites, some bare, and many servers are overloaded."""
    folder = tmp_path_factory.mktemp("sites")

    def make(seed, **fixed):
        rng = np.random.default_rng([seed, 1])
        drawn = {
            "forward_to": int(rng.integers(1, 5)),
            "forward_delay": rng.choice([0, 0.3]),
            "forward_rate": [None, 1e8][rng.integers(2)],
            "task_deadline": [None, (2, 5)][rng.integers(2)],
        }
        if rng.integers(2):
            drawn |= {"server_sharing": "equal", "server_cpu": 4e9, "bandwidth": 2e8}
        if rng.integers(2):
            rows = [
                f"{x},{y},{cpu},{rng.choice([3e7, 1e9])}"
                for cpu in rng.permutation([0, 3e9, 6e9, 2e10])
                for x, y in rng.uniform(0, 300, (1, 2))
            ]
            (path := folder / f"{seed}.csv").write_text(
                "\n".join(["x,y,server_cpu,backhaul_rate", *rows])
            )
            drawn |= {"site_table": path, "cells": 4}
        return small_network(seed, **drawn | fixed)

    return make


@pytest.mark.parametrize("solver", ["cooperative", "selfish", "exchange"])
@settings(max_examples=30)
@given(seed=SEEDS)
def test_the_games_end_in_the_twins_equilibrium(forwarding_network, solver, seed):
    check_equilibrium(forwarding_network(seed), solver)


@settings(max_examples=12)
@given(seed=SEEDS)
def test_the_baseline_solvers_follow_their_twins(forwarding_network, seed):
    check_baselines(forwarding_network(seed))


@settings(max_examples=20)
@given(seed=SEEDS, forward_to=st.sampled_from([0, 2]))
def test_a_users_solver_has_the_twins_move_costs(forwarding_network, seed, forward_to):
    asked = {}

    class Asking:
        def solve(self, game):
            choice = game.solve("random")
            asked[game.slot] = game, game.move_costs(choice)
            return choice

    scenario = forwarding_network(seed, forward_to=forward_to)
    result = run(scenario, Asking)
    assert np.array_equal(result["choice"], run(scenario, "random")["choice"])
    for slot, (twin, choice) in enumerate(checked_slots(result)):
        game, changes = asked[slot]
        np.testing.assert_allclose(
            changes, twin.move_costs(choice), 1e-9, 1e-12 * twin.total(choice)
        )
        uploads = np.flatnonzero(choice)
        assert np.array_equal(game.server[uploads], result["user_site"][slot, 0, uploads])


@pytest.mark.parametrize("solver", ["cooperative", "selfish"])
@pytest.mark.parametrize("heard_by", [1, 3])
def test_a_move_wakes_the_users_of_a_distant_server(solver, heard_by):
    """Servers are the bottleneck here, and most of a server's users cannot hear each other."""
    changes = {}

    class Checking:
        def solve(self, game):
            choice = game.solve(solver)
            if solver == "cooperative":
                changes[game.slot] = game.move_costs(choice).min()
                return choice
            own, changes[game.slot] = game.cost(choice), 0
            for user in np.flatnonzero(game.server >= 0):
                for option in range(3):
                    trial = np.where(np.arange(len(choice)) == user, option, choice)
                    changes[game.slot] = min(changes[game.slot], game.cost(trial)[user] - own[user])
            return choice

    busy = {"server_sharing": "equal", "server_cpu": 5e9, "delay_weight": 0.3, "channels": 2}
    busy |= {"deadline": solver == "cooperative", "bandwidth": 2e8, "on_miss": "local"}
    scenario = small_network(
        0, cells=19, users=90, slots=5, forward_to=6, heard_by=heard_by, **busy
    )
    run(scenario, Checking)
    result = run(scenario, solver)
    settled = np.flatnonzero(result["converged"][:, 0] & (result["forwarded"][:, 0] > 5))
    assert len(settled) >= 2
    assert min(changes[slot] for slot in settled) > -1e-9


def test_who_serves_whom_is_counted_and_resumes(tmp_path):
    scenario = fastmec.load_scenario("city", cells=7, users=140, slots=12, forward_to=3)
    whole = fastmec.run(scenario, ["lru"], record="users")
    neighbours, counts = whole["cell_neighbours"], np.zeros((12, 7, 7), int)
    assert neighbours.tolist() == [reach_of(whole, cell)[1:] for cell in range(7)]
    slot, user = np.nonzero(whole["user_site"][:, 0] >= 0)
    np.add.at(
        counts, (slot, whole["heard_site"][slot, user, 0], whole["user_site"][slot, 0, user]), 1
    )
    sent = np.take_along_axis(counts, neighbours[None], axis=2)
    assert np.array_equal(whole["cell_forwarded"][:, 0], sent)
    assert sent.sum() == whole["forwarded"].sum() > 0
    fastmec.run(scenario.replace(slots=5), ["lru"], tmp_path / "run.h5", record="users")
    assert_same_rows(fastmec.resume(tmp_path / "run.h5", 12), whole)


def test_a_policy_sees_its_neighbours():
    views, told = [], []

    class Watching(Coins):
        def start(self, setup):
            super().start(setup)
            told.append(setup.neighbours[setup.cell].tolist())

        def decide(self, seen):
            views.append(seen)
            return super().decide(seen)

    result = fastmec.run(small_network(1, cells=4, forward_to=2), [Watching], record="users")
    assert told == result["cell_neighbours"].tolist()
    for cell, seen in enumerate(last := views[-4:]):
        assert np.array_equal(seen.neighbour_caches, [last[n].cache for n in told[cell]])
        assert np.array_equal(seen.neighbour_counts, [last[n].counts for n in told[cell]])
        here = result["heard_site"][2, :, 0] == cell
        assert np.array_equal(seen.server, np.where(here, result["user_site"][2, 0], fastmec.PHONE))


def test_a_bare_site_holds_nothing_even_of_no_size_and_only_forwards(tmp_path):
    (tmp_path / "sites.csv").write_text("x,y,server_cpu\n0,0,0\n150,0,20 GHz\n")
    settings = {"site_table": tmp_path / "sites.csv", "software_size": 0, "slots": 8, "users": 30}
    for forward_to in 0, 1:
        scenario = fastmec.load_scenario("city", forward_to=forward_to, **settings)
        result = fastmec.run(scenario, ["lru", "static", "forecast"], record="users")
        assert not result["cache"][:, :, 0].any()
        assert not (result["user_site"] == 0).any()
        assert result["cell_offloaded"][:, :, 0][:, 0].any() == (forward_to == 1)
        assert np.isfinite(result["server_load"]).all()


@pytest.mark.parametrize("solver", ["exact", "optimal"])
def test_solvers_of_single_cells_refuse_forwarding(solver):
    scenario = fastmec.load_scenario("city", heard_by=1, forward_to=1)
    with pytest.raises(fastmec.InputError, match="set forward_to = 0"):
        fastmec.run(scenario, ["none"], solver=solver)
