"""SUMO's floating car data (--fcd-output): every vehicle's and person's position at each step."""

import math
import re
from array import array
from pathlib import Path
from xml.parsers import expat

import numpy as np
import polars as pl

from fastmec._errors import InputError
from fastmec._inputs.positions import ROLES, look_like_degrees
from fastmec._inputs.tracks.types import LATEST_SECONDS, Tracks, in_seconds
from fastmec._tables.source import OWN_LOADING
from fastmec._tables.table import Report, Table

MARK = re.compile(r"\A(?!.*<(kml|gpx)\b)\s*<[?!a-zA-Z]", re.S)
_GEO = re.compile(rb'<fcd-output\.geo\s+value="true"')  # in the settings that SUMO writes on top
_KINDS = "vehicle", "person", "container"
_LONGEST_TAG_BYTES = 2**22


def read_sumo(path: Path, data: bytes, degrees: bool, report: Report) -> Tracks:
    """`data` is UTF-8. x and y are degrees if the file, their look or `degrees` says so."""
    parser, numbers = expat.ParserCreate("utf-8"), dict[tuple[str, str], int]()
    users, rows, now = array("q"), array("d"), math.nan
    blank_lines = data[: len(data) - len(text := data.lstrip())].count(b"\n")

    def fault(line: float, problem: str) -> InputError:
        return InputError(f"{path}, line {line + blank_lines:.0f}: {problem}")

    def read_element(tag: str, values: dict[str, str]) -> None:
        nonlocal now
        try:
            if tag == "timestep":
                now = _seconds(values["time"])
            elif tag in _KINDS and not math.isnan(now):
                rows.extend((now, float(values["x"]), float(values["y"]), parser.CurrentLineNumber))
                users.append(numbers.setdefault((tag, values["id"]), len(numbers)))
        except (KeyError, ValueError) as error:
            problem = "has no" if isinstance(error, KeyError) else "has a bad number:"
            raise fault(parser.CurrentLineNumber, f"this <{tag}> {problem} {error}") from None

    parser.StartElementHandler = read_element
    try:
        # Expat takes quadratic time over one long tag, and cannot be interrupted meanwhile.
        for start in range(0, len(text), _LONGEST_TAG_BYTES):
            reached, piece = parser.CurrentByteIndex, text[start : start + _LONGEST_TAG_BYTES]
            parser.Parse(piece)
            if parser.CurrentByteIndex == reached and len(piece) == _LONGEST_TAG_BYTES:
                raise fault(parser.CurrentLineNumber, "this XML tag is megabytes long")
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise fault(error.lineno, f"the XML is damaged or cut short ({cause})") from None
    if all(kind == "container" for kind, _ in numbers):
        raise InputError(
            f"{path} is XML, but has no <timestep> with a <vehicle> or <person>; SUMO writes "
            f"those with --fcd-output. For other XML, {OWN_LOADING}"
        )
    kinds = [(name, kind == "person", kind == "container") for kind, name in numbers]
    things = pl.DataFrame(kinds, ["user", "person", "container"], orient="row")
    names = _names(things, path.name, report).gather(np.array(users))
    time, x, y, lines = np.array(rows).reshape(-1, 4)[names.is_not_null().to_numpy()].T
    degrees = degrees or bool(_GEO.search(data, 0, 2**16)) or look_like_degrees(x, y)
    place = {"latitude": y, "longitude": x} if degrees else {"x": x, "y": y}
    ranges = {role.key: role.quantity for role in ROLES if role.quantity}
    for key, values in place.items():
        if (wrong := ~((ranges[key].least <= values) & (values <= ranges[key].most))).any():
            raise fault(lines[wrong][0], f"{values[wrong][0]:g} is no {key}")
    return Tracks(names.drop_nulls(), in_seconds(time), place, np.zeros(len(x), np.bool_))


def table_prefixes(table: Table) -> list[str]:
    """If a table is SUMO's, how its headers begin: in one way, or from xml2csv in one a kind."""
    headers = set() if table.report.as_released else set(table.all_headers)
    if "timestep_time" not in headers and not {"angle", "lane", "slope"} <= headers:
        return []
    prefixes = *(f"{kind}_" for kind in _KINDS), ""
    return [each for each in prefixes if {f"{each}id", f"{each}x", f"{each}y"} <= headers]


def tidy_table(table: Table, prefixes: list[str]) -> None:
    """Leaves in `frame` what the XML gives. SUMO heads the rows of every kind as the first's."""
    form = re.compile(f"({'|'.join(prefixes)})(id|x|y|type|edge)")
    columns = {name: n for n, name in enumerate(table.all_headers) if form.fullmatch(name)}
    cells = table.read(columns).filter(pl.col("row").is_in(table.frame["row"].implode()))

    def merged(pattern: str) -> pl.Expr:
        return pl.coalesce(pl.col(f"^{pattern}$"), pl.lit(None, pl.String))

    # Only vehicles are on lanes, and all else is on an edge.
    walks = merged(".*edge").is_not_null() & merged(".*type").ne_missing("DEFAULT_VEHTYPE")
    walks |= merged(".*type").eq_missing("DEFAULT_PEDTYPE")
    boxed = merged(".*type").str.contains("(?i)container").fill_null(False)
    fields = {key: form.fullmatch(header) for key, header in table.headers.items()}
    cells = cells.select(
        person=walks | merged("person_id").is_not_null(),
        container=boxed | merged("container_id").is_not_null(),
        **{key: merged(f"(.*_)?{field[2]}") for key, field in fields.items() if field},
    )
    users = _names(cells, table.path.name, table.report)
    table.frame = table.frame.with_columns(cells.with_columns(users))
    table.drop(users.is_null(), "no step has a vehicle or a person")


def _names(things: pl.DataFrame, label: str, report: Report) -> pl.Series:
    """Null for containers, which are no users. A person with a vehicle's id is `person <id>`."""
    user, person, container = pl.col("user"), pl.col("person"), pl.col("container")
    if count := things.filter(container)["user"].n_unique():
        report.notes.append(f"{label}: {count:,} containers are no users, and are left out")
    shared = person & user.is_in(user.filter(~person & ~container).unique().implode())
    name = pl.when(shared & (not report.as_released)).then("person " + user).otherwise(user)
    return things.select(user=pl.when(~container).then(name)).to_series()


def _seconds(text: str) -> float:
    """Plain, or as days:hours:minutes:seconds under --human-readable-time."""
    parts = zip(reversed(text.split(":", 3)), (1, 60, 3600, 86400), strict=False)
    seconds = sum(float(part) * scale for part, scale in parts)
    if not abs(seconds) <= LATEST_SECONDS:
        raise ValueError(f"{text!r:.40} is out of range")
    return seconds
