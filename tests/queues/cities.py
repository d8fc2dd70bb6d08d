"""Small random cities with queues, and a dispatcher that decides all that it may at random."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

import fastmec
from tests.small_networks import Coins
from tests.twins.queues import PlainQueues


def small_city(seed, **fixed):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    cells = pick(1, 2, 4)
    drawn = {
        "seed": seed,
        "queues": True,
        "users": 7,
        "tasks": 5,
        "slots": 25,
        "slot_length": 0.1,
        "requests": "zipf",
        "idle_probability": pick(0.3, 0.7),
        "speed": (100, 300),  # so that some users change site in mid-upload
        "access": pick("channels", "orthogonal", "fixed"),
        "uplink_rate": 3e7,
        "channels": pick(1, 3),
        "bandwidth": 1e7,
        "heard_by": pick(1, 2, 19),
        "tx_power": (0.1, 0.5),
        "input_size": (5e4, 5e5),
        "software_size": pick(0, (1e5, 5e5), (1e5, 5e5)),
        "cycles": (5e7, 5e8),
        "task_deadline": pick(0.3, 0.5, (0.05, 0.9)),
        "deadline": pick(True, True, False),
        "device_cpu": (1e9, 2e9),
        "local_speed": pick("adaptive", "full"),
        "energy_coefficient": 1e-27,
        "delay_weight": pick(0, 1),
        "drop_cost": 0.7,
        "whole_slots": pick(False, False, True),
        "server_sharing": pick("none", "fifo", "equal", "equal"),
        "server_cores": pick(1, 2),
        "server_cpu": 2e9,
        "on_miss": pick("upload", "cloud", "local"),
        "cloud_delay": 0.07,
        "backhaul_rate": 2e8,
        "forward_to": pick(0, 1, 3),
        "forward_delay": pick(0, 0.02, 0.1),
        "forward_rate": pick("unlimited", 1e7),
    }
    if cells > 1:
        speeds = [2e9, *(pick(0, 1e9, 4e9) for _ in range(cells - 1))]
        x, y = rng.uniform(0, 300, (2, cells))
        drawn["site_table"] = pd.DataFrame({"x": x, "y": y, "server_cpu": speeds})
    return fastmec.load_scenario("city", **drawn | {"cells": cells} | fixed)


def run_city(scenario, dispatcher, **options):
    return fastmec.run(scenario, [Coins()], solver=dispatcher, record="users", **options)


def twin_of(result):
    scenario = result.scenario
    if scenario.cells == 1:
        return PlainQueues(result, [[0]], [scenario.server_cpu], [scenario.backhaul_rate])
    neighbours = result["cell_neighbours"] if scenario.forward_to else np.zeros((scenario.cells, 0))
    reach = [[cell, *others] for cell, others in enumerate(neighbours.tolist())]
    return PlainQueues(result, reach, result["cell_server_cpu"], result["cell_backhaul_rate"])


def only_sites(site):
    """As the twin takes decisions."""
    ones = np.ones(len(site))
    unset = {"channel": 0 * ones, "tx_power": np.nan * ones, "device_cpu": np.nan * ones}
    return SimpleNamespace(site=site, offloaded=ones, band=ones, **unset)


class Whims:
    def __init__(self):
        self.seen, self.decided = [], []

    def dispatch(self, seen):
        rng, users, scenario = seen.rng, len(seen.site), seen.scenario
        places = np.column_stack([[fastmec.PHONE] * users, seen.sites, [fastmec.CLOUD] * users])
        allowed = np.column_stack(
            [[1] * users, seen.allowed, [scenario.on_miss == "cloud"] * users]
        )
        decided = only_sites(places[range(users), (allowed * rng.random(places.shape)).argmax(1)])

        def sometimes(values, otherwise):
            return np.where(rng.random(users) < 0.3, values, otherwise)

        decided.offloaded = sometimes(rng.random(users), sometimes(0, 1))
        decided.tx_power = sometimes(rng.uniform(0.2, 1, users) * seen.tx_power, np.nan)
        decided.device_cpu = sometimes(rng.uniform(0.2, 1, users) * seen.device_cpu, np.nan)
        given = dict(vars(decided), channel=None, band=None)
        if scenario.access == "channels":
            channels = rng.integers(1, scenario.channels + 1, users)
            decided.channel = given["channel"] = sometimes(channels, 0)
        if scenario.access == "orthogonal":
            decided.band = given["band"] = sometimes(rng.uniform(0.1, 3, users), 1)
        self.seen.append(seen)
        self.decided.append(decided)
        return fastmec.Dispatch(**given)
