"""The dispatchers' cost a task on both presets, on seeds that `cooperative` was not fitted on."""

import numpy as np
import pytest

import fastmec
from bench.tang_wong_bound import bound
from bench.test_policy_quality import above, show  # noqa: F401
from fastmec._solvers.registry import DISPATCHERS

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")


def costs(scenarios, policy):
    """By dispatcher and seed, in thousandths."""

    def cost(scenario, dispatcher):
        result = fastmec.run(scenario, [policy], solver=dispatcher, threads=1)
        return 1000 * result["cost"].sum() / (result["finished"] + result["dropped"]).sum()

    return {name: np.array([cost(each, name) for each in scenarios]) for name in DISPATCHERS}


def by_seed(preset, small, **settings):
    settings |= {"slots": 30} if small else {}
    return [fastmec.load_scenario(preset, seed=n, **settings) for n in range(2 if small else 10)]


@pytest.mark.parametrize(("chance", "target"), [(0.3, 470), (0.5, 710), (0.7, 1150)])
def test_tang_wong(chance, target, small, show):  # noqa: F811
    scenarios = by_seed("tang-wong", small, idle_probability=1 - chance)
    cost = costs(scenarios, "none") | {"bound": 1000 * np.array([*map(bound, scenarios)])}
    for name, values in cost.items():
        limit = {"at_most": target} if name == "cooperative" else {}
        show(f"tang-wong at {chance}: {name}, cost of 1,000 tasks", values, **limit)


@pytest.mark.parametrize("rate", [5, 10, 20])
def test_5g(rate, small, show, report):  # noqa: F811
    cost = costs(by_seed("5g", small, arrival_rate=rate), "forecast")
    for name, values in cost.items():
        show(f"5g at {rate}/s: {name}, cost of 1,000 tasks", values)
    below = -above(cost["cooperative"], cost["selfish"])
    show(f"5g at {rate}/s: cooperative below selfish, %", below, at_least=0)
    report(f"5g at {rate}/s: the same on its worst seed", below.min())
