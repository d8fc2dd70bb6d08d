"""The policies in the preset `city` with six neighbours to a site.

Percentages are worked out seed by seed, and come with a 95% t-interval over the seeds.
"""

import numpy as np
import pytest

import fastmec
from bench.test_city import city, seconds_a_slot
from bench.test_policy_quality import BASELINES, above, show  # noqa: F401

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
ALONE = "random", *BASELINES
VARIANTS = {
    "free backhaul": {"backhaul_rate": "unlimited"},
    "50 Mbit/s": {"backhaul_rate": "50 Mbit/s"},
    "20 J/GB": {"fetch_price": "20 J/GB"},
    "unshared servers": {"server_sharing": "none"},
}


@pytest.fixture
def costs(small):
    """costs(*policies, **settings) -> by policy and seed, the mean cost a cell, once settled."""

    def by_seed(*policies, **settings):
        slots, means = 10 if small else 1000, []
        for seed in range(2 if small else 5):
            scenario = fastmec.load_scenario("city", seed=seed, slots=slots, **settings)
            cost = fastmec.run(scenario, policies, threads=1)["cost"]
            means.append(cost[slots // 2 :].mean(axis=0) / scenario.cells)
        return dict(zip(policies, np.transpose(means), strict=True))

    return by_seed


@pytest.mark.parametrize("solver", ["greedy", "cooperative"])
def test_placing_jointly(solver, costs, show):  # noqa: F811
    cost = costs(*ALONE, "femto", "forecast", "genie", solver=solver, forward_to=6)
    # `random` fills its cache, and so holds every task. `forecast` may do better by holding fewer.
    roomy = costs("random", "forecast", solver=solver, cache_size="30 GB")
    cost["every task at every site"] = roomy["random"]
    cost["forecast with room for every task"] = roomy["forecast"]
    cost["forecast without forwarding"] = costs("forecast", solver=solver)["forecast"]
    for name, by_seed in cost.items():
        show(f"{solver}: {name}, cost a cell", by_seed)

    def compare(words, figure, for_solver, **target):
        show(f"{solver}: forecast {words}, %", figure, **target if solver == for_solver else {})

    ours, alone = cost["forecast"], np.min([cost[name] for name in ALONE], axis=0)
    compare("below the best that packs alone", -above(ours, alone), "greedy", at_least=12)
    compare("below femto", -above(ours, cost["femto"]), "greedy", at_least=0)
    least = np.minimum(*roomy.values())
    compare("above the better with room for all", above(ours, least), "greedy", at_most=8)
    without = cost["forecast without forwarding"]
    compare("below itself without forwarding", -above(ours, without), "cooperative", at_least=0)


@pytest.mark.parametrize("label", VARIANTS)
def test_forecast_against_femto(label, costs, show):  # noqa: F811
    cost = costs("static", "femto", "forecast", solver="greedy", forward_to=6, **VARIANTS[label])
    for name, by_seed in cost.items():
        show(f"greedy, {label}: {name}, cost a cell", by_seed)
    below = -above(cost["forecast"], cost["femto"])
    show(f"greedy, {label}: forecast below femto, %", below, at_least=-1)


def test_the_time_of_a_million_users(small, report):
    users, slots = (100, 12) if small else (10**6, 20)
    seconds_a_slot(city(100, 12, forward_to=6))  # compiles
    without, forwarding = (seconds_a_slot(city(users, slots, forward_to=n)) for n in (0, 6))
    report("city, 1e6 users, forward_to 6: seconds a slot on one core", forwarding)
    report(
        "city, 1e6 users, forward_to 6: times as long as without", forwarding / without, at_most=2
    )
