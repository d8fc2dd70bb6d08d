"""The policies' energies against one another: the figures of docs/policies.md. Nothing is timed.

Percentages are worked out seed by seed, and come with a 95% t-interval over the seeds.
"""

import functools
from itertools import pairwise

import numpy as np
import pytest

import fastmec
from fastmec._analysis.intervals import interval

BASELINES = ("lru", "lfu", "fifo", "lmp")
GIGABYTES = (2, 4, 8, 12, 18)


@pytest.fixture(scope="module")
def energy(small):
    """energy(policy, **settings) -> by seed, the mean joules a slot."""

    @functools.cache
    def by_seed(policy, **settings):
        means = []
        for seed in range(2 if small else 10):
            if traced := "trace.file" in settings:
                scenario = fastmec.load_scenario("paper", seed=seed, **settings)
            else:
                slots = 20 if small else 2000
                scenario = fastmec.load_scenario("paper", seed=seed, slots=slots, **settings)
            joules = fastmec.run(scenario, policies=[policy])["energy"][:, 0]
            means.append(joules.mean() if traced else joules[len(joules) // 2 :].mean())
        return np.array(means)

    return by_seed


@pytest.fixture
def show(require):
    def add(label, by_seed, **target):
        assert np.isfinite(by_seed).all()
        mean, low, high = interval(by_seed)
        require(f"{label} [{low:.2f}, {high:.2f}]", float(mean), **target)

    return add


def above(ours, theirs):
    return 100 * (ours / theirs - 1)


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

    for policy in "lmp", "forecast":
        for size in GIGABYTES:
            show(f"{policy}, {solver}, {size} GB, J", at(policy, size))
    for smaller, larger in pairwise(GIGABYTES):
        rise = above(at("forecast", larger), at("forecast", smaller))
        show(f"forecast, {solver}, rise from {smaller} to {larger} GB, %", rise, at_most=2)


def test_forecast_on_real_requests(energy, show, outside_data, small):
    trace = {
        "trace.file": str(outside_data / "alibaba_requests.csv"),
        "trace.time": "gmt_create",
        "trace.user": "groupId",
        "trace.task": "checkpoint_model_version_id",
        "trace.window": "6 h" if small else "5 min",
    }
    with pytest.warns(fastmec.FastmecWarning):  # of the requests that do not stand
        joules = {p: energy(p, **trace) for p in ("none", *BASELINES, "forecast", "clairvoyant")}
    for policy, by_seed in joules.items():
        show(f"Alibaba: {policy}, J", by_seed)
    best = np.min([joules[policy] for policy in BASELINES], axis=0)
    below = -above(joules["forecast"], best)
    show("Alibaba: forecast below each seed's best baseline, %", below, at_least=15)


def test_scaa_plus_against_genie(energy, show):
    show("scaa-plus, J", energy("scaa-plus"))
    show("scaa-plus above genie, %", above(energy("scaa-plus"), energy("genie")), at_most=5)


@pytest.mark.parametrize("learner", ["scaa-ddqn", "ddqn"])
def test_the_published_learners(learner, energy, show):
    show(f"{learner}, J", energy(learner))
    show(f"{learner} above lmp, %", above(energy(learner), energy("lmp")))
    show(f"{learner} below random, %", -above(energy(learner), energy("random")))


def test_state_coding_against_plain_inputs(energy, show):
    show("scaa-ddqn below ddqn, %", -above(energy("scaa-ddqn"), energy("ddqn")))
