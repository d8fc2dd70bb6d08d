"""A sweep's picture: lines with interval bands, and a panel for each value of the other keys."""

import math
from collections.abc import Container

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fastmec._analysis.baseline import Choice
from fastmec._analysis.intervals import interval
from fastmec._analysis.labels import point_text, policy_text, printable
from fastmec._analysis.means import stored_name
from fastmec._analysis.relevance import axis_label, delay_note
from fastmec._analysis.sweep_result import gap_note, run_means, slots_text, view
from fastmec._errors import InputError, unknown
from fastmec._kernels.support.arrays import Floats
from fastmec._plots import style
from fastmec._plots.arrangement import arrange
from fastmec._plots.scale import Scale, scale_vertically
from fastmec._storage.measures import MEASURES, Measure
from fastmec._storage.sweep_table import Design, Table

ENERGY = MEASURES["energy"].label + " (J)"


def sweep_figure(
    table: Table,
    x: str | None = None,
    y: str = "energy",
    from_slot: int | None = None,
    baseline: Choice | None = None,
    lines: str | None = None,
) -> Figure:
    design = table.design
    measure = measure_named(y, table.arrays)
    first, against = view(table, from_slot, baseline)
    layout = arrange(design, x, lines)
    values = measure.scale * run_means(table, first, against)[measure.key]
    shape = [length for length in layout.panel_shape if length > 1]
    columns = shape[-1] if len(shape) > 1 and shape[-1] <= 6 else None
    figure, grid = style.panels(math.prod(shape), columns, sharey=True)
    scale = Scale(design, layout.x)
    for axes, (point, samples) in zip(grid, layout.panels(values), strict=True):
        draw_lines(axes, scale, samples, line_looks(design, layout.lines))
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


def line_looks(design: Design, key: str) -> dict[str, style.Look]:
    """By label, for each place along the axis of this key."""
    if key == "policy":
        looks = style.looks(design.policies)
        return {policy_text(name, design.references): look for name, look in looks.items()}
    axis = next(axis for axis in design.axes if key in axis)
    if key == "solver" and len({*axis[key]}) == len(axis[key]):
        return {printable(n): look for n, look in style.looks(axis[key], style.SOLVERS).items()}
    points = [dict(zip(axis, row, strict=True)) for row in zip(*axis.values(), strict=True)]
    return {point_text(p, design.units): style.other_look(n) for n, p in enumerate(points)}


def draw_lines(axes: Axes, scale: Scale, values: Floats, looks: dict[str, style.Look]) -> None:
    """`values` is (place, seed, line)."""
    for column, (label, look) in enumerate(looks.items()):
        shift = (column - (len(looks) - 1) / 2) * 0.7 / len(looks)
        scale.draw(axes, values[..., column], label, look, shift)
    scale.apply(axes)


def draw_policies(axes: Axes, design: Design, scale: Scale, values: Floats) -> None:
    draw_lines(axes, scale, values, line_looks(design, "policy"))


def sweep_note(table: Table, from_slot: int) -> str:
    seeds = len(table.design.seeds)
    spread = "One seed, so no interval" if seeds == 1 else f"Mean and 95% interval of {seeds} seeds"
    gaps = gap_note(table)
    return f"{spread}; {slots_text(table, from_slot)}" + (f"\n{gaps.capitalize()}" if gaps else "")
