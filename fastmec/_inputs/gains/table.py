"""Gains as a table: a column for each user, or a row for each slot and user."""

import re
from pathlib import Path

import numpy as np
import polars as pl

from fastmec._errors import InputError
from fastmec._inputs.gains.source import GainArray
from fastmec._inputs.times import SLOT_HEADERS
from fastmec._inputs.trace_columns import USER_HEADERS
from fastmec._memory import memory_available
from fastmec._scenario import limits
from fastmec._scenario.gain_table import GainSettings
from fastmec._tables.columns import Role, fold, matches
from fastmec._tables.contents import NUMBER, holds
from fastmec._tables.delimited import DelimitedText
from fastmec._tables.names import canonical, number_by_name
from fastmec._tables.quantities import split_fields
from fastmec._tables.rows import open_rows
from fastmec._tables.source import read_source
from fastmec._tables.table import Report, Table

_LOSSES = "pathloss loss"
_ROLES = (
    Role("slot", SLOT_HEADERS, "t time timestamp frame index"),
    Role("user", USER_HEADERS, "id name device"),
    Role("gain", f"channelgain h {_LOSSES}", "value", limits.GAIN),
)


def read_gain_table(
    settings: GainSettings, report: Report
) -> tuple[GainArray, pl.Series | None, str | None]:
    """The gains, and their users' names and their unit if the table states them."""
    assert settings.file is not None
    data, report.hashes["gains"] = read_source(settings.file)
    if settings.header_line is None and _has_no_header(open_rows(data, settings, lambda _: 0)[0]):
        settings = settings.model_copy(update={"header_line": 0})
    table = Table(settings, _ROLES, report, _suggest, data)
    table.require(["gain"])
    read = _by_slot_and_user if {"slot", "user"} <= table.headers.keys() else _by_column
    values, names, unit = read(table)
    # Workers are sent the array, so it names a DataFrame without holding it.
    label = table.path if isinstance(table.path, Path) else Path(str(table.path))
    return GainArray(label, (0, 0), (len(values), values.shape[1]), values=values), names, unit


def _suggest(table: Table) -> dict[str, str]:
    headers = table.all_headers
    if all(matches(headers, role, getattr(table.settings, role.key)) for role in _ROLES[:2]):
        return {}
    # Any column of gains will do to open it.
    others = (each for each in headers if all(role.rank(each) is None for role in _ROLES[:2]))
    return {"gain": next(filter(None, others), "")}


def _has_no_header(rows: object) -> bool:
    """Whether a text's first line is of numbers, other than 0, 1, 2, ... for the users."""
    headers = rows.headers if isinstance(rows, DelimitedText) else []
    numbers = [each for each in headers if re.fullmatch(NUMBER, each)]
    offsets = {int(each) - n if each.isdigit() else None for n, each in enumerate(numbers)}
    return 2 * len(numbers) > len(headers) and (len(offsets) > 1 or None in offsets)


def _by_column(table: Table) -> tuple[np.ndarray, pl.Series | None, str | None]:
    """The rows are taken in the file's order."""
    labels = {"", "__index_level_0__", *(table.headers.get(key, "") for key in ("slot", "user"))}
    columns = {str(n): n for n, header in enumerate(table.all_headers) if header not in labels}
    for key, n in list(columns.items()):
        if any(table.sample(n)) and not holds(table.sample(n), r"\W*\d.*|(?i:nan)"):
            table.warn(f"{table.all_headers[columns.pop(key)]!r} holds no gains, and is not used")
    if not columns:
        raise InputError(f"{table.path} has no column of gains")
    cells = table.read(columns).filter(pl.any_horizontal(pl.exclude("row").is_not_null()))
    headers = pl.Series([table.all_headers[n] for n in columns.values()])
    names = canonical(headers) if table.layout is None or table.layout.header_line else None
    if getattr(table.settings, "rows", None) == "users":
        named = "user" in table.headers and len(table.frame) == len(cells)
        names = canonical(table.frame["user"]) if named else None
    elif "user" in table.headers:
        raise InputError(
            f'{table.path} has a column of users; set gains.rows = "users" if the others are '
            "slots, or gains.slot to its column of slots"
        )
    elif "slot" in table.headers:
        slots = table.frame["slot"].cast(pl.Float64, strict=False)
        if not slots.has_nulls() and not (slots.diff() > 0).all():
            table.warn(f"each row is the next slot, though {table.headers['slot']!r} goes back")
    table.frame = cells.unpivot(index="row", value_name="gain")
    table.headers["gain"] = headers[0] if len(headers) == 1 else f"{headers[0]} to {headers[-1]}"
    values, unit = _numbers(table, headers[0])
    return values.reshape(len(columns), len(cells)).T.copy(), names, unit


def _by_slot_and_user(table: Table) -> tuple[np.ndarray, pl.Series | None, str | None]:
    table.note_columns(["slot", "user", "gain"])
    slots = table.frame["slot"].cast(pl.String).cast(pl.Float64, strict=False)
    whole = (slots.abs() < 2**53) & (slots == slots.floor())
    bad = table.reject(~whole.fill_null(False), "slot", "is not a whole slot number")
    bad |= table.reject(table.frame["user"].is_null(), "user", "is no name")
    twice = ~table.frame.select(pl.struct(slots, "user").is_first_distinct()).to_series()
    bad |= table.reject(twice & ~bad, "user", "has a gain in this slot already")
    table.drop(bad, "no row can be read; check gains.slot and gains.user")
    slot = slots.filter(~bad).cast(pl.Int64).to_numpy()
    names, user = number_by_name(table.frame["user"])
    numbers, unit = _numbers(table, table.headers["gain"])
    shape = int(np.ptp(slot)) + 1, len(names)
    if shape[0] > len(slot) or 8 * shape[0] * shape[1] > memory_available():
        raise InputError(
            f"{table.path}: {table.headers['slot']!r} spans {shape[0]:,} slots with only "
            f"{len(slot):,} rows; number the slots 0, 1, 2, ..."
        )
    values = np.full(shape, np.nan)
    values[slot - slot.min(), user.to_numpy()] = numbers
    return values, names, unit


def _numbers(table: Table, header: str) -> tuple[np.ndarray, str | None]:
    cells = split_fields(table, ["gain"])["gain"]
    written = cells["unit"].str.to_lowercase()
    name, unit = table.roles["gain"].split(header)
    in_db = fold(unit) == "db" or 2 * (written == "db").sum() > written.count()
    wrong = ~written.is_in(["", "db"] if in_db else [""])
    bad = table.reject(wrong, "gain", "has another unit than most")
    values = np.where(bad, np.nan, cells["number"].cast(pl.Float64).to_numpy())
    return values, "loss" if name in _LOSSES.split() else "db" if in_db else None
