import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import stats
from typer.testing import CliRunner

import fastmec
from fastmec_cli.main import app
from tests.sweeps.support import InProcess, sweep_here

SOLVERS = {"solver": ["selfish", "cooperative", "local"]}
OWN = """
class Idle:
    name = "idle, always"
    def solve(self, game):
        return [0] * len(game.gain)
"""


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def grid():
    vary = SOLVERS | {
        "cache_size": ["1 GB", "2 GB"],
        ("users", "channels"): [(8, 4), (4, 2), (8, 2)],
    }
    return sweep_here(vary=vary, seeds=3)


@pytest.mark.parametrize(
    ("baseline", "text", "selection"),
    [
        ("lru", "lru", {"policy": 1}),
        ("solver=cooperative", "solver=cooperative", {"solver": 1}),
        ("cooperative", "solver=cooperative", {"solver": 1}),
        ("cache_size = 2000 MB", "cache_size=2GB", {"cache_size": 1}),
        ("2GB", "cache_size=2GB", {"cache_size": 1}),
        ({"cache_size": 2e9}, "cache_size=2GB", {"cache_size": 1}),
        ("channels=4", "users=8,channels=4", {"users": 0}),
        ("lru, solver=local", "solver=local,policy=lru", {"solver": 2, "policy": 1}),
        ({"policy": "lru", "users": 4}, "users=4,policy=lru", {"users": 1, "policy": 1}),
    ],
)
def test_savings_are_paired_by_seed_with_any_baseline(grid, baseline, text, selection):
    cost = grid.to_xarray().cost.mean("slot")
    savings = (1 - cost / cost.isel(selection, drop=True)).transpose(..., "policy", "seed")
    savings = savings.values.reshape(-1, 3)
    rows = grid.summary(baseline=baseline)
    assert rows == grid.summary(baseline=text)
    assert {row["baseline"] for row in rows} == {text}
    highs = savings.mean(axis=1) + stats.t.ppf(0.975, 2) * stats.sem(savings, axis=1)
    np.testing.assert_allclose([row["saving"] for row in rows], savings.mean(axis=1), atol=1e-12)
    np.testing.assert_allclose([row["saving_high"] for row in rows], highs, atol=1e-12)


@pytest.mark.parametrize(
    ("baseline", "message"),
    [
        ("cooperativ", "unknown baseline.*cooperative"),
        ("cache_size=3GB", "this sweep has 1 GB, 2 GB"),
        ("tasks=8", "varies solver, cache_size, users, channels, not 'tasks'"),
        ("4", "ambiguous: write users=4 or channels=4"),
        ("users=8", "fits 2 points: give users and channels"),
        ("local,selfish", "different values of solver"),
        ("", "unknown baseline"),
        (3, "expected a policy's name or KEY=VALUE"),
    ],
)
def test_a_bad_baseline_names_its_fault(grid, baseline, message):
    with pytest.raises(fastmec.InputError, match=message):
        grid.summary(baseline=baseline)


@pytest.mark.parametrize(
    ("key", "values", "baseline"),
    [
        ("input_size", ["1-2 MB", "1-3 MB"], "input_size=1-3MB"),
        ("backhaul_rate", ["1 Gbit/s", "unlimited"], "backhaul_rate=unlimited"),
        ("zipf_exponent", [0.12345671, 0.12345672], "zipf_exponent=0.12345672"),
        ("users", [5, 1000], "users=1000"),
        ("fading", ["rayleigh", "none"], "fading=none"),
    ],
)
def test_every_kind_of_value_reads_back_from_the_file(key, values, baseline):
    sweep_here(out="s.h5", vary={key: values}, baseline={key: values[1]}, policies=["lru"])
    other, same = fastmec.open_result("s.h5").summary()
    assert (other["baseline"], same["saving"]) == (baseline, 0)


def test_one_policy_over_solvers_compares_the_solvers():
    def baseline(**choices):
        return sweep_here(**{"vary": SOLVERS, "policies": ["lru"]} | choices).summary()[0][
            "baseline"
        ]

    assert baseline() == "solver=local"
    assert baseline(vary={"solver": ["selfish", "cooperative"]}) == "solver=selfish"
    assert baseline(baseline="lru") == baseline(vary={"users": [4, 8]}) == "lru"
    assert baseline(policies=["lru", "none"]) == "none"


def test_an_own_solver_is_named_as_it_was_given():
    Path("own.py").write_text(OWN)
    result = sweep_here(vary={"solver": ["cooperative", "own.py:Idle"]}, baseline="own.py:Idle")
    assert [row["saving"] > 0 for row in result.summary()] == [False, True, False, False]


def test_a_study_files_baseline_lasts_until_flags_remove_its_value():
    Path("s.toml").write_text("baseline = { users = 8 }\n[vary]\nusers = [4, 8]")
    assert sweep_here("s.toml", policies=["lfu"]).summary()[0]["baseline"] == "users=8"
    assert sweep_here("s.toml", vary={"users": [4, 6]}).summary()[0]["baseline"] == "none"


def test_a_sweep_continues_under_another_baseline_and_commands_take_one():
    sweep_here(out="s.h5", vary=SOLVERS, policies=["lru"], baseline="lru")
    backend = InProcess()
    result = sweep_here(out="s.h5", backend=backend, vary=SOLVERS, policies=["lru"])
    assert (backend.runs, fastmec.open_result("s.h5").summary()) == (0, result.summary())
    rows = result.summary(baseline="selfish")
    shown = CliRunner().invoke(app, "show s.h5 --json --baseline selfish")
    assert json.loads(shown.stdout)["rows"] == rows
    CliRunner().invoke(app, "export s.h5 --table summary --baseline selfish")
    assert pl.read_csv("s.csv")["saving"].to_list() == [row["saving"] for row in rows]
