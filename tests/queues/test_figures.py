"""Summaries, tables, pictures and sweeps of queues, against the list of the tasks that ended."""

import numpy as np
import pandas as pd
import pytest

import fastmec
from fastmec._analysis import ended_tasks
from fastmec._plots.run_plot import run_figure
from fastmec._policies.registry import default_policies
from fastmec._sweeps.plan import make_plan
from fastmec._sweeps.study import load_study
from tests.sweeps.support import InProcess, assert_same_figures, sweep_here

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
BUSY = {"slots": 80, "users": 30, "cells": 3, "arrival_rate": 40, "cache_period": 10}
BUSY |= {"solver": "random", "backhaul_rate": "unlimited", "fetch_price": "1 J/GB"}
SCENARIO, POLICIES = fastmec.load_scenario("5g", **BUSY), ["none", "lru"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    path = tmp_path_factory.mktemp("queues") / "run.h5"
    return fastmec.run(SCENARIO, POLICIES, path, record="users")


def exported(command, path, table, more=""):
    command(f"export {path} --table {table} --out table.csv --force {more}")
    return pd.read_csv("table.csv", float_precision="round_trip")


@pytest.mark.parametrize("first", [0, 30])
def test_the_summary_is_over_the_tasks_that_ended(run, first):
    row, tasks = run.summary(first)["lru"], run.requests("lru")
    tasks = tasks[tasks.slot + tasks.delay / SCENARIO.slot_length > first + 1e-9]
    assert 0 < row["drop_rate"] == tasks.dropped.mean()
    assert row["mean_delay_s"] == pytest.approx(tasks.delay.mean())
    for percent in 95, 99:
        assert 0.999 < row[f"p{percent}_delay_s"] / np.percentile(tasks.delay, percent) < 1.016
    for key, name in ("cost_per_task", "cost"), ("energy_per_task_j", "energy"):
        assert row[key] == pytest.approx(run[name][first:, 1].sum() / len(tasks))
    uncached = run.summary(first)["none"]["cost_per_task"]
    assert row["saving"] == pytest.approx(1 - row["cost_per_task"] / uncached)
    assert row["offloaded_share"] == run["offloaded"][first:, 1].sum() / run["active"][first:].sum()
    assert 0 < row["under_way_at_end"] == run["active"].sum() - len(run.requests("lru"))


def test_fairness_is_of_the_slots_in_which_a_task_ended():
    run = fastmec.run(SCENARIO.replace(users=3), ["none"])
    ended = (run["finished"] + run["dropped"])[:, 0] > 0
    assert (ended != (run["active"] > 0)).any()
    assert run.summary()["none"]["mean_fairness"] == pytest.approx(run["fairness"][ended].mean())


def test_a_cost_with_drops_in_it_is_not_in_joules():
    def units(drop_cost):
        scenario = SCENARIO.replace(slots=2, delay_weight=0, drop_cost=drop_cost)
        return fastmec.run(scenario, ["none"]).to_xarray()["cost"].units

    assert (units(0), units(1)) == ("J", "1")


def test_requests_are_in_order_of_arrival_however_they_are_read(run, command, monkeypatch):
    whole = fastmec.run(SCENARIO, POLICIES, record="users").requests("lru")
    plain = fastmec.run(fastmec.load_scenario(slots=2), ["lru"], record="users").requests("lru")
    assert list(whole.dtypes.items()) == [*plain.dtypes.items(), ("offloaded", float)]
    assert whole.equals(whole.sort_values(["slot", "user"]))
    assert (run["request"][whole.slot, whole.user] == whole.task + 1).all()
    assert (run["user_site"][whole.slot, 1, whole.user] == whole.site).all()
    monkeypatch.setattr(ended_tasks, "_TASKS_A_PIECE", 200)
    monkeypatch.setattr(ended_tasks, "_TASKS_A_PART", 400)
    assert run.requests("lru").equals(whole)
    later = whole[whole.slot >= 30].reset_index(drop=True)
    table = exported(command, run.path, "requests", "--from-slot 30")
    assert table.equals(table.sort_values(["slot", "policy", "user"], ascending=[1, 0, 1]))
    ours = table[table.policy == "lru"].drop(columns="policy").reset_index(drop=True)
    pd.testing.assert_frame_equal(ours, later)


def test_a_dispatcher_sees_the_rows_of_the_table_of_requests():
    frames = []

    class Watching:
        def dispatch(self, seen):
            frames.append(seen.ended)
            return fastmec.PHONE

    run = fastmec.run(SCENARIO.replace(slots=20), ["none"], solver=Watching(), record="users")
    table, seen = run.requests("none"), pd.concat(frames)
    assert seen.dtypes.equals(table.dtypes)
    assert len(seen.merge(table)) == len(seen) == (run["finished"] + run["dropped"])[:-1].sum() > 0


def test_before_any_task_ends_there_is_no_row_and_no_mean():
    run = fastmec.run(fastmec.load_scenario("tang-wong", slots=1), record="users")
    assert run.requests("none").shape == (0, 14)
    row = run.summary()["none"]
    assert {row[key] for key in ("drop_rate", "cost_per_task", "p99_delay_s")} == {None}


def test_users_and_cells_add_up_to_the_tasks(run, command):
    tasks = run.requests("lru").groupby("user")
    users = exported(command, run.path, "users").query("policy == 'lru'")
    assert list(users.dropped) == list(tasks.dropped.sum())
    assert list(users.mean_delay_s) == pytest.approx(list(tasks.delay.mean()))
    assert users.offloaded.sum() == run["offloaded"][:, 1].sum()
    charges = SCENARIO.fetch_price * run["fetched_bytes"][:, 1].sum()
    assert users.cost.sum() + charges == pytest.approx(run["cost"][:, 1].sum())
    cells = exported(command, run.path, "cells")
    fastmec.run(SCENARIO, POLICIES, "totals.h5")
    pd.testing.assert_frame_equal(exported(command, "totals.h5", "cells"), cells)
    cells, row = cells.query("policy == 'lru'"), run.summary()["lru"]
    assert cells.mean_cost.sum() == pytest.approx(row["mean_cost"])
    assert cells.mean_server_load.mean() == pytest.approx(row["mean_server_load"])
    assert cells.mean_server_backlog.sum() == pytest.approx(row["mean_server_backlog"])


def test_the_pictures_show_the_load_by_site_and_the_backlog_by_resource(run):
    shading = run_figure(run, y="map", policy="lru", shade="server_load").axes[0].collections[0]
    loads = 100 * run["cell_server_load"][:, 1].mean(axis=0)
    assert sorted(shading.get_array()) == pytest.approx(sorted(loads))
    panels = run_figure(run, y="backlog_by_resource").axes
    for axes, name in zip(panels, ["phone", "radio", "server"], strict=True):
        assert list(axes.lines[1].get_ydata()) == list(run[f"{name}_backlog"][:, 1])
    plain = fastmec.run(fastmec.load_scenario(slots=2, cells=2), ["none"])
    for choices in {"y": "backlog_by_resource"}, {"y": "map", "shade": "server_load"}:
        with pytest.raises(fastmec.InputError, match="only a run with queues = true has"):
            run_figure(plain, **choices)


def test_a_sweep_with_and_without_queues_has_each_runs_figures_and_continues(command):
    choices = {"vary": {"queues": [False, True]}, "settings": {"delay_weight": 1}}
    with pytest.raises(fastmec.Interrupted):
        sweep_here(out="sweep.h5", backend=InProcess(limit=1), **choices)
    sweep = sweep_here(out="sweep.h5", **choices)
    assert_same_figures(sweep, sweep_here(**choices))
    runs = exported(command, "sweep.h5", "runs").query("seed == 1 and policy == 'lru'")
    keys = ["drop_rate", "p99_delay_s", "cost_per_task", "mean_backlog", "saving", "mean_fairness"]
    for _, row in runs.iterrows():
        settings = {"slots": 20, "tasks": 8, "cache_size": "1 GB", "delay_weight": 1, "seed": 1}
        alone = fastmec.run(fastmec.load_scenario(**settings, queues=row.queues), POLICIES)
        assert list(row[keys]) == pytest.approx(
            list(alone.to_pandas().loc["lru", keys]), nan_ok=True
        )
    slots = exported(command, "sweep.h5", "slots")
    assert (slots.dropped.isna() == ~slots.queues).all()


@pytest.mark.parametrize(
    ("preset", "vary"), [("tang-wong", {}), ("5g", {}), ("paper", {"queues": [False, True]})]
)
def test_a_sweeps_default_policies_are_a_runs(preset, vary):
    policies = make_plan(load_study(preset, vary=vary)).design.policies
    assert tuple(policies) == default_policies(fastmec.load_scenario(preset, queues=True))
