"""How far `exchange` is above the lower bound of `optimal`: seeds 0-9, everything cached.

Its time against the release is in `bench.compare`, as the workloads `exchange-USERS-CHANNELS`.
"""

import numpy as np
import pytest
from scipy import stats

from bench.slots import ReadySlots


def totals(solver, seeds, slots, **settings):
    """By seed and slot."""
    runs = (ReadySlots(slots, seed=seed, solver=solver, **settings) for seed in seeds)
    return np.array([run.play().totals for run in runs])


def with_margin(label, above):
    return f"{label} (+-{stats.t.ppf(0.975, len(above) - 1) * stats.sem(above):.2f})"


@pytest.mark.parametrize("users_a_channel", [4, 2])
@pytest.mark.parametrize("users", [100, 300, 1000, 3000])
def test_cost_above_the_bound(users, users_a_channel, small, report, require):
    seeds, users, slots = (range(2), 60, 1) if small else (range(10), users, max(1000 // users, 1))
    channels = users // users_a_channel
    settings = {"users": users, "channels": channels, "bandwidth": 3e6 * channels}
    cost = totals("exchange", seeds, slots, **settings)["cost"].sum(axis=1)
    bound = totals("optimal", seeds, slots, **settings)["bound"].sum(axis=1)
    above, label = 100 * (cost / bound - 1), f"exchange, {users} users, {channels} channels"
    assert (above > -1e-9).all()
    require(with_margin(f"{label}: % above the bound", above), above.mean(), at_most=1)
    report(f"{label}: worst seed", above.max())


@pytest.mark.parametrize("sharing", ["equal", "sqrt"])
@pytest.mark.parametrize("server_cpu", [2e10, 5e9])
def test_cost_above_exact_on_a_shared_server(sharing, server_cpu, small, require):
    seeds, slots = (range(2), 1) if small else (range(10), 30)
    exchange, exact = (
        totals(solver, seeds, slots, server_sharing=sharing, server_cpu=server_cpu)["cost"]
        for solver in ("exchange", "exact")
    )
    above = 100 * (exchange.sum(axis=1) / exact.sum(axis=1) - 1)
    assert (exchange >= exact * (1 - 1e-12)).all()
    label = f"exchange, 20 users, {sharing} shares of {server_cpu / 1e9:g} GHz: % above exact"
    require(with_margin(label, above), above.mean(), at_most=0.5)
