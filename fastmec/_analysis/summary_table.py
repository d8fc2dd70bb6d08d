"""The rows of a run's or a sweep's summary, as tables with the columns that matter."""

import math
from collections.abc import Collection, Sequence
from typing import Any

from fastmec._analysis import relevance
from fastmec._analysis.labels import point_text, policy_text, value_text
from fastmec._display import GAP, TextTable, Title, column_width
from fastmec._storage.measures import COST, MEASURES, Measure, Setting

_LEAST_ROOM = 34  # With less room for figures, each point's keys go on a line above its rows.
# The columns that are read together, and so stay in one table.
_SIDE_BY_SIDE = (
    [MEASURES[f"{name}_share"] for name in ("offloaded", "own_site", "forwarded", "cloud")],
    [MEASURES["server_load"], MEASURES["peak_server_load"]],
)

Row = dict[str, Any]
Column = list[str]  # its heading, and a cell for each row


def summary_tables(
    rows: list[Row], setting: Setting, units: dict[str, str], width: float
) -> list[TextTable]:
    """`units` are those of a sweep's varied keys. Columns that do not fit go in a further table."""
    needed, spare = relevance.columns(rows, setting)
    objective = MEASURES["cost"] if MEASURES["cost"] in needed else MEASURES["energy"]
    spread = objective, MEASURES["saving"]
    figures = {each: figure_column(rows, each, setting, each in spread) for each in needed + spare}
    labels, left = label_columns(rows, units)
    titled = bool(units) and sum(map(_width, labels)) > width - _LEAST_ROOM
    if titled:
        labels, left = label_columns(rows, {})
    room = width + GAP - sum(map(_width, labels))
    return [
        grouped(rows, [*labels, *columns], left, units if titled else {})
        for columns in _fitted(figures, needed, room)
    ]


def label_columns(rows: list[Row], units: dict[str, str]) -> tuple[list[Column], int]:
    """The columns that say which row is which, and how many of them are text."""
    policies = _policies(rows)
    keys = [
        [key, *("" if n % policies else value_text(row[key], unit) for n, row in enumerate(rows))]
        for key, unit in units.items()
    ]
    references = {row["policy"] for row in rows if row["reference"]}
    columns = [*keys, ["policy", *(policy_text(row["policy"], references) for row in rows)]]
    seeds = [str(row.get("seeds")) for row in rows]
    if len({*seeds}) > 1:
        columns.append(["seeds", *seeds])
    return columns, len(keys) + 1


def figure_column(rows: list[Row], measure: Measure, setting: Setting, spread: bool) -> Column:
    """With `spread`, each figure has its interval, if it is a sweep's."""
    spread = spread and f"{measure.key}_high" in rows[0]
    return [_heading(measure, setting, spread), *(_figure(row, measure, spread) for row in rows)]


def grouped(rows: list[Row], columns: list[Column], left: int, titles: dict[str, str]) -> TextTable:
    """A group for each point. `titles` has the keys to name above it, with their units."""
    policies = _policies(rows)
    headings, *cells = zip(*columns, strict=True)
    lines: list[Sequence[str] | Title] = []
    for first in range(0, len(rows), policies):
        if titles or policies > 1:
            lines.append(Title(point_text({key: rows[first][key] for key in titles}, titles)))
        lines += cells[first : first + policies]
    return TextTable(headings, lines, left)


def delay_notes(rows: list[Row], setting: Setting) -> list[str]:
    """What the delays of these rows cannot be read without."""
    delay = MEASURES["delay"]
    if any(row[delay.key] is not None for row in rows):
        return [f"{note}." for note in [relevance.delay_note(delay, setting)] if note]
    if any(row["mean_energy_j"] for row in rows):
        return ["This file was begun by a fastmec that recorded no delay."]
    return []


def _policies(rows: list[Row]) -> int:
    return len({row["policy"] for row in rows})


def _fitted(
    figures: dict[Measure, Column], needed: Collection[Measure], room: float
) -> list[list[Column]]:
    """The columns of each table. Those not `needed` only fill the room that the last one has."""
    tables: list[list[Measure]] = [[]]
    for each in figures:
        beside = [m for group in _SIDE_BY_SIDE if each is group[0] for m in group if m in needed]
        wanted = {*tables[-1], each, *beside}
        if not tables[-1] or sum(_width(figures[m]) for m in wanted) <= room:
            tables[-1].append(each)
        elif each in needed:
            tables.append([each])
    return [[figures[each] for each in MEASURES.values() if each in table] for table in tables]


def _heading(measure: Measure, setting: Setting, spread: bool) -> str:
    heading = relevance.saving_name(setting) if measure.per == "baseline" else measure.heading
    heading = heading.replace(" ", "\n") or measure.label
    unit = relevance.unit_of(measure, setting)
    if measure.series.units in ("J", COST) and measure.per == "slot":
        return heading + (f"\n({unit}/slot)" if unit else "\nper slot")
    return f"{heading}\n({unit})" if unit and (spread or unit != "%") else heading


def _figure(row: Row, measure: Measure, spread: bool) -> str:
    if row[measure.key] is None:
        return "-"
    mean, high = measure.scale * row[measure.key], row[f"{measure.key}_high"] if spread else None
    if measure.per == "run":
        return f"{math.ceil(mean):,}"
    if measure.per == "gap":
        form = "z,.2f"
    elif measure.unit == "%":
        form = "z,.1f"
    elif measure.unit == "Mbit/s" and (mean == 0 or 10 <= mean < 1e9):
        form = ",.0f"
    else:
        form = ",.2f" if 1 <= mean < 1e9 or mean == 0 else "#.3g"
    half = "" if high is None else f" ± {measure.scale * high - mean:{form}}"
    return f"{mean:{form}}{half}" + ("%" if measure.unit == "%" and not spread else "")


def _width(column: Column) -> int:
    return GAP + column_width(column)
