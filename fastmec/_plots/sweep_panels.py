"""A sweep's pictures: lines with intervals, and a panel for each value of the other keys."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fastmec._analysis.baseline import (
    axis_numbers,
    with_policies,
)
from fastmec._analysis.bounds import bound_note
from fastmec._analysis.distributions import delay_quantiles, mean_distribution
from fastmec._analysis.intervals import Interval, interval, paired_interval
from fastmec._analysis.labels import key_words
from fastmec._analysis.relevance import delay_note
from fastmec._analysis.sweep_summary import gap_note, slots_text
from fastmec._kernels.support.arrays import Floats
from fastmec._plots import looks, style
from fastmec._plots.arrangement import Arrangement
from fastmec._plots.canvas import Canvas
from fastmec._plots.detail_plots import draw_distribution, label_distribution
from fastmec._plots.scale import Scale, draw_bars, draw_line, scale_vertically
from fastmec._plots.sweep_words import (
    line_looks,
    point_title,
    seeds_note,
    value_words,
)
from fastmec._plots.trade_off import draw_trade_off, mark_points
from fastmec._storage.measures import MEASURES, Measure
from fastmec._storage.sweep_table import SweepTable

_BOUND = "lower bound"

Renamer = Callable[[str], str]


class Quantity(NamedTuple):
    measure: Measure
    values: Floats  # by (point, seed, policy), in the unit shown
    label: str


class SweepPanels:
    """A sweep's panels, on which one of the three kinds of picture is then drawn."""

    def __init__(
        self, table: SweepTable, arrangement: Arrangement, canvas: Canvas, intervals: str
    ) -> None:
        self._table, self._arrangement, self._canvas = table, arrangement, canvas
        self._intervals, design = intervals, table.design
        self._axis_of = axis_numbers(design)
        self.drawn_axes = [self._axis_of[key] for key in (arrangement.x, arrangement.lines) if key]
        self._looks = line_looks(design, arrangement.lines, canvas)
        self._bars: dict[str, str] = {}  # the kind of interval, by direction

    def lines(self, y: Quantity, first: int, bound: Quantity | None = None) -> Figure:
        key, canvas, grid = self._arrangement.x, self._canvas, self._panels(y.label)
        kind = canvas.axes["x"].scale if "x" in canvas.axes else None
        scale = Scale(self._table.design, key, kind, canvas.new_name(key or ""))
        across = len(self._looks) == 1 and scale.ticks is not None and len(scale.ticks) > 1
        for axes, spread in zip(grid, self._spreads(y, "y", across), strict=True):
            draw_lines(axes, scale, spread, self._looks, canvas.text)
        if bound:
            for axes, costs, bounds in zip(grid, self._means(y), self._means(bound), strict=True):
                self._draw_bound(axes, scale, costs, bounds)
        scale_vertically(grid, y.measure, interval(y.values, axis=-2).mean)
        return self._finish(slots_text(self._table, first), [y, bound] if bound else [y])

    def curves(self, x: Quantity, y: Quantity, first: int) -> Figure:
        design, key, grid = self._table.design, self._arrangement.x, self._panels(y.label, True)
        scale = Scale(design, key)
        order = np.argsort(scale.positions)
        values = with_policies(design)[self._axis_of[key]][key] if key else []
        marks = [self._canvas.text(value_words(design, str(key), value)) for value in values]
        for axes, xs, ys in zip(grid, self._spreads(x, "x"), self._spreads(y, "y"), strict=True):
            draw_trade_off(axes, xs, ys, order, self._looks, joined=scale.ticks is None)
            axes.set_xlabel(x.label)
        scale_vertically(grid, y.measure, interval(y.values, axis=-2).mean)
        name = self._canvas.new_name(key or "") or style.literal(key_words(key or ""))
        marked = f"Points: {name}" if key else ""
        figure = self._finish(slots_text(self._table, first), [x, y], marked)
        for axes, across, up in zip(grid, self._means(x), self._means(y), strict=True):
            mark_points(axes, across, up, marks, every_line=scale.ticks is not None)
        return figure

    def distributions(self, first: int) -> Figure:
        quantiles, slots = delay_quantiles(self._table, first)
        grid = self._panels("", share_x=True)
        self._bars = {"y": "none" if self._intervals == "none" else "unpaired"}
        runs: np.ndarray = np.arange(quantiles[..., 0].size).reshape(quantiles.shape[:-1])
        quantiles = quantiles.reshape(runs.size, -1)
        for axes, (_, chosen) in zip(grid, self._arrangement.panels(runs), strict=True):
            for turn, (label, look) in enumerate(self._looks):
                seconds, shares = mean_distribution(quantiles[chosen[0, :, turn]])
                marks = draw_distribution(axes, seconds, shares.mean, label, look, turn)
                if self._intervals != "none":
                    draw_bars(axes, seconds[marks], shares.low[marks], shares.high[marks], look)
        for axes in grid:
            label_distribution(
                axes, any(self._table.setting("queues")), self._canvas.wants_y_label(axes)
            )
        return self._finish(slots, [Quantity(MEASURES["delay"], quantiles, "")])

    def _panels(self, label: str, share_x: bool = False) -> list[Axes]:
        design, arrangement, canvas = self._table.design, self._arrangement, self._canvas
        shape = [length for length in arrangement.panel_shape if length > 1]
        columns = shape[-1] if len(shape) > 1 and shape[-1] <= 6 else None
        names = [
            value_words(design, k, v)
            for axis in with_policies(design)
            for k in axis
            for v in axis[k]
        ]
        names += [*self._axis_of, *([_BOUND] if "cost_bound" in self._table.arrays else [])]
        grid = canvas.panels(math.prod(shape), names, columns, sharex=share_x, sharey=True)
        panels = arrangement.panels(self._table.arrays["mean_energy"])
        for axes, (point, _) in zip(grid, panels, strict=True):
            if own := {k: value for k, value in point.items() if k not in arrangement.constants}:
                axes.set_title(point_title(design, own, canvas))
            if canvas.wants_y_label(axes):
                axes.set_ylabel(
                    label if len(label) < 40 else label.replace(" against ", " against\n")
                )
        return grid

    def _means(self, quantity: Quantity) -> list[Floats]:
        """For each panel, by (x, line)."""
        return [
            interval(each, axis=1).mean for _, each in self._arrangement.panels(quantity.values)
        ]

    def _spreads(self, quantity: Quantity, direction: str, across: bool = False) -> list[Interval]:
        kind = self._intervals
        # A saving or a gap is paired already, and a lone line has no partner.
        compares = quantity.measure.per in ("baseline", "gap")
        # Pairing goes by ratios, and a line with hardly any drops would widen all the others' bars.
        unpaired = compares or quantity.measure is MEASURES["drop_rate"]
        if kind == "paired" and (unpaired or not (len(self._looks) > 1 or across)):
            kind = "unpaired"
        self._bars[direction] = "paired" if compares and kind != "none" else kind
        return [
            _spread(each, kind, across) for _, each in self._arrangement.panels(quantity.values)
        ]

    def _draw_bound(self, axes: Axes, scale: Scale, costs: Floats, bounds: Floats) -> None:
        """Only where it holds for all the solvers that stand beside it."""
        solvers_are_lines = self._axis_of["solver"] == self._axis_of[self._arrangement.lines]
        axis, label = int(solvers_are_lines), self._canvas.text(_BOUND)
        holds = (np.isnan(bounds) == np.isnan(costs)).all(axis=axis)
        lowest = np.where(holds, np.fmin.reduce(bounds, axis=axis), np.nan)
        if solvers_are_lines:
            (look,) = looks.adapted({_BOUND: looks.BOUND}).values()
            order = np.argsort(scale.positions)
            x, y = scale.positions[order], lowest[order]
            if scale.ticks is not None:  # It spans each value's group of solvers.
                x, y = np.add.outer(x, [-0.45, 0.45, np.nan]).ravel(), y.repeat(3)
            draw_line(axes, x, y, label, look, zorder=3)
            return
        for level, (name, look) in zip(lowest, self._looks, strict=True):
            ends, look = np.array(axes.get_xlim()), looks.BOUND._replace(color=look.color)
            draw_line(axes, ends, np.full(2, level), f"{label}, {name}", look, scalex=False)

    def _finish(self, slots: str, shown: list[Quantity], marked: str = "") -> Figure:
        table, canvas = self._table, self._canvas
        notes = [seeds_note(table, slots, "none")]
        notes += [delay_note(each.measure, table.setting) for each in shown]
        if any(each.measure.series.name == "cost_bound" for each in shown):
            notes.append(bound_note(table))
        everywhere = point_title(table.design, self._arrangement.constants, canvas).replace(
            "\n", " "
        )
        note = ". ".join(filter(None, [everywhere, *map(style.literal, dict.fromkeys(notes))]))
        return canvas.finish(note, "\n".join(filter(None, [self._bars_key(), marked])))

    def _bars_key(self) -> str:
        seeds, kinds = len(self._table.design.seeds), {*self._bars.values()}
        if seeds == 1 or kinds == {"none"}:
            return ""
        count = f" of {seeds} seeds"
        if gap_note(self._table):
            count = ",\nunpaired where a line lacks a seed" if "paired" in kinds else ""
        each = " and ".join(f"{kind} ({direction})" for direction, kind in self._bars.items())
        return style.literal(f"Bars: {each if len(kinds) > 1 else min(kinds)} 95% interval{count}")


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


def _spread(samples: Floats, intervals: str, across: bool) -> Interval:
    """`samples` is by (x, seed, line). With `across`, the values of x are paired."""
    if intervals == "paired":
        spread = paired_interval(samples.T if across else samples)
        return Interval(*(each.T for each in spread)) if across else spread
    spread = interval(samples, axis=1)
    return spread if intervals == "unpaired" else spread._replace(low=spread.low * np.nan)
