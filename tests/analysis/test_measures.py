"""A figure is declared once, and from there reaches every file, table and picture."""

import csv
from pathlib import Path

import pytest

import fastmec
from fastmec._analysis.run_data import setting_of
from fastmec._analysis.summary_table import summary_tables
from fastmec._display import as_text
from fastmec._plots.run_plot import run_figure
from fastmec._plots.sweep_plot import sweep_figure
from fastmec._results.sweep_result import table_of
from fastmec._storage.measures import BY_POLICY, COST, MEASURES
from tests.sweeps.support import SMALL, sweep_here

SETTINGS = SMALL | {"delay_weight": 2, "server_sharing": "equal", "backhaul_rate": "1 Gbit/s"}
SETTINGS |= {"cells": 2, "heard_by": 1}
# Between them, these give every figure: (what a run lacks, its settings).
KINDS = [("queues", {"solver": "optimal"}), ("bound", {"queues": True, "task_deadline": "1 s"})]


@pytest.fixture(params=KINDS, ids=["optimal", "queues"])
def stored(command, request):
    lacks, settings = request.param
    settings = SETTINGS | settings
    fastmec.run(fastmec.load_scenario(**settings), ["none", "lru"], "run.h5")
    sweep_here(out="sweep.h5", vary={"users": [4, 6]}, settings=settings)
    return fastmec.open_result("run.h5"), fastmec.open_result("sweep.h5"), lacks


def exported(command, words):
    command(f"export {words} --out table.csv --force")
    return list(csv.DictReader(Path("table.csv").read_text().splitlines()))


def test_every_series_is_stored_and_exported(command, stored):
    *results, lacks = stored
    for result in results:
        rows = exported(command, f"{result.path} --table slots")
        for name, series in BY_POLICY.items():
            if series.needs == lacks:
                assert name not in result.to_xarray()
                continue
            assert result.to_xarray()[name].units == {COST: "1"}.get(series.units, series.units)
            column = next(column for column in rows[0] if column.startswith(name))
            assert [float(row[column]) for row in rows] == pytest.approx(result[name].ravel())


def test_every_measure_is_summarised_exported_and_drawn(command, stored):
    run, sweep, lacks = stored
    measures = {name: each for name, each in MEASURES.items() if each.series.needs != lacks}
    keys = {measure.key for measure in measures.values()}
    for row in run.summary()["lru"], sweep.summary()[-1]:
        assert {key for key, value in row.items() if value is not None} >= keys
    for words in "run.h5 --table summary", "sweep.h5 --table summary", "sweep.h5 --table runs":
        assert exported(command, words)[0].keys() >= keys
    for name, measure in measures.items():
        drawn = sweep_figure(table_of(sweep), y=name).axes[0].lines[1].get_ydata()
        means = [row[measure.key] for row in sweep.summary() if row["policy"] == "lru"]
        assert drawn / measure.scale == pytest.approx(means)
        drawn = run_figure(run, y=name).axes[0].lines[1].get_ydata()
        assert drawn[-1] / measure.scale == pytest.approx(run.summary(19)["lru"][measure.key])


def test_every_measure_with_a_heading_can_be_shown(stored):
    run, *_ = stored
    row = {"policy": "lru", **run.summary()["lru"], "rejected": 7, "gap": 0.1}
    forwarding = {"queues": [True], "forward_to": [1], "on_miss": ["cloud"]}

    def setting(key):
        return forwarding.get(key) or setting_of(run)(key)

    shown = as_text(summary_tables([row], setting, {}, 400, every=True)).split()
    assert {word for each in MEASURES.values() for word in each.heading.split()} <= set(shown)
