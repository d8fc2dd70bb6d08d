"""A sweep's picture: lines with intervals, and a panel for each value of the other keys."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fastmec._analysis.baseline import Choice, find_baseline, with_policies
from fastmec._analysis.intervals import Interval, interval, paired_interval
from fastmec._analysis.labels import policy_text, setting_words, value_text
from fastmec._analysis.relevance import axis_label, delay_note
from fastmec._analysis.sweep_summary import gap_note, run_means, slots_text, view
from fastmec._errors import unknown
from fastmec._kernels.support.arrays import Floats
from fastmec._plots import looks, style
from fastmec._plots.arrangement import arrange
from fastmec._plots.canvas import Canvas
from fastmec._plots.quantities import measure_named
from fastmec._plots.scale import Scale, scale_vertically
from fastmec._storage.measures import MEASURES, Measure, Series
from fastmec._storage.sweep_table import Design, SweepTable

ENERGY = MEASURES["energy"].label + " (J)"
_INTERVALS = ("paired", "unpaired", "none")
_WALL_TIME = Measure("wall_time_s", Series("wall_time"), "slot", "Time for a run", "", "s")
_NAMED = ("policy", "solver")  # Their values need no key to be understood.

Renamer = Callable[[str], str]


def sweep_figure(
    table: SweepTable,
    x: str | None = None,
    y: str = "energy",
    from_slot: int | None = None,
    baseline: Choice | None = None,
    lines: str | None = None,
    intervals: str = "paired",
    canvas: Canvas | None = None,
) -> Figure:
    design, canvas = table.design, canvas or Canvas()
    if intervals not in _INTERVALS:
        raise unknown("kind of interval", str(intervals), _INTERVALS)
    first, against = view(table, from_slot, baseline)
    measure, values = _values(table, y, first, against)
    arrangement = arrange(design, x, lines)
    shape = [length for length in arrangement.panel_shape if length > 1]
    columns = shape[-1] if len(shape) > 1 and shape[-1] <= 6 else None
    labels = [_value(design, k, v) for axis in with_policies(design) for k in axis for v in axis[k]]
    grid = canvas.panels(math.prod(shape), labels, columns, sharey=True)
    scale, chosen = Scale(design, arrangement.x), line_looks(design, arrangement.lines, canvas.text)
    across = len(chosen) == 1 and scale.ticks is not None and len(scale.ticks) > 1
    if intervals == "paired" and (measure.per == "baseline" or not (len(chosen) > 1 or across)):
        intervals = "unpaired"  # A saving is paired already, and a lone line has no partner.
    whom = _words(design, _baseline_point(design, against), canvas.text, bare=True)
    label = style.literal(axis_label(measure, table.setting, "@")).replace("@", whom)
    constant = arrangement.constants
    for axes, (point, samples) in zip(grid, arrangement.panels(values), strict=True):
        draw_lines(axes, scale, _spread(samples, intervals, across), chosen, canvas.text)
        if own := {key: value for key, value in point.items() if key not in constant}:
            axes.set_title(_title(design, own, canvas.text))
        if canvas.wants_y_label(axes):
            axes.set_ylabel(label if len(label) < 40 else label.replace(" against ", " against\n"))
    scale_vertically(grid, measure, interval(values, axis=-2).mean)
    everywhere = _title(design, constant, canvas.text).replace("\n", " ")
    notes = sweep_note(table, first, intervals), delay_note(measure, table.setting)
    return canvas.finish(". ".join(filter(None, [everywhere, *map(style.literal, notes)])))


def line_looks(
    design: Design, key: str, text: Renamer = style.literal
) -> list[tuple[str, looks.Look]]:
    """The label and the look of each value of this key."""
    axis = next(axis for axis in with_policies(design) if key in axis)
    points = [dict(zip(axis, row, strict=True)) for row in zip(*axis.values(), strict=True)]
    if key in _NAMED and len({*axis[key]}) == len(points):
        chosen = looks.by_name(axis[key], looks.SOLVERS if key == "solver" else looks.POLICIES)
        points = [{key: name} for name in chosen]
    else:
        chosen = {str(number): looks.numbered(number) for number in range(len(points))}
    labels = [_words(design, point, text, bare=True) for point in points]
    return list(zip(labels, looks.adapted(chosen).values(), strict=True))


def draw_lines(
    axes: Axes,
    scale: Scale,
    spread: Interval,
    lines: list[tuple[str, looks.Look]],
    text: Renamer = style.literal,
) -> None:
    """`spread` is by (x, line)."""
    for column, (label, look) in enumerate(lines):
        shift = (column - (len(lines) - 1) / 2) * 0.7 / len(lines)
        scale.draw(axes, Interval(*(each[:, column] for each in spread)), label, look, shift)
    scale.apply(axes, text)


def sweep_note(table: SweepTable, from_slot: int, intervals: str = "unpaired") -> str:
    seeds = len(table.design.seeds)
    bars = {"paired": " and paired 95% interval", "unpaired": " and 95% interval", "none": ""}
    spread = f"Mean{bars[intervals]} of {seeds} seeds" if seeds > 1 else "One seed, so no interval"
    gaps = gap_note(table)
    return f"{spread}; {slots_text(table, from_slot)}" + (f"\n{gaps.capitalize()}" if gaps else "")


def _values(table: SweepTable, y: str, first: int, baseline: str) -> tuple[Measure, Floats]:
    """By (point, seed, policy), in the unit shown."""
    if y in (_WALL_TIME.series.name, _WALL_TIME.key):  # A run's policies share this figure.
        seconds = table.arrays["wall_time"][..., None]
        return _WALL_TIME, np.broadcast_to(seconds, table.arrays["mean_energy"].shape)
    measure = measure_named(y, table.arrays, table.setting, ["wall_time"])
    return measure, measure.scale * run_means(table, first, baseline, [measure])[measure.key]


def _spread(samples: Floats, intervals: str, across: bool) -> Interval:
    """`samples` is by (x, seed, line). With `across`, the values of x are paired."""
    if intervals == "paired":
        spread = paired_interval(samples.T if across else samples)
        return Interval(*(each.T for each in spread)) if across else spread
    spread = interval(samples, axis=1)
    return spread if intervals == "unpaired" else spread._replace(low=spread.low * np.nan)


def _baseline_point(design: Design, baseline: str) -> dict[str, Any]:
    axes, indices = with_policies(design), find_baseline(design, baseline).indices
    return {
        key: axes[number][key][index] for number, index in indices.items() for key in axes[number]
    }


def _title(design: Design, point: dict[str, Any], text: Renamer) -> str:
    parts = [_words(design, {key: value}, text) for key, value in point.items()]
    title = (", " if sum(map(len, parts)) <= 28 else ",\n").join(parts)
    return title[:1].upper() + title[1:]


def _words(design: Design, point: dict[str, Any], text: Renamer, bare: bool = False) -> str:
    """With `bare`, a policy or a solver is given by its name alone."""
    values = {key: text(_value(design, key, value)) for key, value in point.items()}
    return ", ".join(v if bare and k in _NAMED else setting_words(k, v) for k, v in values.items())


def _value(design: Design, key: str, value: Any) -> str:
    if key == "policy":
        return policy_text(value, design.references)
    return value_text(value, design.units[key])
