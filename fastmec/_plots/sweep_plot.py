"""Chooses a sweep's picture, and the figures that it shows."""

import numpy as np
from matplotlib.figure import Figure

from fastmec._analysis.baseline import (
    Choice,
    axis_numbers,
    check_varied,
)
from fastmec._analysis.means import why_absent
from fastmec._analysis.relevance import axis_label, cost_is_energy
from fastmec._analysis.sweep_summary import run_means, view
from fastmec._errors import InputError, unknown
from fastmec._plots import style
from fastmec._plots.arrangement import arrange
from fastmec._plots.canvas import Canvas
from fastmec._plots.quantities import is_quantity, measure_named
from fastmec._plots.sweep_panels import Quantity, SweepPanels
from fastmec._plots.sweep_words import baseline_point, point_words
from fastmec._storage.measures import MEASURES, Measure, Series
from fastmec._storage.sweep_table import TAILS, SweepTable

ENERGY = MEASURES["energy"].label + " (J)"
_INTERVALS = ("paired", "unpaired", "none")
_WALL_TIME = Measure("wall_time_s", Series("wall_time"), "slot", "Time for a run", "", "s")
_WALL_TIMES = _WALL_TIME.series.name, _WALL_TIME.key
_DISTRIBUTION = "delay_distribution"


def sweep_figure(
    table: SweepTable,
    x: str | None = None,
    y: str = "energy",
    from_slot: int | None = None,
    baseline: Choice | None = None,
    lines: str | None = None,
    intervals: str = "paired",
    canvas: Canvas | None = None,
    along: str | None = None,
    bound: bool = True,
) -> Figure:
    design, canvas = table.design, canvas or Canvas()
    if intervals not in _INTERVALS:
        raise unknown("kind of interval", str(intervals), _INTERVALS)
    first, against = view(table, from_slot, baseline)
    is_curve = x is not None and x not in axis_numbers(design)
    if is_curve and not (is_quantity(str(x)) or x in _WALL_TIMES):
        check_varied(design, x, "x is a figure such as delay, or a key: ")
    if along is not None and not is_curve:
        raise InputError("along is for a figure against another: give x too, such as delay")
    if y == _DISTRIBUTION:
        if x is not None:
            raise InputError(f"{y} is drawn along the delay, and takes no x: choose the lines")
        picture = SweepPanels(table, arrange(design, None, lines, "none"), canvas, intervals)
        return picture.distributions(first)
    shown = _quantity(table, y, first, against, canvas)
    if is_curve:
        across = _quantity(table, str(x), first, against, canvas)
        picture = SweepPanels(table, arrange(design, along, lines, "numeric"), canvas, intervals)
        return picture.curves(across, shown, first)
    picture = SweepPanels(table, arrange(design, x, lines), canvas, intervals)
    is_cost = shown.measure.key == "mean_cost" or (
        shown.measure.key == "mean_energy_j" and cost_is_energy(table.setting)
    )
    solvers_differ = axis_numbers(design).get("solver", -1) in picture.drawn_axes
    if bound and is_cost and solvers_differ and "cost_bound" in table.arrays:
        return picture.lines(shown, first, _quantity(table, "cost_bound", first, against, canvas))
    return picture.lines(shown, first)


def _quantity(table: SweepTable, name: str, first: int, baseline: str, canvas: Canvas) -> Quantity:
    if name in _WALL_TIMES:  # A run's policies share this figure.
        measure, seconds = _WALL_TIME, table.arrays["wall_time"][..., None]
        values = np.broadcast_to(seconds, table.arrays["mean_energy"].shape)
    else:
        measure = measure_named(name, table.arrays, table.setting, ["wall_time", _DISTRIBUTION])
        if measure.per == "tail" and TAILS[measure.percentile] not in table.arrays:
            raise InputError(why_absent(measure.key, table.setting))
        values = measure.scale * run_means(table, first, baseline, [measure])[measure.key]
    whom = point_words(table.design, baseline_point(table.design, baseline), canvas, bare=True)
    label = style.literal(axis_label(measure, table.setting, "@")).replace("@", whom)
    return Quantity(measure, values, label)
