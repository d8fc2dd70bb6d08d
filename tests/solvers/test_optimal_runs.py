"""The bound on its way through runs, sweeps, files and the terminal."""

import csv
from pathlib import Path

import numpy as np
import pytest

import fastmec
from fastmec._advice.after_run import sweep_cautions
from fastmec._results.sweep_result import table_of
from tests.sweeps.support import sweep_here

pytestmark = pytest.mark.filterwarnings("ignore:the server is overloaded")
LARGE = {"users": 60, "tasks": 6, "channels": 12, "bandwidth": 3.6e7, "slots": 4}
POLICIES = ["none", "lfu"]


def run(out=None, threads=1, **keys):
    scenario = fastmec.load_scenario(**LARGE | {"solver": "optimal"} | keys)
    return fastmec.run(scenario, POLICIES, out, threads=threads)


def test_the_bound_includes_the_price_of_loading():
    free, priced = run(), run(fetch_price="20 J/GB")
    assert priced["fetched_bytes"].any()
    assert priced["cost_bound"] == pytest.approx(free["cost_bound"] + 2e-8 * free["fetched_bytes"])
    assert (priced["cost_bound"] <= priced["cost"]).all()
    assert (priced["cost_bound"] > 0.99 * priced["cost"]).all()


def test_threads_and_resuming_change_nothing(tmp_path):
    whole = run(threads=2)
    run(tmp_path / "run.h5", slots=2)
    resumed = fastmec.resume(tmp_path / "run.h5", slots=4)
    for name in "cost", "cost_bound", "loose_bound":
        assert np.array_equal(resumed[name], whole[name]), name


def test_a_fallback_is_warned_of_and_its_gap_is_summarised():
    with pytest.warns(fastmec.FastmecWarning, match="looser bound.*raise effort") as caught:
        result = run(effort=0.01)
    assert f"in {result['loose_bound'].any(axis=1).sum()} of 4 slots" in str(caught[0].message)
    cost, bound = (result[name][1:, 1].sum() for name in ("cost", "cost_bound"))
    figures = result.summary(from_slot=1)["lfu"]
    assert figures["gap"] == pytest.approx(cost / bound - 1)
    assert figures["gap"] > 1e-3
    assert figures["mean_cost_bound"] == pytest.approx(bound / 3)


def test_a_shared_server_is_named_as_the_cause():
    with pytest.warns(fastmec.FastmecWarning, match="looser bound.*the server is shared"):
        run(server_sharing="equal")


def test_other_solvers_have_no_bound(tmp_path):
    class Own:
        name = "optimal"

        def solve(self, game):
            return np.zeros(len(game.gain))

    scenario = fastmec.load_scenario(**LARGE)
    for result in (
        fastmec.run(scenario, POLICIES, tmp_path / "run.h5"),
        fastmec.run(scenario, POLICIES, solver=Own),
    ):
        assert not {"cost_bound", "loose_bound"} & set(result)
        assert result.summary()["lfu"]["gap"] is None
        with pytest.raises(KeyError, match="only under the solver 'optimal'"):
            result["cost_bound"]
    with pytest.raises(KeyError, match="only under the solver 'optimal'"):
        sweep_here()["cost_bound"]


def test_the_command_shows_the_gap_under_this_solver_alone(command):
    words = "run --set slots=5 --policy lfu --force --out run.h5 --solver"
    assert "certified" in command(f"{words} optimal").stdout
    assert '"gap": 0.0' in command("show run.h5 --json").stdout
    assert "certified" not in command(f"{words} exchange").stdout
    assert "only under the solver 'optimal'" in command("plot run.h5 --y gap", status=2).stderr


@pytest.mark.filterwarnings("ignore:.*looser bound")
def test_a_sweep_has_the_bound_at_the_points_with_this_solver(command):
    vary, settings = {"solver": ["cooperative", "optimal"]}, LARGE | {"effort": 0.01}
    sweep = sweep_here(out="sweep.h5", vary=vary, settings=settings)
    gaps = {row["solver"]: row["gap"] for row in sweep.summary()}
    assert gaps["cooperative"] > gaps["optimal"] >= 0
    assert any("raise effort" in line for line in sweep_cautions(table_of(sweep)))
    assert "certified" in command("show sweep.h5").stdout
    command("plot sweep.h5 --y gap --out gap.png")

    command("export sweep.h5 --table slots --out slots.csv")
    rows = list(csv.DictReader(Path("slots.csv").read_text().splitlines()))
    flags = {(row["solver"], row["loose_bound"], bool(row["cost_bound"])) for row in rows}
    assert flags == {("cooperative", "", False), ("optimal", "0", True), ("optimal", "1", True)}
