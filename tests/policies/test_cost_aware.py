"""`static` and `gdsf`."""

import numpy as np
import pytest

import fastmec
from fastmec._policies.cost_aware import Gdsf, Static
from tests.policies.worlds import held_after_each_slot
from tests.runs import assert_same_rows
from tests.twins import cost_aware as twin


@pytest.mark.parametrize("seed", range(60))
def test_against_the_twins(seed):
    rng = np.random.default_rng(seed)
    sizes, capacity = rng.integers(1, 100, 7).tolist(), int(rng.integers(0, 300))
    savings = (rng.uniform(0, 5e-3, 7) * (rng.random(7) < 0.9)).tolist()
    requests = rng.choice(8, (40, rng.integers(1, 6)), p=rng.dirichlet(np.ones(8)))
    rate, period, price = [None, 9, 70][seed % 3], [1, 4][seed % 2], 7e-5 * (seed % 5 > 2)
    settings = {
        "slot_length": 8,
        "backhaul_rate": rate,
        "cache_period": period,
        "fetch_price": price,
    }
    world, matters = (requests, sizes, capacity), bool(rate or period > 1 or price)

    def ours(policy):
        return held_after_each_slot(policy, *world, [3, 17], savings, **settings)

    assert ours(Gdsf()) == list(twin.gdsf(*world, savings, matters, price))
    assert ours(Static()) == list(twin.static(*world, savings, rate or 10**9, period, price))


@pytest.mark.parametrize("policy", [Gdsf, Static])
def test_a_task_is_loaded_once_its_requests_would_have_paid_for_that(policy):
    held = held_after_each_slot(policy(), [[1]] * 5, [10], 10, savings=[3e-5], fetch_price=1e-5)
    assert held == [set(), set(), set(), {0}, {0}]


@pytest.mark.parametrize("name", ["static", "gdsf", "femto"])
def test_a_users_policy_of_the_same_name_runs_resumes_and_sweeps(name, tmp_path):
    class FirstTask:
        def decide(self, seen):
            return np.arange(seen.counts.size) == 0

    FirstTask.name = name
    scenario, path = fastmec.load_scenario(slots=20), tmp_path / "run.h5"
    whole = fastmec.run(scenario, [FirstTask()], record="cache")
    assert whole["cache"][1:, 0].sum(axis=0).tolist() == [19] + [0] * 49
    fastmec.run(scenario.replace(slots=9), [FirstTask()], path, record="cache")
    with pytest.raises(fastmec.InputError, match=name):
        fastmec.resume(path, slots=20)
    assert_same_rows(fastmec.resume(path, slots=20, policies=[FirstTask()]), whole)

    def swept(policy):
        return fastmec.sweep(scenario, policies=[policy], seeds=1, jobs=1)["mean_energy"].item()

    assert swept(name) < swept(FirstTask()) == pytest.approx(whole["energy"].mean())
