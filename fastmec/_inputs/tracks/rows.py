"""Movement as a table: a row for each time, user and position."""

import math
import re

import numpy as np
import polars as pl

from fastmec._inputs import positions
from fastmec._inputs.positions import Placement
from fastmec._inputs.times import ANY_TIME, SLOT_HEADERS, read_times
from fastmec._inputs.trace_columns import USER_HEADERS
from fastmec._inputs.tracks.types import Tracks
from fastmec._scenario.city_tables import MovementSettings
from fastmec._tables.columns import Role, quoted
from fastmec._tables.quantities import drop_incomplete, read_quantities
from fastmec._tables.table import Report, Table

_ROLES = (
    Role(
        "time",
        "timestamp ts datetime unixtime unixtimestamp epoch epochtime gpstime simtime "
        f"timesteptime 时间 时间戳 {SLOT_HEADERS}",
        "t date when second seconds minute minutes 日期",
        ANY_TIME,
        required=True,
    ),
    Role(
        "user",
        f"{USER_HEADERS} vehicle veh node taxi cab car bus person pedestrian 车辆",
        "id name device agent driver track trajectory mmsi u",
    ),
    *positions.ROLES,
    Role("date", "日期"),  # for times of day that have their date in a column of its own
)
_MOBFOGSIM = {"header_line": 0, "time": "1", "x": "3", "y": "4"}


def read_rows(
    settings: MovementSettings,
    source: tuple[bytes, str],
    head: str,
    name: str,
    options: tuple[Placement, Placement],
    report: Report,
) -> Tracks:
    """`head` is the start of the text, and `name` that of the user if no column has users."""
    unnamed = settings.time is None and not settings.header_line and _is_mobfogsim(head)
    settings = settings.model_copy(update=_MOBFOGSIM) if unnamed else settings
    table = Table("movement", settings, _ROLES, report, source)
    if unnamed:
        table.note("with no header, it is read as MobFogSim's: seconds, heading, x, y and speed")
    placement = positions.choose(table, options, required=True)
    used = [key for key in ("time", "user", *placement) if key in table.headers]
    unused = table.note_columns(used, [table.headers.get("date", "")])
    rows = len(table.frame)
    drop_incomplete(table, used)
    if table.skips_bad:  # first, so that the times are read for the rows that stay
        unknown = np.isnan(sum(read_quantities(table, placement).values()))
        table.drop(pl.Series(unknown), "no position can be read; check its columns")
    times, place = read_times(table, settings), read_quantities(table, placement)
    dropped = rows - len(table.frame)
    positions.check(table, place)
    if "user" in used:
        return Tracks(table.frame["user"].cast(pl.String), times, place, dropped)
    steps = np.diff(times.ticks.to_numpy())
    if unused and len(steps) and ((steps == 0).mean() > 0.4 or steps.min() < 0 < steps.max()):
        table.warn(
            "with no column of users it is read as one user, yet its times repeat or go back; if "
            f"one of {quoted(unused)} tells users apart, set movement.user"
        )
    return Tracks(pl.repeat(name, len(table.frame), eager=True), times, place, dropped)


def _is_mobfogsim(head: str) -> bool:
    """Five numbers a line, of which the second is a heading in radians and the last a speed."""
    rows = []
    for line in filter(str.strip, head.replace('"', "").split("\n")[:-1] or [head]):
        plain = line.replace(",", ".") if re.search("[\t;]", line) else line
        try:
            rows.append([float(field) for field in re.split(r"[\s,;]+", plain.strip())])
        except ValueError:
            if not rows:  # a header; any later line gets the table's own error
                return False
    fits = all(len(row) == 5 and abs(row[1]) <= 2 * math.pi and row[4] >= 0 for row in rows)
    return fits and any(row[1] % 1 for row in rows)
