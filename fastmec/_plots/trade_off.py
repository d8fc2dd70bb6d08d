"""One figure against another: a curve for each line, through the values of a varied key."""

import numpy as np
from matplotlib.axes import Axes

from fastmec._analysis.intervals import Interval
from fastmec._kernels.support.arrays import Floats, Int64s
from fastmec._plots.looks import Look
from fastmec._plots.scale import draw_bars, draw_line

_LEAST_DISTANCE = 0.08  # between two marks, as a share of the panel


def draw_trade_off(
    axes: Axes, x: Interval, y: Interval, order: Int64s, lines: list[tuple[str, Look]], joined: bool
) -> None:
    """`x` and `y` are by (point, line), and a curve takes its points in this `order`."""
    for line, (label, look) in enumerate(lines):
        across, up = (Interval(*(each[order, line] for each in spread)) for spread in (x, y))
        draw_line(
            axes, across.mean, up.mean, label, look if joined else look._replace(linestyle="")
        )
        draw_bars(axes, across.mean, up.low, up.high, look)
        draw_bars(axes, up.mean, across.low, across.high, look, upright=False)
    axes.margins(0.1)


def mark_points(axes: Axes, x: Floats, y: Floats, marks: list[str], every_line: bool) -> None:
    """Write each point's value beside it, on the longest curve or on all, if there is room."""
    axes.autoscale_view()
    to_panel = axes.transScale + axes.transLimits
    places = to_panel.transform(np.stack([x, y], axis=-1).reshape(-1, 2)).reshape(*x.shape, 2)
    lengths = np.nansum(np.linalg.norm(np.diff(places, axis=0), axis=-1), axis=0)
    taken = np.empty((0, 2))
    for line in range(x.shape[1]) if every_line else [int(lengths.argmax())]:
        for point, mark in enumerate(marks):
            place = places[point, line]
            is_inside = np.all((place >= 0) & (place <= 1))
            if is_inside and np.all(np.linalg.norm(taken - place, axis=1) > _LEAST_DISTANCE):
                taken, at = np.vstack([taken, place]), (x[point, line], y[point, line])
                axes.annotate(mark, at, (3, 3), textcoords="offset points", fontsize="small")
