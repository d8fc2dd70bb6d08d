"""The summary of a run or a sweep, as tables that fit a terminal."""

import math
import textwrap
from typing import Any

from rich.cells import cell_len

from fastmec._analysis import relevance
from fastmec._analysis.labels import policy_text, value_text
from fastmec._storage.measures import COST, MEASURES, Measure, Setting

from .terminal import new_table, out, print_table, say

WIDTH = 80
_GAP = 2
_LEAST_ROOM = 28  # for figures, however long the labels are
_WIDEST_KEYS = 30  # side by side; beyond that a point's keys go one under another

Row = dict[str, Any]
Column = list[str]  # its heading, and then a cell for each point, with a line for each policy


def print_rows(rows: list[Row], setting: Setting, units: dict[str, str] | None = None) -> None:
    """`units` are those of a sweep's varied keys. Columns that do not fit go in a further table."""
    policies = len({row["policy"] for row in rows})
    names = [policy_text(row["policy"], [row["policy"]] * row["reference"]) for row in rows]
    labels = [*_key_columns(rows[::policies], units or {}), _column("policy", names, policies)]
    left = len(labels)
    if len({row.get("seeds") for row in rows}) > 1:
        labels.append(_column("seeds", [str(row["seeds"]) for row in rows], policies))
    needed, spare = relevance.columns(rows, setting)
    objective = MEASURES["cost"] if MEASURES["cost"] in needed else MEASURES["energy"]
    figures = {}
    for each in needed + spare:
        spread = each in (objective, MEASURES["saving"]) and f"{each.key}_high" in rows[0]
        cells = [_figure(row, each, spread) for row in rows]
        figures[each] = _column(_heading(each, setting, spread), cells, policies)
    room = max(WIDTH + _GAP - sum(map(_width, labels)), _LEAST_ROOM)
    for part, columns in enumerate(_fitted(figures, needed, room)):
        headings, *points = zip(*labels, *columns, strict=True)
        table = new_table(*headings, left=left)
        for cells_of_point in points:
            table.add_row(*cells_of_point, end_section="\n" in "".join(cells_of_point))
        if part:
            out.print()
        print_table(table)


def print_notes(rows: list[Row], setting: Setting) -> None:
    """What the tables of these rows cannot be read without."""
    delay = MEASURES["delay"]
    if any(row[delay.key] is not None for row in rows):
        if note := relevance.delay_note(delay, setting):
            say("\n" + textwrap.fill(f"{note}.", WIDTH), console=out)
    elif any(row["mean_energy_j"] for row in rows):
        say("\nThis file was begun by a fastmec that recorded no delay.", console=out)


def _key_columns(points: list[Row], units: dict[str, str]) -> list[Column]:
    columns = [[key, *(value_text(p[key], unit) for p in points)] for key, unit in units.items()]
    stacked = [""] + [
        "\n".join(f"{column[0]} = {column[n + 1]}" for column in columns)
        for n in range(len(points))
    ]
    too_wide = sum(map(_width, columns)) > max(_WIDEST_KEYS, _width(stacked))
    return [stacked] if too_wide else columns


def _fitted(figures: dict[Measure, Column], needed: list[Measure], room: int) -> list[list[Column]]:
    """The columns of each table. Those not `needed` only fill the room that the last one has."""
    tables: list[list[Measure]] = [[]]
    for each in figures:
        if not tables[-1] or sum(_width(figures[m]) for m in [*tables[-1], each]) <= room:
            tables[-1].append(each)
        elif each in needed:
            tables.append([each])
    return [[figures[each] for each in MEASURES.values() if each in table] for table in tables]


def _column(heading: str, cells: list[str], policies: int) -> Column:
    return [heading, *("\n".join(cells[n : n + policies]) for n in range(0, len(cells), policies))]


def _heading(measure: Measure, setting: Setting, spread: bool) -> str:
    heading, unit = measure.heading.replace(" ", "\n"), relevance.unit_of(measure, setting)
    if measure.series.units in ("J", COST) and measure.per == "slot":
        return heading + (f"\n({unit}/slot)" if unit else "\nper slot")
    return f"{heading}\n({unit})" if unit and (spread or unit != "%") else heading


def _figure(row: Row, measure: Measure, spread: bool) -> str:
    if row[measure.key] is None:
        return "-"
    mean, high = measure.scale * row[measure.key], row[f"{measure.key}_high"] if spread else None
    if measure.per == "run":
        return f"{math.ceil(mean):,}"
    if measure.unit == "%":
        form = "z,.1f"
    elif measure.unit == "Mbit/s" and (mean == 0 or 10 <= mean < 1e9):
        form = ",.0f"
    else:
        form = ",.2f" if 1 <= mean < 1e9 or mean == 0 else "#.3g"
    half = "" if high is None else f" ± {measure.scale * high - mean:{form}}"
    return f"{mean:{form}}{half}" + "%" * (measure.unit == "%" and not spread)


def _width(column: Column) -> int:
    return _GAP + max(cell_len(line) for cell in column for line in cell.split("\n"))
