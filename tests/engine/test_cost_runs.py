"""Whole runs with weights, a shared server and a backhaul, against the plain twins."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastmec
from tests.games import cost_settings
from tests.runs import assert_same_rows
from tests.twins.backhaul import load
from tests.twins.costs import PlainCostGame

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")


class Recording:
    """Wants a random few of the tasks, and keeps what it sees."""

    def start(self, setup):
        self.setup, self.seen, self.wishes = setup, [], [set()]

    def decide(self, seen):
        wish = seen.wanted ^ (self.setup.rng.random(6) < 0.25)
        self.seen.append(seen)
        self.wishes.append(set(np.flatnonzero(wish)))
        return wish


def random_scenario(seed):
    rng = np.random.default_rng(seed)
    return fastmec.load_scenario(
        **cost_settings(rng, backhaul_rate=[None, 2e7, 1e8][seed % 3]),
        seed=seed,
        users=7,
        tasks=6,
        channels=2,
        bandwidth=4e7,
        slots=12,
        software_size=(1e6, 4e7),
        deadline=bool(rng.integers(2)),
        fetch_price=rng.choice([0, 2e-8]),
        cache_period=int(rng.choice([1, 1, 3])),
    )


def twin_of(setup, seen):
    task, scenario = seen.requests - 1, setup.scenario
    cached, sent = seen.cache[task], setup.software_bytes[task] * (scenario.on_miss == "upload")
    return PlainCostGame(
        seen.gains,
        setup.input_bytes[task] + sent * ~cached,
        setup.cycles[task] * (task >= 0),
        scenario,
        tx_power=setup.tx_power,
        device_cpu=setup.device_cpu,
        cached=cached,
    )


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_every_figure_of_a_run_is_the_twins(seed):
    scenario, policy = random_scenario(seed), Recording()
    result = fastmec.run(scenario, [policy], record="users")
    limit = (scenario.backhaul_rate or 1e18) * scenario.slot_length // 8
    loading = load(policy.wishes, policy.setup.software_bytes, limit, scenario.cache_period)
    for seen, (held, carried, there) in zip(policy.seen, loading, strict=False):
        assert set(np.flatnonzero(seen.cache)) == held
        assert seen.fetched_bytes == result["fetched_bytes"][seen.slot, 0] == carried <= limit
        assert {task: seen.loaded_bytes[task] for task in np.flatnonzero(seen.wanted)} == there

        twin, choice = twin_of(policy.setup, seen), seen.choice.tolist()
        assert twin.legal(choice)
        assert twin.requests(choice, "cooperative", tolerance=1e-9) == []
        by_user = [[f(user, choice) for user in twin.users] for f in (twin.energy, twin.delay)]
        assert np.allclose([seen.user_energy, seen.user_delay], by_user, rtol=1e-9, atol=0)
        cost = twin.total(choice) + scenario.fetch_price * carried
        expected = *np.sum(by_user, axis=1), cost, cost
        assert (seen.energy, seen.delay, seen.cost, seen.cost_with(seen.cache)) == pytest.approx(
            expected, rel=1e-9
        )
        assert seen.user_cost.sum() == pytest.approx(twin.total(choice), rel=1e-9)
        assert result["energy"][seen.slot, 0] == seen.energy
        assert result["late"][seen.slot, 0] == sum(not twin.timely(n, choice) for n in twin.users)


@pytest.mark.parametrize("seed", range(4))
def test_what_is_recorded_changes_no_figure(seed):
    scenario = random_scenario(seed)
    totals, users = (fastmec.run(scenario, ["lfu"], record=each) for each in ("totals", "users"))
    for name in totals:
        assert np.array_equal(totals[name], users[name]), name


def test_resuming_in_the_middle_of_a_load_changes_nothing(tmp_path):
    scenario = fastmec.load_scenario(
        slots=40, backhaul_rate="200 Mbit/s", cache_period=7, delay_weight=1, server_sharing="sqrt"
    )
    policies = ["lru", "lmp", "forecast"]
    whole = fastmec.run(scenario, policies, record="cache")
    assert whole["fetched_bytes"][10:12, 0].tolist() == [125_000_000] * 2
    fastmec.run(scenario.replace(slots=11), policies, tmp_path / "run.h5", record="cache")
    assert_same_rows(fastmec.resume(tmp_path / "run.h5", slots=40), whole)


def test_a_range_of_phones_is_drawn_for_each_user_and_changes_nothing_else():
    plain = fastmec.load_scenario(slots=3, users=500)
    mixed = plain.replace(tx_power="20-30 dBm", device_cpu=["0.5 GHz", "2 GHz"])
    before, after = (fastmec.run(each, ["none"], record="users") for each in (plain, mixed))
    assert np.array_equal(before["gain"], after["gain"])
    for name, low, high in ("user_tx_power", 0.1, 1), ("user_device_cpu", 5e8, 2e9):
        assert np.quantile(after[name], [0, 0.5, 1]) == pytest.approx(
            [low, (low + high) / 2, high], abs=0.05 * high
        )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cloud_delay": "50 ms"}, 'cloud_delay has no effect unless on_miss is "cloud"'),
        ({"on_miss": "cloud", "cloud_delay": 6}, "no task can run in the cloud in time"),
        ({"cache_period": 10}, "cache stays empty: with cache_period = 10"),
        ({"backhaul_rate": 100}, "cache stays empty: at a backhaul_rate of 100 bit/s"),
        ({"on_late": "local"}, "no effect on a built-in solver"),
    ],
)
def test_a_pointless_mix_gets_a_warning(changes, message):
    with pytest.warns(fastmec.FastmecWarning, match=message):
        fastmec.run(fastmec.load_scenario(slots=10, **changes), ["lru"])


@pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
@pytest.mark.parametrize("cells", [1, 3])
@pytest.mark.parametrize("device_cpu", ["1 GHz", "0.5-2 GHz"])
def test_a_late_local_task_is_billed_at_the_speed_at_which_it_runs(cells, device_cpu):
    scenario = fastmec.load_scenario(
        slot_length="100 ms", slots=5, cells=cells, device_cpu=device_cpu
    )
    result = fastmec.run(scenario, ["none"], record="users")
    cycles = np.append(0, result["task_cycles"])[result["request"]]
    joules = scenario.energy_coefficient * result["user_device_cpu"] ** 2 * cycles
    assert np.array_equal(result["late"][:, 0], result["active"])
    np.testing.assert_allclose(result["user_energy"][:, 0], joules)
    np.testing.assert_allclose(result["energy"][:, 0], joules.sum(axis=1))
