"""A figure is declared once, and from there reaches every file, table and picture."""

import csv
from pathlib import Path

import pytest

import fastmec
from fastmec._analysis.sweep_result import table_of
from fastmec._plots.sweep_plot import sweep_figure
from fastmec._storage.measures import BY_POLICY, MEASURES
from tests.sweeps.support import SMALL, sweep_here

KEYS = {measure.key for measure in MEASURES.values()}


@pytest.fixture
def stored(command):
    fastmec.run(fastmec.load_scenario(**SMALL), ["none", "lru"], "run.h5")
    sweep_here(out="sweep.h5", vary={"users": [4, 6]})
    return fastmec.open_result("run.h5"), fastmec.open_result("sweep.h5")


def exported(command, words):
    command(f"export {words} --out table.csv --force")
    return list(csv.DictReader(Path("table.csv").read_text().splitlines()))


def test_every_series_is_stored_and_exported(command, stored):
    for result in stored:
        rows = exported(command, f"{result.path} --table slots")
        for name, series in BY_POLICY.items():
            assert result.to_xarray()[name].units == series.units
            column = next(column for column in rows[0] if column.startswith(name))
            assert [float(row[column]) for row in rows] == pytest.approx(result[name].ravel())


def test_every_measure_is_summarised_exported_shown_and_drawn(command, stored):
    run, sweep = stored
    for row in run.summary()["lru"], sweep.summary()[-1]:
        assert {key for key, value in row.items() if value is not None} >= KEYS
    for words in "run.h5 --table summary", "sweep.h5 --table summary", "sweep.h5 --table runs":
        assert exported(command, words)[0].keys() >= KEYS
    shown = [command(f"show {result.path}").stdout for result in stored]
    for name, measure in MEASURES.items():
        assert all(measure.heading in text for text in shown)
        drawn = sweep_figure(table_of(sweep), y=name).axes[0].lines[1].get_ydata()
        means = [row[measure.key] for row in sweep.summary() if row["policy"] == "lru"]
        assert drawn / measure.scale == pytest.approx(means)
