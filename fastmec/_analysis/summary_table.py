"""The rows of a run's or a sweep's summary, as tables with the columns that matter."""

import math
from collections.abc import Sequence
from typing import Any

from fastmec._analysis import relevance
from fastmec._analysis.labels import point_text, policy_text, value_text
from fastmec._display import GAP, TextBlock, TextTable, Title, column_width
from fastmec._storage.measures import COST, MEASURES, Measure, Setting

_LEAST_ROOM = 34  # With less room for figures, each point's keys go on a line above its rows.
_MILLI = 1000
# The columns that are read together, and so stay in one table.
_SIDE_BY_SIDE = (
    [MEASURES[f"{name}_share"] for name in ("offloaded", "own_site", "forwarded", "cloud")],
    [MEASURES["server_load"], MEASURES["peak_server_load"]],
)

Row = dict[str, Any]
Column = list[str]  # its heading, and a cell for each row


def summary_tables(
    rows: list[Row], setting: Setting, units: dict[str, str], width: float, every: bool = False
) -> list[TextBlock]:
    """One table of the figures that matter most, or with `every` as many tables as all need.

    `units` are those of the keys that differ between rows, as a sweep's do.
    """
    groups = relevance.by_importance(rows, setting)
    spread = groups[0][0], MEASURES["saving"]
    if every:
        groups = _every_group(rows, setting)
    figures = {m: figure_column(rows, m, setting, m in spread) for group in groups for m in group}
    if (
        all(setting("queues"))
        and not every
        and (forwarded := MEASURES["forwarded_share"]) in figures
    ):
        figures[forwarded][0] = "for-\nwarded"  # This leaves room for the hit rate.
    labels, left = label_columns(rows, units)
    if units and {row["policy"] for row in rows} == {"none"}:
        left -= 1
        del labels[left]
    titled = bool(units) and sum(map(_width, labels)) > width - _LEAST_ROOM
    if titled:
        labels, left = label_columns(rows, {})
    room = width + GAP - sum(map(_width, labels))
    tables: list[list[Measure]] = [[]]
    for group in groups:
        if not tables[-1] or sum(_width(figures[m]) for m in tables[-1] + group) <= room:
            tables[-1] += group
        elif every:
            tables.append([*group])
    blocks: list[TextBlock] = []
    for table in tables:
        columns = [figures[each] for each in MEASURES.values() if each in table]
        blocks.append(grouped(rows, labels + columns, left, units if titled else {}))
    if any(MEASURES["delay"] in table for table in tables):
        blocks += _delay_notes(rows, setting)
    return blocks


def _every_group(rows: list[Row], setting: Setting) -> list[list[Measure]]:
    needed, spare = relevance.columns(rows, setting)
    groups: dict[Measure, list[Measure]] = {}
    for each in MEASURES.values():
        if each in needed + spare:
            first = next((group[0] for group in _SIDE_BY_SIDE if each in group), each)
            groups.setdefault(first, []).append(each)
    return list(groups.values())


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
    unit, scale = relevance.unit_of(measure, setting), measure.scale
    if _in_thousandths(rows, measure, setting):
        unit, scale = f"m{unit}", _MILLI
    cells = (_figure(row, measure, scale, spread) for row in rows)
    return [_heading(measure, setting, unit, spread), *cells]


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


def _delay_notes(rows: list[Row], setting: Setting) -> list[str]:
    """What the delays of these rows cannot be read without."""
    delay = MEASURES["delay"]
    if any(row[delay.key] is not None for row in rows):
        return [f"{note}." for note in [relevance.delay_note(delay, setting)] if note]
    if any(row["mean_energy_j"] for row in rows):
        return ["This file was begun by a fastmec that recorded no delay."]
    return []


def _policies(rows: list[Row]) -> int:
    return len({row["policy"] for row in rows})


def _heading(measure: Measure, setting: Setting, unit: str, spread: bool) -> str:
    heading = relevance.saving_name(setting) if measure.per == "baseline" else measure.heading
    if "\n" not in heading:
        heading = heading.replace(" ", "\n") or measure.label
    if measure.series.units in ("J", COST) and measure.per == "slot":
        return heading + (f"\n({unit}/slot)" if unit else "\nper slot")
    return f"{heading}\n({unit})" if unit and (spread or unit != "%") else heading


def _figure(row: Row, measure: Measure, scale: float, spread: bool) -> str:
    if row[measure.key] is None:
        return "-"
    mean, high = scale * row[measure.key], row[f"{measure.key}_high"] if spread else None
    if measure.per == "run" or measure is MEASURES["under_way_at_end"]:
        return f"{math.ceil(mean):,}"
    if measure.per == "gap" or measure is MEASURES["drop_rate"]:
        form = "z,.2f"
    elif measure.unit == "%":
        form = "z,.1f"
    elif measure.unit == "Mbit/s" and (mean == 0 or 10 <= mean < 1e9):
        form = ",.0f"
    elif scale == _MILLI and mean >= 10:
        form = ",.1f" if mean < 99.95 else ",.0f"
    else:
        form = ",.2f" if 1 <= mean < 1e9 or mean == 0 else "#.3g"
    if form == "#.3g" and 1e-4 <= mean < 1:  # Its interval then has as many decimals as it has.
        form = f".{2 - math.floor(math.log10(mean))}f"
    half = "" if high is None else f" ± {scale * high - mean:{form}}"
    return f"{mean:{form}}{half}" + ("%" if measure.unit == "%" and not spread else "")


def _in_thousandths(rows: list[Row], measure: Measure, setting: Setting) -> bool:
    """With queues, small delays and energies a task are in ms and mJ. All delays share one unit."""
    if not all(setting("queues")) or measure.unit not in ("s", "J") or measure.per == "slot":
        return False
    key = MEASURES["delay"].key if measure.unit == "s" else measure.key
    return all((row[key] or 0) < 1 for row in rows)


def _width(column: Column) -> int:
    return GAP + column_width(column)
