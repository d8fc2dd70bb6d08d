"""A sweep's picture: lines with interval bands, and a panel for each value of the other keys."""

import itertools
import math
from collections.abc import Container
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fastmec._analysis.intervals import interval
from fastmec._analysis.labels import point_text, policy_text, printable, scaled_unit, value_text
from fastmec._analysis.means import stored_name
from fastmec._analysis.relevance import axis_label, delay_note
from fastmec._analysis.sweep_result import gap_note, run_means, slots_text, view
from fastmec._errors import InputError, unknown
from fastmec._kernels.support.arrays import Floats
from fastmec._plots import style
from fastmec._storage.measures import COST, MEASURES, Measure
from fastmec._storage.sweep_table import Design, Table, as_numbers, is_range, range_ends

MAX_PANELS = 36
ENERGY = MEASURES["energy"].label + " (J)"


class Scale:
    """Where the values of one varied key lie on a horizontal axis."""

    def __init__(self, design: Design, key: str | None) -> None:
        values = next((axis[key] for axis in design.axes if key in axis), [""])
        units = design.units.get(key or "", "1")
        numbers, end = _numbers(values, units)
        words = "computation load" if key == "cycles" else (key or "").replace("_", " ")
        name = f"{end} {words}".strip()
        self.label = name[:1].upper() + name[1:]
        self.ticks = None if numbers else [value_text(value, units) for value in values]
        self.places = np.array(numbers or range(len(values)), float)
        self.unlimited = np.isinf(self.places)
        finite = self.places[~self.unlimited]
        self.log = bool(numbers) and _is_geometric(finite)
        if self.unlimited.any():  # it stands a step beyond the rest
            step = 1 + 1 / min(len(finite) - 1, 4)
            low, high = finite.min(), finite.max()
            beyond = low * (high / low) ** step if self.log else low + (high - low) * step
            self.places[self.unlimited] = beyond
        if numbers:
            divisor, unit = scaled_unit(finite.max(), units)
            self.places /= divisor
            self.label += f" ({unit})" if unit else ""

    def apply(self, axes: Axes) -> None:
        axes.set_xlabel(self.label)
        if self.ticks is not None:
            slanted = sum(map(len, self.ticks)) > 36
            turn: dict[str, Any] = {"rotation": 30, "ha": "right"} if slanted else {}
            axes.set_xticks(self.places, self.ticks, **turn)
            axes.set_xlim(-0.5, len(self.places) - 0.5)
            axes.xaxis.grid(False)
        elif self.log:
            axes.set_xscale("log")
            plain_log_ticks(axes.xaxis)
            if self.places.max() < 1000 * self.places.min() and len(self.places) <= 7:
                axes.set_xticks(self.places)
        elif np.all(self.places % 1 == 0):
            axes.xaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
        if self.unlimited.any():
            beyond, finite = self.places[self.unlimited][0], self.places[~self.unlimited]
            ticks = [t for t in axes.get_xticks() if finite.min() * self.log <= t <= finite.max()]
            axes.set_xticks([*ticks, beyond], [*(f"{tick:g}" for tick in ticks), "∞"])
            axes.xaxis.set_minor_locator(ticker.NullLocator())

    def draw(
        self, axes: Axes, samples: Floats, label: str, look: style.Look, shift: float = 0
    ) -> None:
        """`samples` is (place, seed). Named values get error bars, `shift` to one side."""
        order = np.argsort(self.places)
        mean, low, high = interval(samples[order])
        x = self.places[order]
        if self.ticks is None:
            axes.plot(x, mean, gid=label, markevery=max(1, len(x) // 12), **look._asdict())
            axes.fill_between(x, low, high, color=look.color, alpha=0.13, linewidth=0)
            known = np.pad(~np.isnan(low), 1)
            alone = ~known[:-2] & ~known[2:]  # a band needs two neighbouring points
            axes.vlines(x[alone], low[alone], high[alone], color=look.color, linewidth=0.8)
        else:
            axes.plot(x + shift, mean, gid=label, **look._replace(linestyle="none")._asdict())
            axes.vlines(x + shift, low, high, color=look.color, linewidth=0.8)


def sweep_figure(
    table: Table,
    x: str | None = None,
    y: str = "energy",
    from_slot: int | None = None,
    baseline: str | None = None,
) -> Figure:
    design = table.design
    measure = measure_named(y, table.arrays)
    first, against = view(table, from_slot, baseline)
    x, along = _horizontal(design, x)
    others = [axis for number, axis in enumerate(design.axes) if number != along]
    shape = [length for number, length in enumerate(design.shape) if number != along]
    if (count := math.prod(shape)) > MAX_PANELS:
        raise InputError(
            f"this sweep would need {count:,} panels, and the limit is {MAX_PANELS}: "
            "pick another --x, or select from it with xarray"
        )
    values = measure.scale * run_means(table, first, against)[measure.key]
    values = values.reshape((design.shape or (1,)) + values.shape[1:])
    columns = shape[-1] if len(shape) > 1 and shape[-1] <= 6 else None
    figure, grid = style.panels(count, columns, sharey=True)
    scale = Scale(design, x)
    for axes, places in zip(grid, itertools.product(*map(range, shape)), strict=True):
        draw_policies(axes, design, scale, np.moveaxis(values, along, -3)[places])
        point = {key: axis[key][i] for axis, i in zip(others, places, strict=True) for key in axis}
        axes.set_title("\n".join(point_text({key: point[key]}, design.units) for key in point))
        if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            axes.set_ylabel(axis_label(measure, table.setting, printable(against)))
    scale_vertically(grid[0], measure, interval(values, axis=-2).mean)
    notes = sweep_note(table, first), delay_note(measure, table.setting)
    style.add_legend(figure, ". ".join(filter(None, notes)))
    return figure


def measure_named(name: str, recorded: Container[str]) -> Measure:
    """`recorded` holds the datasets of the file."""
    if name not in MEASURES:
        raise unknown("quantity", name, MEASURES)
    if (series := stored_name(MEASURES[name], recorded)) not in recorded:
        raise InputError(f"this file was begun by a fastmec that did not record {series}")
    return MEASURES[name]


def draw_policies(axes: Axes, design: Design, scale: Scale, values: Floats) -> None:
    """`values` is (place, seed, policy)."""
    count = len(design.policies)
    for column, (name, look) in enumerate(style.looks(design.policies).items()):
        shift = (column - (count - 1) / 2) * 0.7 / count
        scale.draw(axes, values[..., column], policy_text(name, design.references), look, shift)
    scale.apply(axes)


def scale_vertically(axes: Axes, measure: Measure, means: Floats) -> None:
    """Energy, cost and delay go from zero, unless they span so much that they need a log scale."""
    known = means[~np.isnan(means)]
    if measure.per == "run" and not known.any():
        axes.set_ylim(-0.04, 1)  # Matplotlib would show negative counts
    if measure.unit not in ("J", "s", COST):
        return
    if known.size and 0 < 200 * known.min() < known.max():
        axes.set_yscale("log")
        axes.set_ylim(known.min() / 2, known.max() * 2)
        plain_log_ticks(axes.yaxis)
    else:
        axes.set_ylim(0, 1.04 * axes.get_ylim()[1])


def plain_log_ticks(axis: Any) -> None:
    """Matplotlib's own are written in mathtext, which is switched off."""
    engineering = ticker.EngFormatter(sep="")
    axis.set_major_formatter(lambda value, _: engineering(value) if value >= 1 else f"{value:.3g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def sweep_note(table: Table, from_slot: int) -> str:
    seeds = len(table.design.seeds)
    spread = "One seed, so no interval" if seeds == 1 else f"Mean and 95% interval of {seeds} seeds"
    gaps = gap_note(table)
    return f"{spread}; {slots_text(table, from_slot)}" + (f"\n{gaps.capitalize()}" if gaps else "")


def _horizontal(design: Design, key: str | None) -> tuple[str | None, int]:
    """The key along the horizontal axis, by default the first numeric one, and its axis."""
    homes = {name: number for number, axis in enumerate(design.axes) for name in axis}
    if key is not None and key not in homes:
        raise InputError(f"this sweep varies {', '.join(homes) or 'only the seed'}, not {key!r}")
    numeric = [name for name in homes if Scale(design, name).ticks is None]
    key = key or next(iter(numeric + list(homes)), None)
    return key, homes.get(key or "", 0)


def _numbers(values: list[Any], units: str) -> tuple[list[float] | None, str]:
    """The values if they are distinct numbers; for ranges, the end that moves and its name."""
    candidates = {"": values}
    if is_range(values, units):
        lows, highs = zip(*map(range_ends, values), strict=True)
        candidates = {"largest": list(highs), "smallest": list(lows)}
    for end, candidate in candidates.items():
        numbers = as_numbers(candidate, units) or []
        if len(set(numbers)) == len(numbers) > 1 + (math.inf in numbers):
            return numbers, end
    return None, ""


def _is_geometric(places: Floats) -> bool:
    """Whether the values span a wide range, and a log scale spreads them more evenly."""
    if len(places) < 3 or not 0 < 16 * places.min() <= places.max():
        return False
    linear, logarithmic = np.diff(np.sort(places)), np.diff(np.log(np.sort(places)))
    return bool(logarithmic.max() / logarithmic.sum() < linear.max() / linear.sum())
