"""Queues as one step of the engine: settings, policies, traces, threads and blocks."""

import numpy as np
import pandas as pd
import pytest

import fastmec
from fastmec import CLOUD, PHONE, InputError
from fastmec._engine import pacing
from fastmec._policies.registry import BUILT_IN
from fastmec._queues import offloader
from tests.queues.cities import small_city
from tests.runs import assert_same_rows

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"server_sharing": "fifo"}, "server_sharing: 'fifo' needs queues"),
        ({"server_cores": 2}, "server_cores: 2 needs queues"),
        ({"access": "orthogonal"}, "access: 'orthogonal' needs queues"),
        ({"task_deadline": 6}, "or set queues = true"),
        ({"queues": True, "server_sharing": "sqrt"}, "cannot go with queues"),
        ({"queues": True, "access": "fixed"}, "needs an uplink_rate"),
        ({"queues": True, "solver": "exchange"}, r"one slot's game.*use a dispatcher \(local, "),
        ({"queues": True, "solver": "selfsh"}, "unknown dispatcher 'selfsh'; did you mean"),
    ],
)
def test_a_mix_that_cannot_run_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        fastmec.run(fastmec.load_scenario(**settings), ["none"])


def test_offload_refuses_queues():
    with pytest.raises(InputError, match="one slot's game"):
        fastmec.offload([1e-8], [1e6], [1e9], fastmec.load_scenario("5g"))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("dispatcher", ["random", "cooperative"])
def test_threads_and_blocks_change_no_bit(dispatcher, seed, monkeypatch):
    scenario = small_city(seed, users=30, solver=dispatcher, cache_period=4, cache_size=6e5)
    usual = fastmec.run(scenario, ["forecast"], record="users", threads=1)
    monkeypatch.setattr(pacing, "BLOCK_ENTRIES", 90)
    monkeypatch.setattr(offloader, "_ARRIVALS_AT_ONCE", 60)
    assert_same_rows(fastmec.run(scenario, ["forecast"], record="users", threads=1), usual)
    monkeypatch.setattr(offloader, "_USERS_WORTH_A_THREAD", 5)
    assert_same_rows(fastmec.run(scenario, ["forecast"], record="users", threads=3), usual)


@pytest.mark.parametrize("seed", range(6))
def test_a_run_that_skips_the_library_gives_the_same_figures(seed):
    scenario = small_city(seed)
    skipping, counting = (fastmec.run(scenario, ["none"], record=r) for r in ("totals", "cache"))
    for name in skipping:
        np.testing.assert_array_equal(skipping[name], counting[name], err_msg=name)


def test_every_policy_runs_on_queues_of_its_own():
    scenario = fastmec.load_scenario("5g", slots=60, cache_period=5, backhaul_rate="unlimited")
    policies = [name for name in BUILT_IN if name != "clairvoyant"]
    together = fastmec.run(scenario, policies)
    assert (together["hits"].sum(axis=0)[1:] > 0).all()
    for name in "lru", "forecast":
        alone = fastmec.run(scenario, [name])["cost"][:, 0]
        assert np.array_equal(alone, together["cost"][:, policies.index(name)])
    none, ahead = fastmec.run(scenario.replace(cache_period=1), ["none", "clairvoyant"])["cost"].T
    assert ahead.sum() < 0.8 * none.sum()


@pytest.mark.parametrize("policy", ["lru", "lmp", "random"])
def test_a_policy_that_asks_no_costs_holds_the_same_caches_with_queues(policy):
    scenario = fastmec.load_scenario(slots=30, cache_period=4)
    caches = [
        fastmec.run(scenario.replace(queues=queues), [policy], record="cache")["cache"]
        for queues in (False, True)
    ]
    assert caches[0].any()
    assert np.array_equal(*caches)


def test_forecast_follows_a_popularity_that_changes_between_periods():
    changing = {"slots": 3000, "cache_period": 20, "popularity_period": 500, "zipf_exponent": 1.2}
    scenario = fastmec.load_scenario("5g", backhaul_rate="unlimited", **changing)
    static, forecast, genie = fastmec.run(scenario, ["static", "forecast", "genie"])["cost"].T
    assert forecast.sum() < min(0.95 * static.sum(), 1.05 * genie.sum())


def test_in_5g_each_place_is_the_best_for_some_tasks():
    scenario = fastmec.load_scenario("5g", slots=400, solver="selfish")
    result = fastmec.run(scenario, ["static"], record="users")
    asked = result["request"][200:] > 0
    site, own = result["user_site"][200:, 0][asked], result["heard_site"][200:, :, 0][asked]
    places = site == PHONE, site == own, (site >= 0) & (site != own), site == CLOUD
    assert min(map(np.mean, places)) > 0.05


def test_5g_has_the_usual_path_loss_and_noise():
    scenario = fastmec.load_scenario("5g", slots=1, fading="none")
    result = fastmec.run(scenario, ["none"], record="users")
    site = result["heard_site"][0, :, 0]
    east, north = (result[f"user_{axis}"][0] - result[f"site_{axis}"][site] for axis in "xy")
    loss = 128.1 + 37.6 * np.log10(np.hypot(east, north) / 1000)
    np.testing.assert_allclose(-10 * np.log10(result["gain"][0]), loss)
    noise = 10 * np.log10(1000 * scenario.noise_power * scenario.channels)
    assert noise == pytest.approx(-174 + 10 * np.log10(20e6))


class Watching:
    def __init__(self):
        self.seen = []

    def dispatch(self, seen):
        self.seen.append(seen)
        return PHONE


def test_a_trace_gives_requests_their_own_figures_and_leaves_the_rest_to_their_task():
    rows = {"time": [0, 0.1, 0.2], "user": "a", "task": "scan", "input_size": [None, 1e5, 4e5]}
    trace = pd.DataFrame(rows | {"cycles": [None, None, 7e6], "deadline": [None, 2.5, None]})
    scenario = fastmec.load_scenario("tang-wong", trace=trace)
    result = fastmec.run(scenario, solver=(watching := Watching()))
    size = result["task_input_bytes"][0]
    figures = [(seen.input_bytes[0], seen.cycles[0], seen.deadline[0]) for seen in watching.seen]
    expected = [(size, 8 * 297 * size, 1), (1e5, 8 * 297e5, 2.5), (4e5, 7e6, 1)]
    np.testing.assert_allclose(figures, expected)


@pytest.mark.parametrize(("cycles", "dropped"), [(3e8, 0), (3e8 + 1, 1)])
def test_ending_just_when_due_is_on_time(cycles, dropped):
    """0.3 s is no whole number of 0.1 s slots in binary."""
    due = {"slot_length": 0.1, "task_deadline": 0.3, "cycles": cycles, "drop_cost": 5, "slots": 3}
    one = {"queues": True, "users": 1, "idle_probability": 0, "requests": "zipf"}
    result = fastmec.run(fastmec.load_scenario(**one | due), ["none"], solver="local")
    assert result["dropped"][:, 0].tolist() == [0, 0, dropped]
    assert result["finished"][:, 0].tolist() == [0, 0, 1 - dropped]
    assert result["delay"].sum() == 0.3
    assert result["cost"].sum() == pytest.approx(5e-27 * 1e18 * 3e8 + 5 * dropped)


@pytest.mark.parametrize(("chance", "most"), [(0.3, 0.47), (0.5, 0.71), (0.7, 1.15)])
def test_cooperative_is_near_the_bound_in_tang_wong(chance, most):
    result = fastmec.run(fastmec.load_scenario("tang-wong", idle_probability=1 - chance))
    assert result["cost"].sum() / (result["finished"] + result["dropped"]).sum() <= most


@pytest.mark.parametrize(
    "settings", [{"arrival_rate": 25}, {"access": "channels", "channels": 2, "heard_by": 7}]
)
def test_cooperative_beats_selfish_in_a_crowded_5g(settings):
    scenario = fastmec.load_scenario("5g", slots=600, **settings)
    ours, selfish = (
        fastmec.run(scenario, ["static"], solver=name)["cost"].sum()
        for name in ("cooperative", "selfish")
    )
    assert ours < 0.95 * selfish
