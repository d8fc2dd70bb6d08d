"""The sparse way of playing a run, against the usual way."""

from dataclasses import replace

import h5py
import numpy as np
import pytest

import fastmec
from fastmec._engine import simulation, sparse
from fastmec._engine.api import run_job
from fastmec._engine.job import prepare
from fastmec._engine.system import System
from fastmec._storage.checkpoint import read_checkpoint

POLICIES = ["none", "lru", "fifo", "lfu", "gdsf"]
pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")


def random_trace(folder, seed):
    """With empty stretches, bursts, and tasks that are asked for again and again."""
    rng = np.random.default_rng(seed)
    slots = np.repeat(np.arange(60), rng.choice([0, 0, 1, 3, 8, 40], 60))
    users, tasks = rng.integers(0, 90, len(slots)), rng.zipf(1.3, len(slots)) % 40
    rows = sorted({(s, u): t for s, u, t in zip(slots, users, tasks, strict=True)}.items())
    path = folder / "trace.csv"
    path.write_text("slot,user,task\n" + "".join(f"{s},u{u},t{t}\n" for (s, u), t in rows))
    return {"trace": {"file": path}}


@pytest.fixture
def way(monkeypatch):
    def choose(is_sparse, entries=sparse.ENTRIES):
        monkeypatch.setattr(simulation, "is_sparse", lambda *_: is_sparse)
        monkeypatch.setattr(sparse, "ENTRIES", entries)

    return choose


def assert_same(ours, usual):
    for name in "active", "hits", "fetched_bytes", "offloaded", "late", "moves", "delay_bins":
        np.testing.assert_array_equal(ours[name], usual[name], name)
    for name in "energy", "cost", "delay", "server_load", "fairness":
        np.testing.assert_allclose(ours[name], usual[name], rtol=1e-12, err_msg=name)
    for policy, figures in usual.summary().items():
        assert ours.summary()[policy]["p95_delay_s"] == figures["p95_delay_s"]


SETTINGS = [
    {},
    {"cache_size": "300 MB", "fading": "none"},  # some tasks never fit
    {"cache_size": "100 GB", "update_order": "index"},
    {"cache_size": 0},
    {"delay_weight": 1, "server_sharing": "equal", "on_miss": "cloud"},
    {"fading": "rician"},
    {"tx_power": ["0.1 W", "1 W"]},
    {"channels": 200, "bandwidth": "600 MHz", "deadline": False},
    *(
        pytest.param({"solver": name}, marks=pytest.mark.slow, id=name)
        for name in ("selfish", "exchange", "optimal", "greedy", "offload-all", "local")
    ),
    {"solver": "random"},
]


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_both_ways_give_the_same_figures_wherever_blocks_are_cut(settings, way, tmp_path):
    drawn = {"users": 12, "tasks": 70, "slots": 60}
    for seed, entries in enumerate([1, 30, 2**15, 30, 2**15]):
        source = {3: drawn, 4: drawn | {"requests": "zipf"}}.get(seed)
        scenario = fastmec.load_scenario(
            seed=seed, **(source or random_trace(tmp_path, seed)), **settings
        )
        way(False)
        usual = fastmec.run(scenario, POLICIES, threads=1)
        way(True, entries)
        ours = fastmec.run(scenario, POLICIES, threads=1 + seed % 2)
        assert_same(ours, usual)
        way(True, 100)
        np.testing.assert_array_equal(fastmec.run(scenario, POLICIES)["cost"], ours["cost"])
        assert usual["active"].any()


@pytest.mark.parametrize("traced", [True, False])
def test_both_ways_keep_the_same_checkpoint_and_resume_from_it(traced, way, tmp_path):
    source = random_trace(tmp_path, 5) if traced else {"users": 12, "tasks": 70}
    job, states = prepare(fastmec.load_scenario(**source), POLICIES), []
    way(False)
    whole = run_job(replace(job, scenario=job.scenario.replace(slots=50)))
    assert whole["hits"][:, 1:].any(axis=0).all()
    for begun_sparse in True, False:
        path = tmp_path / f"{begun_sparse}.h5"
        way(begun_sparse)
        run_job(replace(job, scenario=job.scenario.replace(slots=21)), out=path)
        for slots, is_sparse in (30, True), (41, False), (50, begun_sparse):
            way(is_sparse)
            resumed = fastmec.resume(path, slots)
        assert_same(resumed, whole)
        with h5py.File(path) as file:
            states.append(read_checkpoint(file))
    np.testing.assert_equal(*states)


@pytest.mark.parametrize(
    ("settings", "policy", "record", "expected"),
    [
        ({}, "lru", "totals", True),
        ({"fetch_price": 1e-9}, "lru", "totals", True),
        ({"fetch_price": 1e-9}, "gdsf", "totals", False),
        ({}, "lmp", "totals", False),
        ({}, "lru", "cache", False),
        ({"tasks": 50}, "lru", "totals", False),
        ({"users": 5000}, "lru", "totals", False),
        ({"cells": 2}, "lru", "totals", False),
        ({"cache_period": 2}, "lru", "totals", False),
        ({"backhaul_rate": "1 Gbit/s"}, "lru", "totals", False),
    ],
)
def test_it_is_taken_only_where_it_can_play_and_pays(settings, policy, record, expected):
    scenario = fastmec.load_scenario(**{"tasks": 2000} | settings)
    assert sparse.is_sparse(System(prepare(scenario, ["none", policy])), record) == expected
