"""`forecast` and `genie` where loading is slow, priced or periodic."""

import numpy as np
import pytest

import fastmec
from fastmec._kernels.caches.forecast import PARTS, Mixture
from fastmec._kernels.caches.lookahead import STEPS, persistence
from fastmec._kernels.caches.paths import add_rates, follow_chain, list_steps, predict_paths
from fastmec._policies.learned_chain import LearnedChain
from fastmec._policies.planner import KEEPING, Planner
from tests.policies.worlds import blocks
from tests.twins import cost_aware as twin
from tests.twins.backhaul import load
from tests.twins.caches import mixture_predictions


def run(policies, **settings):
    scenario = fastmec.load_scenario(seed=100, slots=1000, **settings)
    return fastmec.run(scenario, policies, record="cache", threads=1)


def late_cost(result):
    return result["cost"][500:].mean(axis=0)


@pytest.mark.parametrize("seed", range(5))
def test_paths_against_the_twins(seed):
    requests = np.random.default_rng(seed).integers(0, 7, (12, 3))
    (block,), chain, paths = blocks(requests, 6), LearnedChain(6), np.zeros((12, 1, STEPS, 6))
    mixtures = Mixture(np.zeros((1, PARTS, 7)), *np.zeros((2, 1, PARTS)))
    slots = block, block.counts[:, None], True
    buckets = predict_paths(
        chain.buckets, chain.sources, mixtures, *slots, 1, block.counts[:0], paths
    )
    np.testing.assert_allclose(paths[:, 0, 0], list(mixture_predictions(requests, 6)), rtol=1e-9)

    mixture = Mixture(*(array[0] for array in mixtures))
    mixture.predicted[:], mixture.credited[:] = 1e30, 1e30  # every part has a weight of 1
    path = np.zeros((STEPS, 6))
    follow_chain(list_steps(buckets, chain.sources, block.counts[-1], True), mixture, path)
    chained = twin.chain_path(requests, 6, STEPS)
    np.testing.assert_allclose(path[1:], chained[1:, 1:], atol=1e-12)
    before, rates = path.copy(), mixture.parts[3:, 1:]
    add_rates(mixture, path, 1)
    for step in range(1, STEPS):
        kept = ((1 + 0.5 ** (1 / np.array([1, 4, 16, 64, 256, 2048]))) / 2) ** step
        added = kept @ rates + (1 - kept).sum() * rates[-1] + 1 / 7
        np.testing.assert_allclose(path[step] - before[step], added, rtol=1e-9)


@pytest.mark.parametrize("horizon", [1.6, 12.0, 100.0])
def test_values_against_the_twin(horizon):
    rng = np.random.default_rng(0)
    sizes, lacking = rng.integers(50, 200, 9), np.array([0, 0, 0, 0, 0, 0, 7, 20, 45])
    held, path, worth = np.arange(9) < 2, rng.random((STEPS, 9)), rng.random(9)
    path[-1] = (path[-1] + path[-2]) / 2
    planner = Planner(10, 1, sizes, 500, 10**6, 0.003, [(horizon, 0.2)])
    planner.plans.totals[:] = totals = rng.uniform(0, 30, 9)
    values, wish, _ = planner.advise(False, 30, held, lacking, path, worth)
    fading = persistence(path, totals, 30)
    assert 0 < fading < 1
    for task, missing in enumerate(np.where(held | (lacking > 0), lacking, sizes)):
        wait = -(-missing // 10) - 1
        if wait <= STEPS:  # beyond the path, the kernel approximates
            count = twin.discounted_requests(
                path[:, task], totals[task] / 30, fading, horizon, wait
            )
            value = count * worth[task] * (1 - 0.2 * missing / sizes[task]) - 0.003 * missing
            assert values[task] == pytest.approx(value, rel=1e-9)
    there = {task: sizes[task] - lacking[task] for task in np.flatnonzero(held | (lacking > 0))}
    assert set(np.flatnonzero(wish)) == twin.repack(values, sizes, 500, there, 10)


def test_the_worth_of_keeping_against_the_twin():
    rng = np.random.default_rng(2)
    sizes, path, worth = rng.integers(50, 200, 40), rng.random((STEPS, 40)), rng.random(40)
    planner, held = Planner(10**9, 1, sizes, 500, 10**6, 0.004, [KEEPING]), np.arange(40) < 3
    planner.plans.totals[:], planner.plans.rent[0] = rng.uniform(0, 30, 40), 0.002
    values, *_ = planner.advise(False, 30, held, np.zeros(40, np.int64), path, worth)
    kept = values - path[0] * worth + 0.004 * sizes * ~held
    ahead = np.vstack([path[1:], planner.plans.totals / 30])
    expected = twin.worth_of_keeping(ahead, worth, 0.002 * sizes, 0.004 * sizes)
    np.testing.assert_allclose(kept, expected, atol=1e-12)
    assert ((kept > 0) & (kept < 0.004 * sizes)).all()


def test_a_lead_is_what_the_trial_cache_saved_beyond_statics():
    rng = np.random.default_rng(1)
    sizes, counts = rng.integers(10, 60, 6), rng.integers(0, 3, (50, 7), np.int32)
    paths, worth = rng.random((50, STEPS, 6)), rng.random((50, 6))
    planner, wanted = Planner(25, 2, sizes, 90, 10**6, 0.004), [np.zeros((6, 6), bool)]
    for slot in range(50):
        planner.plan(slot, *(rows[slot : slot + 1] for rows in (counts, paths, worth)))
        wanted.append(planner.plans.wanted.copy())
    saved = np.zeros((5, 50))
    for trial in range(5):
        wishes = [set(np.flatnonzero(each[trial])) for each in wanted[:-1]]
        for slot, (held, carried, _) in enumerate(load(wishes, sizes, 25, 2)):
            saved[trial, slot] = (counts[slot, 1:] * worth[slot])[
                list(held)
            ].sum() - 0.004 * carried
    leads = (saved - saved[-1]) @ 0.9995 ** np.arange(49, -1, -1)
    assert leads.any()
    np.testing.assert_allclose(planner.plans.leads, leads, atol=1e-9)


@pytest.mark.parametrize(
    ("settings", "most"),
    [
        ({"backhaul_rate": "1 Gbit/s"}, 0.88),
        ({"fetch_price": "20 J/GB"}, 0.96),
        ({"cache_period": 3}, 0.95),
        ({"backhaul_rate": "50 Mbit/s"}, 1.02),
        ({"fetch_price": "100 J/GB"}, 1.02),
        ({"backhaul_rate": "1 Gbit/s", "delay_weight": 1, "server_sharing": "equal"}, 0.95),
        ({"fetch_price": "5 J/GB", "device_cpu": ("2 GHz", "4 GHz"), "delay_weight": 2}, 0.95),
        ({"fetch_price": "20 J/GB", "on_miss": "cloud"}, 1.02),
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
def test_it_gains_on_static_where_it_can_and_keeps_up_where_it_cannot(settings, most):
    static, forecast, genie = late_cost(run(["static", "forecast", "genie"], **settings))
    assert max(forecast, genie) < most * static


def test_the_dearer_the_loading_the_less_it_loads():
    prices = "1 J/GB", "20 J/GB", "100 J/GB"
    cheap, middle, dear = (run(["forecast"], fetch_price=p)["fetched_bytes"].sum() for p in prices)
    assert cheap > 1.5 * middle > 5 * dear > 0


@pytest.mark.parametrize("key", ["backhaul_rate", "fetch_price", "cache_period"])
def test_clairvoyant_is_refused(key):
    with pytest.raises(fastmec.InputError, match=f"no reference with .*{key}"):
        run(["clairvoyant"], **{key: "2 J/GB" if key == "fetch_price" else 2})
