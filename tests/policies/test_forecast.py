"""`forecast` and its references in whole runs, under the real solvers."""

import numpy as np
import pytest

import fastmec


def run(policies, **settings):
    scenario = fastmec.load_scenario("paper", **{"seed": 100, "slots": 1000, **settings})
    return fastmec.run(scenario, policies=policies, record="cache")


def late_energy(result):
    return result["energy"][result.slots_done // 2 :].mean(axis=0)


def price(result):
    state = result.policy_state("forecast")
    return state["prices"][state["regret"].argmin()]


@pytest.mark.parametrize("preset", ["paper", "authors-code"])
@pytest.mark.filterwarnings("ignore:tasks finished after their slot")
def test_forecast_is_far_below_lmp_and_close_to_genie(preset):
    result = run(["lmp", "forecast", "genie", "clairvoyant"], preset=preset)
    lmp, forecast, genie, clairvoyant = late_energy(result)
    assert forecast < 0.8 * lmp
    assert forecast == pytest.approx(genie, rel=0.02)
    assert clairvoyant < 0.6 * genie


def test_in_a_crowd_it_leaves_cheap_tasks_out_of_a_cache_that_could_hold_all():
    result = run(["lmp", "forecast", "clairvoyant"], cache_size="25 GB")
    everything, forecast, clairvoyant = late_energy(result)
    assert result["cache"][-1, 0].all()
    assert clairvoyant < forecast < 0.6 * everything
    held, cycles = result["cache"][-1, 1].astype(bool), result["task_cycles"]
    assert cycles[~held].max() < np.median(cycles[held])


def test_the_price_rises_with_the_crowd():
    prices = [price(run(["forecast"], users=users, cache_size="25 GB")) for users in (5, 20, 200)]
    assert 0 == prices[0] < prices[1] < prices[2]


def test_the_price_depends_on_the_solver():
    settings = {"users": 12, "channels": 3, "bandwidth": "9 MHz", "cache_size": "25 GB"}
    assert price(run(["forecast"], solver="cooperative", slots=100, **settings)) > 0
    assert price(run(["forecast"], solver="exact", slots=100, **settings)) == 0


def test_a_task_that_cannot_be_uploaded_in_time_is_never_cached():
    settings = {"input_size": ("1 MB", "300 MB"), "cache_size": "25 GB", "fading": "none"}
    result = run(["forecast", "genie", "clairvoyant"], slots=50, **settings)
    hopeless = result["task_input_bytes"] > 100e6  # 5 s at 3 MHz and 1 m carry 77 MB
    assert hopeless.any()
    assert not result["cache"][:, :, hopeless].any()
    assert result["cache"].any(axis=(0, 2)).all()
