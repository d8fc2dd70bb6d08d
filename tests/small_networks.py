"""Small random networks, and their check by a plain twin that is given only the run's file."""

from types import SimpleNamespace

import numpy as np
import pytest

import fastmec
from tests.games import cost_settings
from tests.twins import baselines
from tests.twins.network_game import PlainNetworkGame


class Coins:
    """For one cell: wants each task by chance, less often where others help. All of them fit."""

    def start(self, setup):
        self.rng, self.tasks = setup.rng, setup.scenario.tasks
        self.chance = 0.35 if setup.scenario.forward_to else 0.7
        self.chance *= setup.scenario.server_cpu > 0

    def decide(self, seen):
        return self.rng.random(self.tasks) < self.chance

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


def reach_of(result, cell):
    """Its own site, and then its neighbours."""
    x, y = result["site_x"], result["site_y"]
    distance = np.hypot(x - x[cell], y - y[cell]).round(6)
    return np.argsort(distance, kind="stable")[: result.scenario.forward_to + 1].tolist()


def twin_of(result, slot):
    scenario, task = result.scenario, result["request"][slot] - 1
    sites, caches = result["heard_site"][slot], result["cache"][slot, 0]
    holder = [
        next((site for site in reach_of(result, own) if caches[site, wanted]), None)
        for own, wanted in zip(sites[:, 0], task, strict=True)
    ]
    cached = np.not_equal(holder, None)
    software = result["task_software_bytes"][task] * (scenario.on_miss == "upload") * ~cached
    speeds = zip(result["cell_server_cpu"], result["cell_backhaul_rate"], strict=True)
    servers = [{"server_cpu": cpu, "backhaul_rate": rate} for cpu, rate in speeds]
    return PlainNetworkGame(
        [
            dict(zip(*each, strict=True))
            for each in zip(sites, result["heard_gain"][slot], strict=True)
        ],
        result["task_input_bytes"][task] + software,
        result["task_cycles"][task] * (task >= 0),
        [SimpleNamespace(**vars(scenario) | each) for each in servers],
        holder,
        result["task_deadline"][task],
        tx_power=result["user_tx_power"],
        device_cpu=result["user_device_cpu"],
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
        own_hits = twin.cached & np.equal(twin.server, twin.site)
        assert result["hits"][slot, 0] == np.dot(own_hits, np.sign(twin.cycles))
        elsewhere = {"phone": fastmec.PHONE, "cloud": fastmec.CLOUD}
        ran_at = np.array(
            [elsewhere.get(twin.place(n, choice), twin.server[n]) for n in twin.users]
        )
        assert np.array_equal(result["user_site"][slot, 0], ran_at)
        assert result["in_cloud"][slot, 0] == np.sum(ran_at == fastmec.CLOUD)
        assert result["forwarded"][slot, 0] == np.sum((ran_at >= 0) & (ran_at != twin.site))
        assert result["late"][slot, 0] == sum(not twin.timely(n, choice) for n in twin.users)
        yield twin, choice


def run(scenario, solver=None):
    return fastmec.run(scenario, [Coins], solver=solver, record="users", threads=1)


def check_equilibrium(scenario, solver):
    result = run(scenario, solver)
    game = "selfish" if solver == "selfish" else "cooperative"
    for (twin, choice), converged in zip(checked_slots(result), result["converged"], strict=True):
        assert converged or solver == "selfish"
        assert not converged or twin.requests(choice, game, tolerance=1e-9) == []


def check_baselines(scenario):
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
