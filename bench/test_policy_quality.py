"""The policies' costs against one another: the figures of the docs. Nothing is timed.

Percentages are worked out seed by seed, and come with a 95% t-interval over the seeds.
"""

import functools
import warnings
from itertools import pairwise

import numpy as np
import pytest

import fastmec
from fastmec._analysis.intervals import interval

BASELINES = ("lru", "lfu", "fifo", "lmp", "gdsf", "static")
GIGABYTES = (2, 4, 8, 12, 18)
RATES = [{"backhaul_rate": f"{rate} Mbit/s"} for rate in (50, 100, 300, 1000, 3000)]
PRICES = [{"fetch_price": f"{price} J/GB"} for price in (5, 20, 50, 100)]
# The least % by which `forecast` must be below the best baseline; elsewhere it is -1.
LEADS = {"free": 22.5, "1000 Mbit/s": 12, "20 J/GB": 6}
BINDING = [{"backhaul_rate": "1000 Mbit/s"}, {"fetch_price": "20 J/GB"}]


@pytest.fixture(scope="module")
def costs(small):
    """costs(*policies, **settings) -> (policy, seed) the mean cost a slot, once settled."""

    @functools.cache
    def by_seed(*policies, **settings):
        means, traced = [], "trace.file" in settings
        length = {} if traced else {"slots": 20 if small else 2000}
        for seed in range(2 if small else 10):
            scenario = fastmec.load_scenario("paper", seed=seed, **length, **settings)
            with warnings.catch_warnings():
                if traced:  # of a user's further requests in one slot
                    warnings.simplefilter("ignore", fastmec.FastmecWarning)
                cost = fastmec.run(scenario, policies=policies, threads=1)["cost"]
            means.append(cost[0 if traced else len(cost) // 2 :].mean(axis=0))
        return np.transpose(means)

    return by_seed


@pytest.fixture
def alibaba(outside_data, small):
    return {
        "trace.file": str(outside_data / "alibaba_requests.csv"),
        "trace.time": "gmt_create",
        "trace.user": "groupId",
        "trace.task": "checkpoint_model_version_id",
        "trace.window": "6 h" if small else "5 min",
    }


@pytest.fixture
def show(require):
    def add(label, by_seed, **target):
        assert np.isfinite(by_seed).all()
        mean, low, high = interval(by_seed)
        require(f"{label} [{low:.2f}, {high:.2f}]", float(mean), **target)

    return add


def above(ours, theirs):
    return 100 * (ours / theirs - 1)


def label(settings):
    return (
        ", ".join(v if isinstance(v, str) else f"{key} {v}" for key, v in settings.items())
        or "free"
    )


@pytest.fixture
def energy(costs):
    return lambda policy, **settings: costs(policy, **settings)[0]


def test_policies_on_the_paper_preset(energy, show):
    for policy in "none", "random", *BASELINES, "forecast", "genie", "clairvoyant":
        show(f"{policy}, J", energy(policy))
    show("forecast below lmp, %", -above(energy("forecast"), energy("lmp")), at_least=28)
    show("forecast above genie, %", above(energy("forecast"), energy("genie")), at_most=1)
    show("random above lmp, %", above(energy("random"), energy("lmp")))
    show("clairvoyant below genie, %", -above(energy("clairvoyant"), energy("genie")), at_least=0)


@pytest.mark.parametrize("solver", ["cooperative", "exchange"])
def test_forecast_as_the_cache_grows(solver, energy, show):
    def at(policy, size):
        return energy(policy, solver=solver, cache_size=f"{size} GB")

    for policy in "lmp", "gdsf", "static", "forecast":
        for size in GIGABYTES:
            show(f"{policy}, {solver}, {size} GB, J", at(policy, size))
    for smaller, larger in pairwise(GIGABYTES):
        rise = above(at("forecast", larger), at("forecast", smaller))
        show(f"forecast, {solver}, rise from {smaller} to {larger} GB, %", rise, at_most=2)


@pytest.mark.parametrize("loading", [{}, *RATES, *PRICES, {"cache_period": 5}], ids=label)
def test_forecast_against_the_best_baseline(loading, costs, show):
    policies, name = (*BASELINES, "forecast", "genie"), label(loading)
    *baselines, forecast, _ = by_policy = costs(*policies, **loading)
    for policy, by_seed in zip(policies, by_policy, strict=True):
        show(f"{name}: {policy}, J", by_seed)
    below = -above(forecast, np.min(baselines, axis=0))
    show(f"{name}: forecast below each seed's best, %", below, at_least=LEADS.get(name, -1))


@pytest.mark.parametrize("loading", [{}, *RATES[::2], *PRICES[:2], PRICES[-1]], ids=label)
def test_forecast_on_real_requests(loading, costs, show, alibaba):
    policies = (*BASELINES, "forecast", *(() if loading else ("none", "clairvoyant")))
    by_policy, name = costs(*policies, **alibaba, **loading), f"Alibaba, {label(loading)}"
    for policy, by_seed in zip(policies, by_policy, strict=True):
        show(f"{name}: {policy}, J", by_seed)
    below = -above(by_policy[len(BASELINES)], by_policy[: len(BASELINES)].min(axis=0))
    show(f"{name}: forecast below each seed's best, %", below, at_least=-1)
    if not loading:
        below = -above(by_policy[len(BASELINES)], by_policy[:4].min(axis=0))
        show(f"{name}: forecast below the best of the paper's baselines, %", below, at_least=15)


@pytest.mark.parametrize("rate", ["1 Gbit/s", "unlimited"])
def test_the_ranking_in_the_city(rate, show, small):
    baselines = "none", "random", *BASELINES
    policies = *baselines, "forecast", "genie", *["clairvoyant"] * (rate == "unlimited")
    slots, means = 20 if small else 1000, []
    for seed in range(2 if small else 5):
        city = fastmec.load_scenario("city", seed=seed, slots=slots, backhaul_rate=rate)
        means.append(fastmec.run(city, policies, threads=1)["cost"][slots // 2 :].mean(axis=0))
    cost = dict(zip(policies, np.transpose(means) / city.cells, strict=True))
    for policy in policies:
        show(f"city, {rate}: {policy}, cost a cell", cost[policy])
        if policy != "forecast":
            target = {"at_least": -1} if policy in baselines else {}
            excess = above(cost[policy], cost["forecast"])
            show(f"city, {rate}: {policy} above forecast, %", excess, **target)


def test_scaa_plus_against_genie(energy, show):
    show("scaa-plus, J", energy("scaa-plus"))
    show("scaa-plus below static, %", -above(energy("scaa-plus"), energy("static")))
    show("scaa-plus above genie, %", above(energy("scaa-plus"), energy("genie")), at_most=5)


@pytest.mark.parametrize("learner", ["scaa-ddqn", "ddqn"])
def test_the_published_learners(learner, energy, show):
    show(f"{learner}, J", energy(learner))
    show(f"{learner} above lmp, %", above(energy(learner), energy("lmp")))
    show(f"{learner} above static, %", above(energy(learner), energy("static")))
    show(f"{learner} below random, %", -above(energy(learner), energy("random")))


def test_state_coding_against_plain_inputs(energy, show):
    show("scaa-ddqn below ddqn, %", -above(energy("scaa-ddqn"), energy("ddqn")))


@pytest.mark.parametrize("loading", BINDING, ids=label)
def test_scaa_plus_where_loading_matters(loading, energy, show):
    plus, name = energy("scaa-plus", **loading), label(loading)
    show(f"{name}: scaa-plus, J", plus)
    show(f"{name}: scaa-plus below static, %", -above(plus, energy("static", **loading)))


@pytest.mark.parametrize("loading", BINDING, ids=label)
def test_whether_the_discount_helps(loading, energy, show):
    with_it, without = (
        energy("scaa-ddqn", **loading, **{"learner.discount": discount}) for discount in (0.9, 0)
    )
    show(f"{label(loading)}: scaa-ddqn, discount 0.9, J", with_it)
    show(f"{label(loading)}: scaa-ddqn, discount 0, J", without)
    show(f"{label(loading)}: discount 0.9 above 0, %", above(with_it, without))
