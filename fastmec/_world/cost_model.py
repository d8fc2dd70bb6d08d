"""A scenario's cost model, in the form that kernels take."""

import math

import numpy as np

from fastmec._kernels.costs import PHYSICS, SITE, TASK, UPLOAD, CostModel, tabulate
from fastmec._kernels.support.jit import records
from fastmec._scenario.model import Scenario
from fastmec._world.population import Tasks, Users
from fastmec._world.sites import Sites

_NO_NEIGHBOURS = np.empty((1, 0), np.int32)


def cost_model(
    scenario: Scenario, tasks: Tasks, users: Users, sites: Sites | None = None
) -> CostModel:
    """Without `sites` there is one, with the scenario's server and backhaul."""
    joule = 2 * scenario.energy_weight * scenario.energy_coefficient
    values = vars(scenario) | {
        **_lone_senders_band(scenario),
        "cheapest_speed": math.cbrt(scenario.delay_weight / joule) if joule else math.inf,
        "forward_rate": scenario.forward_rate or math.inf,
        "full_speed": scenario.local_speed == "full",
        "miss_in_cloud": scenario.on_miss == "cloud",
        "miss_stays_local": scenario.on_miss == "local",
        "equal_shares": scenario.server_sharing == "equal",
        "sqrt_shares": scenario.server_sharing == "sqrt",
        "first_come": scenario.server_sharing == "fifo",
        "orthogonal": scenario.access == "orthogonal",
        "fixed_rate": scenario.access == "fixed",
    }
    by_site = records(len(sites.x) if sites else 1, SITE)
    by_site["server_cpu"] = (sites or scenario).server_cpu
    by_site["backhaul_rate"] = sites.backhaul_rate if sites else scenario.backhaul_rate or math.inf
    physics, requests = records(1, PHYSICS), len(tasks.cycles) + 1
    physics[0] = tuple(values[name] for name in PHYSICS.names or ())
    tables = records(requests, TASK), records(2 * requests, UPLOAD)
    neighbours = sites.neighbours if sites else _NO_NEIGHBOURS
    model = CostModel(physics, by_site, neighbours, *tables, users.tx_power, users.device_cpu)
    tabulate(model, *tasks, False)
    return model


def _lone_senders_band(scenario: Scenario) -> dict[str, float | None]:
    """Under orthogonal access the whole band is one channel, which has the noise of them all."""
    if scenario.access == "orthogonal":
        noise = scenario.noise_power * scenario.channels
        return {"channel_bandwidth": scenario.bandwidth, "noise_power": noise, "channels": 1}
    if scenario.access == "fixed":
        return {"channel_bandwidth": scenario.uplink_rate, "channels": 1}
    return {"channel_bandwidth": scenario.bandwidth / scenario.channels}


def one_site(model: CostModel, cell: int) -> CostModel:
    return model._replace(sites=model.sites[cell : cell + 1].copy(), neighbours=_NO_NEIGHBOURS)
