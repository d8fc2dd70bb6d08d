"""Movement as a table: a row for each time, user and position."""

import math
import re

import numpy as np
import polars as pl

from fastmec._errors import InputError
from fastmec._inputs import positions
from fastmec._inputs.positions import Placements, look_like_degrees
from fastmec._inputs.time_column import DATE_AND_ZONE, TIME_HEADERS, suggest_time
from fastmec._inputs.times import ANY_TIME, SECOND, SLOT_HEADERS, read_times
from fastmec._inputs.trace_columns import USER_HEADERS
from fastmec._inputs.tracks import sumo
from fastmec._inputs.tracks.types import Tracks
from fastmec._scenario.city_tables import MovementSettings
from fastmec._tables.columns import UNUSED, Role, quoted
from fastmec._tables.encoding import to_utf8
from fastmec._tables.quantities import drop_incomplete, read_quantities
from fastmec._tables.table import Report, Table

_ROLES = (
    Role(
        "time",
        f"{TIME_HEADERS} gpstime simtime timesteptime {SLOT_HEADERS}",
        "t date when second seconds minute minutes 日期",
        ANY_TIME,
    ),
    Role(
        "user",
        f"{USER_HEADERS} vehicle veh node taxi cab car bus person pedestrian 车辆",
        "id name device agent driver track trajectory mmsi u",
    ),
    *positions.ROLES,
    *DATE_AND_ZONE,
    Role("end_time", "stoptime 结束时间"),
)
# Well-known tables with no header: the lines above their rows, their columns in order, and a note.
_LAYOUTS = {
    "GeoLife": (6, "latitude longitude - - - - time", "lines 1 to 6 are no positions"),
    "the ONE simulator": (1, "time user x y", "line 1 gives bounds, and is no position"),
    "T-Drive": (0, "user time longitude latitude", "taxi, time, longitude and latitude"),
    "MobFogSim": (0, "time - x y", "seconds, heading, x, y and speed"),
}
_HEAD_BYTES = 2**14
_BOUNDS = re.compile(r"([-\d.eE]+[ \t]+){5,7}[-\d.eE]+\s*\n(\S+[ \t]+){3}\S+ *$", re.M)


def shape(head: str, settings: MovementSettings, report: Report) -> tuple[int, str]:
    """How many lines are likely above the rows, and the table's layout if it is well known."""
    fits = {
        "GeoLife": not report.as_released and re.match(r'.*\n"?WGS 84', head),
        "the ONE simulator": not report.as_released and _BOUNDS.match(head),
        "T-Drive": not settings.time and re.match(r"\d+,2008-02-0\d [\d:]+(,[\d.]+){2}\n", head),
        "MobFogSim": not settings.time and _is_mobfogsim(head),
    }
    if not settings.header_line and (name := next(filter(fits.get, fits), "")):
        return _LAYOUTS[name][0], name
    return 1 if settings.header_line is None else settings.header_line, ""


def head_of(data: bytes) -> str:
    """The marks of formats are ASCII, which this leaves whole in any encoding."""
    text = data[:_HEAD_BYTES].decode("ascii", "ignore").replace("\0", "")
    return re.sub("\r+\n|\r", "\n", text) if "\r" in text else text


def read_rows(
    settings: MovementSettings, data: bytes, files: pl.Series, options: Placements, report: Report
) -> Tracks:
    """Without a column of users, the file's name is the user.

    `files` has that name, or one for each row if files are joined. Their lines have lost their
    numbers, so a row that needs a message is then an error.
    """
    table, joined = _open(settings, data, report), len(files) > 1
    if joined and len(files) != len(table.frame):
        raise InputError("not every line is a row")
    table.frame = table.frame.with_columns(file=files if joined else pl.lit(files[0]))
    table.require(["time"])
    placement = positions.choose(table, options, required=True)
    used = [key for key in ("time", "user", *placement) if key in table.headers]
    beside = [table.headers.get(key, "") for key in ("date", "zone")]
    unused = table.note_columns([*used, "end_time"], beside)
    if prefixes := [p for p in sumo.table_prefixes(table) if settings.user in (None, f"{p}id")]:
        sumo.tidy_table(table, prefixes)
    rows = len(table.frame)
    if drop_incomplete(table, used, usual_share=1 if joined else 0) and joined:
        raise InputError("a row lacks a field")
    if table.skips_bad:  # first, so that the times are read for the rows that stay
        unknown = np.isnan(sum(read_quantities(table, placement).values()))
        table.drop(pl.Series(unknown), "no position can be read; check its columns")
    # A stay's end is a row too. Ends come first, since the next stay may start at that time.
    end = pl.col("end_time" if "end_time" in table.headers else "time")
    starts = table.frame.with_columns(stays=(end != pl.col("time")).fill_null(False))
    ends = starts.filter("stays").with_columns(time=end, stays=False)
    table.frame = pl.concat([ends, starts], how="vertical_relaxed")
    times, place = read_times(table, settings), read_quantities(table, placement)
    if joined and not times.dated and (times.ticks > 10**8 * SECOND).n_unique() > 1:
        raise InputError("only some files may count from 1970")
    if prefixes and "x" in place and not settings.x and look_like_degrees(*place.values()):
        place = {"latitude": place["y"], "longitude": place["x"]}
        table.note("SUMO's x and y are read as degrees; for metres, set movement.x")
    else:
        positions.check(table, place)
    users = table.frame["user" if "user" in used else "file"].cast(pl.String)
    if unused and not {"user", "end_time"} & table.headers.keys():
        steps = times.ticks.diff().filter(users == users.shift()).to_numpy()
        if len(steps) and ((steps == 0).mean() > 0.4 or steps.min() < 0 < steps.max()):
            table.warn(
                "with no column of users it is read as one user, yet its times repeat or go back; "
                f"if one of {quoted(unused)} tells users apart, set movement.user"
            )
    report.counts["movement_missing_field"] = rows - table.frame["row"].n_unique()
    first_zero = ""
    for row in np.flatnonzero(np.hypot(*place.values()) == 0)[:1].tolist():
        name = table.frame["file"][row]
        first_zero = f"in the file {name!r}" if joined else f"in {name}, {table.place(row)}"
    return Tracks(users, times, place, table.frame["stays"].to_numpy(), first_zero)


def _open(settings: MovementSettings, data: bytes, report: Report) -> Table:
    top, layout = shape(head_of(data), settings, report)
    if layout and (path := settings.file):
        data = b"\n" * top + to_utf8(data, settings)[0].split(b"\n", top)[-1]
        keys = enumerate(_LAYOUTS[layout][1].split(), start=1)
        unset = {key: str(n) for n, key in keys if getattr(settings, key, "") is None}
        settings = settings.model_copy(update=unset | {"header_line": 0, "encoding": None})
        report.notes.append(f"{path.name}: read as {layout}'s: {_LAYOUTS[layout][2]}")

    def suggest(table: Table) -> dict[str, str]:
        found = {} if settings.longest_gap else {"end_time": UNUSED}
        for prefix in sumo.table_prefixes(table)[:1]:
            found |= {"user": f"{prefix}id", "x": f"{prefix}x", "y": f"{prefix}y"}
        times = {"zone": UNUSED} if report.as_released else suggest_time(table, settings.time)
        return found | times

    return Table(settings, _ROLES, report, suggest, data)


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
