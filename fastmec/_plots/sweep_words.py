"""The labels, titles and notes of a sweep's picture."""

from typing import Any

from fastmec._analysis.baseline import (
    find_baseline,
    with_policies,
)
from fastmec._analysis.labels import capitalised, policy_text, setting_words, value_text
from fastmec._analysis.sweep_summary import gap_note, slots_text
from fastmec._plots import looks
from fastmec._plots.canvas import Canvas
from fastmec._storage.sweep_table import Design, SweepTable

_NAMED = ("policy", "solver")  # Their values need no key to be understood.


def line_looks(
    design: Design, key: str, canvas: Canvas | None = None
) -> list[tuple[str, looks.Look]]:
    """The label and the look of each value of this key."""
    axis = next(axis for axis in with_policies(design) if key in axis)
    points = [dict(zip(axis, row, strict=True)) for row in zip(*axis.values(), strict=True)]
    if key in _NAMED and len({*axis[key]}) == len(points):
        chosen = looks.by_name(axis[key], looks.SOLVERS if key == "solver" else looks.POLICIES)
        points = [{key: name} for name in chosen]
    else:
        chosen = {str(number): looks.numbered(number) for number in range(len(points))}
    labels = [point_words(design, point, canvas or Canvas(), bare=True) for point in points]
    return list(zip(labels, looks.adapted(chosen).values(), strict=True))


def sweep_note(table: SweepTable, from_slot: int, intervals: str = "unpaired") -> str:
    return seeds_note(table, slots_text(table, from_slot), intervals)


def seeds_note(table: SweepTable, slots: str, intervals: str) -> str:
    seeds = len(table.design.seeds)
    bars = {"paired": " and paired 95% interval", "unpaired": " and 95% interval", "none": ""}
    spread = f"Mean{bars[intervals]} of {seeds} seeds" if seeds > 1 else "One seed, so no interval"
    gaps = gap_note(table)
    return f"{spread}; {slots}" + (f"\n{gaps.capitalize()}" if gaps else "")


def baseline_point(design: Design, baseline: str) -> dict[str, Any]:
    axes, indices = with_policies(design), find_baseline(design, baseline).indices
    return {
        key: axes[number][key][index] for number, index in indices.items() for key in axes[number]
    }


def point_title(design: Design, point: dict[str, Any], canvas: Canvas) -> str:
    parts = [point_words(design, {key: value}, canvas) for key, value in point.items()]
    return capitalised((", " if sum(map(len, parts)) <= 28 else ",\n").join(parts))


def point_words(design: Design, point: dict[str, Any], canvas: Canvas, bare: bool = False) -> str:
    """With `bare`, a policy or a solver is given by its name alone."""
    values = {key: canvas.text(value_words(design, key, value)) for key, value in point.items()}
    return ", ".join(
        v if bare and k in _NAMED else setting_words(k, v, canvas.new_name(k))
        for k, v in values.items()
    )


def value_words(design: Design, key: str, value: Any) -> str:
    if key == "policy":
        return policy_text(value, design.references)
    return value_text(value, design.units[key])
