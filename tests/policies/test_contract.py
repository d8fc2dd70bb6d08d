"""What every built-in block policy promises the engine."""

import dataclasses

import numpy as np
import pytest

import fastmec
from fastmec._policies.classic import Empty, Fifo, Lfu, Lru
from fastmec._policies.cost_aware import Femto, Gdsf, Static
from fastmec._policies.forecast import Clairvoyant, Forecast, Genie
from fastmec._policies.lmp import Lmp
from fastmec._policies.random_cache import RandomCache
from fastmec._scenario.load import load_scenario
from tests.policies.worlds import blocks, places_of
from tests.runs import assert_same_rows
from tests.stepping import Stepper

CACHING = [Lru, Fifo, Lfu, RandomCache, Lmp, Gdsf, Static, Femto, Forecast, Genie, Clairvoyant]
LOADING_AWARE = [Gdsf, Static, Femto, Forecast, Genie]
SLOW = {"backhaul_rate": "300 Mbit/s", "fetch_price": "2 J/GB"}
SLOTS = 300  # long enough for the trials of prices to thin out


def world(slots=SLOTS, **settings):
    """setup, requests, gains"""
    scenario = load_scenario("paper", slots=slots, **{"cache_size": "3 GB", **settings})
    stepper = Stepper(scenario)
    seen = [stepper.step(np.zeros(scenario.tasks, bool)) for _ in range(slots)]
    return stepper.setup, np.array([s.requests for s in seen]), np.array([s.gains for s in seen])


@pytest.fixture(scope="module")
def paper():
    return world()


def crowded(block, setup):
    """A cheap stand-in for a solver: the first five users whose task is cached pay nothing."""

    def what_if(rows, caches):
        tasks = block.requests[rows] - 1
        hit = (tasks >= 0) & np.take_along_axis(caches[:, 0], tasks, axis=1)
        local = (tasks >= 0) & ~(hit & (hit.cumsum(axis=1) <= 5))
        return np.array([sum(row) for row in setup.local_energy[tasks] * local])

    return what_if


def play(kind, setup, requests, gains, cuts=(), resuming=False):
    """The caches and the last state. With `resuming`, a new policy takes over at every cut."""
    setup = dataclasses.replace(setup, rng=np.random.default_rng(0))
    policy, caches = kind(), []
    policy.start(setup)
    for block in blocks(requests, setup.cycles.size, cuts, gains):
        if resuming:
            state, policy = policy.get_state(), kind()
            policy.start(setup)
            policy.set_state(state)
        caches.append(policy.plan(block, places_of(block), crowded(block, setup))[:, 0])
    return np.vstack(caches), policy.get_state()


@pytest.mark.parametrize("kind", CACHING)
@pytest.mark.parametrize("resuming", [False, True])
def test_cutting_into_blocks_and_resuming_change_nothing(kind, resuming, paper):
    cuts = [1, 2, 3, 40, 41, 170, *range(255, 262), SLOTS - 1]
    np.testing.assert_equal(play(kind, *paper, cuts, resuming), play(kind, *paper))


@pytest.mark.parametrize("loading", [SLOW, SLOW | {"cache_period": 7}, {"fetch_price": "9 J/GB"}])
def test_where_loading_matters_cuts_resuming_and_later_slots_change_nothing(loading, monkeypatch):
    setup, requests, gains = slow = world(**loading)
    whole = {kind: play(kind, *slow) for kind in LOADING_AWARE}
    monkeypatch.setattr("fastmec._policies.price_follower._PATH_ENTRIES", 1000)
    for kind, (caches, state) in whole.items():
        np.testing.assert_equal(play(kind, *slow, [1, 2, 40, 41, 170], True), (caches, state))
        np.testing.assert_equal(play(kind, setup, requests[:99], gains[:99])[0], caches[:99])


@pytest.mark.parametrize("kind", [Lru, Fifo, Lfu, Lmp, Gdsf, Forecast, Genie, Clairvoyant])
@pytest.mark.parametrize("slot", [1, 6, 200])
def test_later_slots_change_no_earlier_decision(kind, slot, paper):
    setup, requests, gains = paper
    other_requests, other_gains = requests.copy(), gains.copy()
    other_requests[slot:], other_gains[slot:] = requests[:-slot][::-1], gains[slot:] / 100
    before, _ = play(kind, *paper)
    after, _ = play(kind, setup, other_requests, other_gains)
    assert (before[:slot] == after[:slot]).all()
    assert (before[slot:] != after[slot:]).any()


@pytest.mark.parametrize(
    "settings",
    [
        {"cache_size": 0},
        {"cache_size": "0.3 GB"},
        {"cache_size": "1 TB"},
        {"users": 1, "tasks": 1, "channels": 1},
        {"tasks": 2, "neighbours": 7},
        {"idle_probability": 1},
        {"idle_probability": 0},
        {"tasks": 100_000, "users": 500, "slots": 4},
    ],
    ids=str,
)
@pytest.mark.parametrize("loading", [{}, SLOW], ids=["free", "slow"])
def test_the_cache_always_fits_and_the_state_stays_finite_and_small(settings, loading):
    setup, requests, gains = world(**{"slots": 25, **settings, **loading})
    for kind in LOADING_AWARE if loading else (Empty, *CACHING):
        caches, state = play(kind, setup, requests, gains, cuts=[2])
        assert caches.shape == (len(requests), setup.scenario.tasks)
        assert (caches @ setup.software_bytes <= setup.scenario.cache_size).all()
        assert all(np.isfinite(array).all() for array in state.values())
        by_task = 300 if loading else 200
        assert (
            sum(array.nbytes for array in state.values()) < 20_000 + by_task * setup.scenario.tasks
        )


@pytest.mark.parametrize("kind", [Forecast, Genie, Clairvoyant])
def test_knapsacks_past_their_budget_are_counted_across_a_resume(kind, paper):
    assert play(kind, *paper)[1]["inexact_packings"] == 0
    starved = world(slots=20, knapsack_budget=1, cache_size="1 GB")
    whole = play(kind, *starved)[1]["inexact_packings"]
    assert whole > 0
    assert play(kind, *starved, cuts=[10], resuming=True)[1]["inexact_packings"] == whole


def test_random_caches_differ_and_leave_no_room_for_another_task(paper):
    setup = paper[0]
    caches, _ = play(RandomCache, *paper)
    room = setup.scenario.cache_size - caches @ setup.software_bytes
    assert (caches | (setup.software_bytes > room[:, None])).all()
    assert len(np.unique(caches, axis=0)) == SLOTS
    assert 0.1 < caches.mean(axis=0).min() < caches.mean(axis=0).max() < 0.4


@pytest.mark.parametrize("rate", ["unlimited", "1 Gbit/s"])
@pytest.mark.parametrize(("cells_at_once", "forward_to"), [(3, 0), (600, 0), (3, 6), (600, 3)])
def test_in_a_city_cuts_threads_and_resuming_change_nothing(
    rate, cells_at_once, forward_to, tmp_path, monkeypatch
):
    monkeypatch.setattr("fastmec._policies.price_follower._SPAN_ENTRIES", 50 * cells_at_once)
    monkeypatch.setattr("fastmec._policies.price_follower._TRIAL_USERS", 20)
    monkeypatch.setattr("fastmec._policies.price_follower._FORWARDING_TRIAL_USERS", 20)
    monkeypatch.setattr("fastmec._solvers.built_in._REQUESTS_WORTH_A_THREAD", 1)
    names = ["none", "lru", "lfu", "fifo", "random", "lmp", "static", "gdsf", "forecast", "genie"]
    names += ["femto"] + ["clairvoyant"] * (rate == "unlimited")
    settings = {"cells": 17, "users": 50, "slots": 30, "speed": ("5 m/s", "20 m/s")}
    city = fastmec.load_scenario("city", backhaul_rate=rate, forward_to=forward_to, **settings)
    whole = fastmec.run(city, names, record="cache", threads=1)
    assert whole["handovers"].sum() > 100
    assert whole["hits"][:, 1:].sum(axis=0).all()
    alone = fastmec.run(city, ["forecast"], record="cache", threads=2)
    np.testing.assert_equal(alone["cache"][:, 0], whole["cache"][:, names.index("forecast")])

    monkeypatch.setattr("fastmec._engine.pacing.BLOCK_ENTRIES", 3 * 17 * 50)
    fastmec.run(city.replace(slots=11), names, path := tmp_path / "run.h5", record="cache")
    assert_same_rows(resumed := fastmec.resume(path, slots=30, threads=2), whole)
    for name in names:
        np.testing.assert_equal(resumed.policy_state(name), whole.policy_state(name))
