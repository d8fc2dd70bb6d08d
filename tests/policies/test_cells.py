"""The built-in block policies across cells."""

import numpy as np
import pytest

import fastmec
from fastmec._engine.job import prepare
from fastmec._engine.system import System
from fastmec._kernels.caches.forecast import PARTS, Mixture
from fastmec._kernels.caches.lookahead import STEPS
from fastmec._kernels.caches.paths import predict_paths
from fastmec._policies.classic import Fifo, Lfu, Lru
from fastmec._policies.cost_aware import Gdsf, Static
from fastmec._policies.effects import typical_effects
from fastmec._policies.learned_chain import LearnedChain
from fastmec._policies.lmp import Lmp
from fastmec._policies.planner import Planner
from tests.policies.worlds import blocks, held_in_each_cell, places_of
from tests.twins import caches as twin
from tests.twins import cost_aware

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
CACHING = ["lru", "lfu", "fifo", "random", "lmp", "static", "gdsf", "forecast", "genie"]


def wandering(seed):
    """requests, site, sizes, capacities. Nobody visits cell 2."""
    rng = np.random.default_rng(seed)
    requests = rng.choice(8, (30, rng.integers(1, 12)), p=rng.dirichlet(np.ones(8)))
    site = rng.choice([0, 1, 3], requests.shape)
    return requests, site, rng.integers(1, 100, 7).tolist(), rng.integers(0, 300, 4).tolist()


@pytest.mark.parametrize("seed", range(12))
def test_each_cell_is_the_twin_on_its_own_requests(seed):
    requests, site, sizes, capacities = world = wandering(seed)
    savings = np.random.default_rng(seed).uniform(0, 5e-3, 7).tolist()
    rate = [None, 40][seed % 2]
    twins = {
        Lru: lambda *cell: twin.evicting("lru", *cell),
        Fifo: lambda *cell: twin.evicting("fifo", *cell),
        Lfu: lambda *cell: twin.evicting("lfu", *cell),
        Gdsf: lambda *cell: cost_aware.gdsf(*cell, savings, bool(rate), 0),
        Static: lambda *cell: cost_aware.static(*cell, savings, rate or 10**9, 1, 0),
    }
    for kind, plain in twins.items():
        held = held_in_each_cell(kind(), *world, [1, 9], savings, slot_length=8, backhaul_rate=rate)
        for cell, capacity in enumerate(capacities):
            assert held[cell] == list(plain(requests * (site == cell), sizes, capacity))


@pytest.mark.parametrize("seed", range(12))
def test_the_chain_is_shared_and_a_user_is_expected_where_it_now_is(seed):
    requests, site, sizes, capacities = world = wandering(seed)
    held = held_in_each_cell(Lmp(), *world, [1, 9])
    (block,), chain, paths = blocks(requests, 7), LearnedChain(7), np.zeros((30, 4, 1, 7))
    mixtures = Mixture(np.zeros((4, PARTS, 8), np.float32), *np.zeros((2, 4, PARTS)))
    counts = places_of(block, site, 4).counts
    predict_paths(
        chain.buckets, chain.sources, mixtures, block, counts, True, 1, block.counts[:0], paths
    )
    for cell, capacity in enumerate(capacities):
        assert held[cell] == list(twin.lmp(requests, sizes, capacity, site == cell))
        plain = list(twin.mixture_predictions(requests, 7, site == cell))
        np.testing.assert_allclose(paths[:, cell, 0], plain, rtol=1e-5, atol=1e-20)


def test_cells_alike_plan_as_one_does_whole_or_in_parts_and_the_empty_are_not_sampled():
    rng = np.random.default_rng(0)
    sizes, counts = rng.integers(10, 60, 6), rng.integers(1, 3, (60, 7), np.int32)
    paths, worth = rng.random((60, STEPS, 6)), rng.random((60, 6))
    paths[:-1, 0] = counts[1:, 1:] = counts[1:, 1:] * (rng.random((59, 6)) < 0.4)
    one = Planner(80, 1, sizes, 90, 10**6, 0.001)
    expected, _ = one.plan(0, counts, paths, worth)
    assert one.strategy() != (0, 0)

    busy = np.arange(16) % 4 == 3
    counts, paths = counts[:, None] * busy[:, None], paths[:, None] * busy[:, None, None]
    whole, parts = (Planner([80] * 16, 1, sizes, [90] * 16, 10**6, 0.001) for _ in range(2))
    caches, _ = whole.plan(0, counts, paths, worth)
    assert (caches == expected[:, None] & busy[:, None]).all()
    np.testing.assert_allclose(whole.plans.leads, 2 * one.plans.leads)
    for slot in range(60):
        for start in 0, 8:
            some = paths[slot, None, start : start + 8]
            wishes, _ = parts.plan(slot, counts[slot, None], some, worth[slot, None], start)
            assert (wishes[0] == caches[slot, start : start + 8]).all()


def with_sites(tmp_path, text, **settings):
    (path := tmp_path / "sites.csv").write_text(text)
    settings = {"users": 40, "slots": 40, "backhaul_rate": "unlimited"} | settings
    return fastmec.load_scenario("city", site_table={"file": path}, **settings)


def test_each_site_fills_its_own_cache(tmp_path):
    city = with_sites(tmp_path, "x,y,cache_size\n0,0,0\n200,0,1e9\n0,200,4e9\n")
    result = fastmec.run(city, [*CACHING, "clairvoyant"], record="cache", threads=1)
    most = (result["cache"] @ result["task_software_bytes"]).max(axis=0)
    assert (most <= [0, 1e9, 4e9]).all()
    assert (most[:, 1:] > [0.8e9, 2e9]).all()


def test_one_sites_slow_backhaul_makes_loading_matter(tmp_path):
    city = with_sites(tmp_path, "x,y,backhaul_rate\n0,0,5e7\n200,0,\n0,200,\n")
    assert not city.loading_matters
    result = fastmec.run(city, ["lru", "forecast"], record="cache", threads=1)
    lru, forecast = result["cell_hits"][:, :, 0].sum(axis=0)
    assert forecast > 2 * lru
    assert "plans_leads" in result.policy_state("forecast")
    with pytest.raises(fastmec.InputError, match="no reference with backhaul_rate"):
        fastmec.run(city, ["clairvoyant"])


def test_a_site_whose_server_is_too_slow_caches_nothing_for_its_saving(tmp_path):
    city = with_sites(tmp_path, "x,y,server_cpu\n0,0,1e8\n200,0,\n0,200,2e9\n200,200,\n")
    savings, _, kinds, _ = typical_effects(System(prepare(city, ["none"])).setup(""))
    slowest, fast, slow, fast_too = savings[kinds].sum(axis=1)
    assert 0 == slowest < slow < fast == fast_too
    names = ["static", "gdsf", "forecast", "clairvoyant"]
    used = fastmec.run(city, names, record="cache", threads=1)["cache"].any(axis=(0, 3))
    assert (used == [False, True, True, True]).all()


@pytest.mark.parametrize("rate", ["1 Gbit/s", "unlimited"])
def test_forecast_loses_to_no_baseline(rate):
    city = fastmec.load_scenario("city", cells=7, users=140, slots=200, backhaul_rate=rate)
    *baselines, forecast, _ = fastmec.run(city, CACHING, threads=1)["cost"][100:].mean(axis=0)
    assert forecast < min(baselines)


def test_genie_looks_ahead_by_the_true_popularity():
    scenario = fastmec.load_scenario(requests="zipf", popularity_period=25, slots=400)
    slow = scenario.replace(backhaul_rate="1 Gbit/s")
    forecast, genie = fastmec.run(slow, ["forecast", "genie"], threads=1)["cost"].mean(axis=0)
    assert genie < forecast


def test_caches_that_would_fill_the_memory_are_refused():
    city = fastmec.load_scenario("city", cells=100_000, tasks=100_000, slots=2)
    with pytest.raises(fastmec.InputError, match=r"needs about 9\d\d.\d GB of memory"):
        fastmec.run(city, ["forecast"], threads=1)
