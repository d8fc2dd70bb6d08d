"""Where values lie on the axes of a plot."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from fastmec._analysis.baseline import with_policies
from fastmec._analysis.intervals import Interval
from fastmec._analysis.labels import capitalised, key_words, scaled_unit, value_text
from fastmec._errors import InputError
from fastmec._kernels.support.arrays import Floats
from fastmec._plots import style
from fastmec._plots.looks import Look
from fastmec._storage.measures import COST, Measure
from fastmec._storage.sweep_table import Design, as_numbers, is_range, range_ends


class Scale:
    """Where the values of one varied key lie on a horizontal axis."""

    def __init__(
        self, design: Design, key: str | None, kind: str | None = None, name: str | None = None
    ) -> None:
        """`kind` is "linear" or "log", and `name` is the key's, if the user gave them."""
        values = next((axis[key] for axis in with_policies(design) if key in axis), [""])
        units = design.units.get(key or "", "1")
        numbers, end = _numbers(values, units)
        words = style.literal(capitalised(f"{end} {key_words(key or '')}".strip()))
        self.label = words if name is None else name
        self.ticks = None if numbers else [value_text(value, units) for value in values]
        self.positions = np.array(numbers or range(len(values)), float)
        self.unlimited = np.isinf(self.positions)
        finite = self.positions[~self.unlimited]
        self.log = bool(numbers) and (kind == "log" if kind else _is_geometric(finite))
        if self.log and finite.min() <= 0:
            raise InputError(f"xscale: {key} is {finite.min():g} at one point, so it cannot be log")
        if self.unlimited.any():  # An unlimited rate stands a step beyond the rest.
            step = 1 + 1 / min(len(finite) - 1, 4)
            low, high = finite.min(), finite.max()
            beyond = low * (high / low) ** step if self.log else low + (high - low) * step
            self.positions[self.unlimited] = beyond
        if numbers:
            divisor, unit = scaled_unit(finite.max(), units)
            self.positions /= divisor
            self.label += style.literal(f" ({unit})") if unit else ""

    def apply(self, axes: Axes, text: Callable[[str], str] = style.literal) -> None:
        axes.set_xlabel(self.label)
        if self.ticks is not None:
            inches = axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
            slanted = len(self.ticks) * max(map(len, self.ticks)) > 13 * inches
            turn: dict[str, Any] = {"rotation": 30, "ha": "right"} if slanted else {}
            axes.set_xticks(self.positions, [*map(text, self.ticks)], **turn)
            axes.set_xlim(-0.5, len(self.positions) - 0.5)
            axes.xaxis.grid(False)
        elif self.log:
            axes.set_xscale("log")
            plain_log_ticks(axes.xaxis)
            if self.positions.max() < 1000 * self.positions.min() and len(self.positions) <= 7:
                axes.set_xticks(self.positions)
        elif np.all(self.positions % 1 == 0):
            axes.xaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
        if self.unlimited.any():
            beyond, finite = self.positions[self.unlimited][0], self.positions[~self.unlimited]
            least = finite.min() if self.log else 0
            ticks = [t for t in axes.get_xticks() if least <= t <= finite.max()]
            axes.set_xticks(
                [*ticks, beyond], [*(f"{tick:g}" for tick in ticks), style.literal("∞")]
            )
            axes.xaxis.set_minor_locator(ticker.NullLocator())

    def draw(self, axes: Axes, spread: Interval, label: str, look: Look, shift: float = 0) -> None:
        """`spread` is by value. Named values are not joined, and stand `shift` to one side."""
        order = np.argsort(self.positions)
        mean, low, high = (values[order] for values in spread)
        x, step = self.positions[order], max(1, len(order) // 12)
        if self.ticks is not None:
            x, step, look = x + shift, 1, look._replace(linestyle="none")
        draw_line(axes, x, mean, label, look, markevery=step)
        draw_bars(axes, x[::step], low[::step], high[::step], look)


def draw_line(axes: Axes, x: Floats, y: Floats, label: str, look: Look, **options: Any) -> None:
    """One with no point to show stays out of the legend."""
    named: Any = {} if np.isnan(x + y).all() else {"gid": label, "label": label}
    axes.plot(x, y, **named, **look._asdict(), **options)


def draw_bars(
    axes: Axes, at: Floats, low: Floats, high: Floats, look: Look, upright: bool = True
) -> None:
    """Bands of several lines would cover each other, and EPS has no transparency."""
    if np.isnan(low).all():
        return
    (axes.vlines if upright else axes.hlines)(at, low, high, color=look.color, linewidth=0.7)
    x, y = ([at, at], [low, high]) if upright else ([low, high], [at, at])
    axes.scatter(x, y, 14, color=look.color, marker="_" if upright else "|", linewidths=0.7)


def draw_curve(axes: Axes, x: np.ndarray, y: Floats, label: str, look: Look, turn: int) -> Line2D:
    """A dense line with a few markers, which `turn` staggers against its neighbours'."""
    gap = max(1, len(x) // 6)
    markers = (turn * gap * 2 // 7 % gap, gap)
    return axes.plot(x, y, gid=label, label=label, markevery=markers, **look._asdict())[0]


def whole_ticks(axis: Any) -> None:
    axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))


def scale_vertically(grid: Sequence[Axes], measure: Measure, means: Floats) -> None:
    """Energy, cost, delay, drops and backlog go from zero, unless they need a log scale."""
    known = means[~np.isnan(means)]
    top = max(axes.get_ylim()[1] for axes in grid)
    for axes in grid:
        if measure.per == "run" and not known.any():
            axes.set_ylim(-0.04, 1)  # Matplotlib would show negative counts.
        elif measure.unit not in ("J", "s", COST) and measure.series.needs != "queues":
            return
        elif known.size and 0 < 200 * known.min() < known.max():
            axes.set_yscale("log")
            axes.set_ylim(known.min() / 2, known.max() * 2)
            plain_log_ticks(axes.yaxis)
        else:
            axes.set_ylim(0, 1.04 * top)


def plain_log_ticks(axis: Any) -> None:
    """10k and 0.01, which read more easily than powers of ten."""
    engineering = ticker.EngFormatter(sep="")
    axis.set_major_formatter(lambda value, _: engineering(value) if value >= 1 else f"{value:.3g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def _numbers(values: list[Any], units: str) -> tuple[list[float] | None, str]:
    """The values if they are distinct numbers; for ranges, the end that moves and its name."""
    candidates = {"": values}
    if is_range(values, units):
        lows, highs = zip(*map(range_ends, values), strict=True)
        candidates = {"largest": list(highs), "smallest": list(lows)}
    for end, candidate in candidates.items():
        numbers = as_numbers(candidate, units) or []
        if len(set(numbers)) == len(numbers) and len({*numbers} - {math.inf}) > 1:
            return numbers, end
    return None, ""


def _is_geometric(positions: Floats) -> bool:
    """Whether the values span a wide range, and a log scale spreads them more evenly."""
    if len(positions) < 3 or not 0 < 16 * positions.min() <= positions.max():
        return False
    linear, logarithmic = np.diff(np.sort(positions)), np.diff(np.log(np.sort(positions)))
    return bool(logarithmic.max() / logarithmic.sum() < linear.max() / linear.sum())
