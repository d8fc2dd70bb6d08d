"""A file's times as whole nanoseconds, so that no rounding moves a request between windows."""

import math
from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from fastmec._errors import InputError
from fastmec._scenario import units
from fastmec._scenario.fields import Quantity
from fastmec._scenario.tables import TimeSettings
from fastmec._tables import dates
from fastmec._tables.columns import fold
from fastmec._tables.contents import CLOCK, OFFSET, holds
from fastmec._tables.quantities import split_fields
from fastmec._tables.table import Table

SECOND = 10**9
ANY_TIME = Quantity(units.SECONDS, -math.inf, math.inf)
SLOT_HEADERS = "slot timeslot slotid slotindex slotnumber slotno step timestep tick round 时隙"
_NANOSECONDS = {"ns": 1, "100ns": 100, "us": 10**3, "ms": 10**6, "s": SECOND, "min": 60 * SECOND}
_NANOSECONDS |= {"h": 3600 * SECOND, "d": 86400 * SECOND, "slot": 1}
_EPOCH_SECONDS = (10**8, 4 * 10**9)  # 1973 to 2096
_RECENT_SECONDS = 8 * 10**8  # 1995; an earlier time since 1970 may well be something else
_TICKS_TO_1970 = 116_444_736 * 10**9, 621_355_968 * 10**9  # in 100 ns: Windows', and .NET's
_SPREADSHEET_DAYS = (30_000, 60_000)  # 1982 to 2064
_ELAPSED = r"(?:(\d{1,4}):)?(\d{1,5}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)"
_LIMIT = 4.5e18  # nanoseconds; differences must fit in int64 too


@dataclass(frozen=True)
class Times:
    ticks: pl.Series  # nanoseconds, or slot numbers
    unit: str | None  # what a number in the column counts; None for dates
    dated: bool  # whether the ticks count from 1970
    date_order: str | None = None
    origin: int = 0  # the number in the column that is tick 0


def read_times(table: Table, settings: TimeSettings) -> Times:
    """A time for each row of `frame`, from which on_bad = "skip" drops the rows that have none."""
    column, complain = table.frame["time"], lambda row, why: table.error(row, "time", why)
    if column.dtype == pl.Duration:
        return Times(column.cast(pl.Duration("ns")).cast(pl.Int64), "s", False)
    if column.dtype.is_temporal():
        column = column.cast(pl.Datetime("us")) if column.dtype == pl.Date else column
        table.refuse(column.dt.epoch("s").abs() > _LIMIT / SECOND, "time", "is out of range")
        rows = pl.int_range(len(column), eager=True)
        return Times(dates.since_1970(column, rows, settings, complain), None, True)
    head = column[:100].to_list() if table.skips_bad else [column[0]]
    ends = head if table.skips_bad else [column[0], column[-1]]
    compact = not settings.time_unit and 2 * sum(map(dates.is_compact_date, ends)) > len(ends)
    if 2 * sum(map(_is_number, head)) > len(head) and not compact and not settings.time_format:
        return _numeric_times(table, settings)
    if "date" in table.headers and holds(head, CLOCK):
        _drop(table, table.reject(table.frame["date"].is_null(), "time", "has no date beside it"))
        column = table.frame["date"].cast(pl.String) + " " + table.frame["time"]
        table.note(f"times are joined with the dates in {table.headers['date']!r}")
    elif (ticks := _elapsed(column, head)) is not None and not settings.time_format:
        _drop(table, table.reject(ticks.is_null(), "time", "is no [days:]hours:minutes:seconds"))
        table.note("times are read as [days:]hours:minutes:seconds")
        return Times(ticks.drop_nulls(), "s", True)
    elif holds(head, CLOCK):
        table.note("times have no date, so all are read as of one day")
    if "zone" in table.headers:
        column = _with_offsets(table, column, settings)
    ticks, order = dates.read_dates(column, settings, complain)
    _drop(table, table.reject(ticks.is_null(), "time", dates.why_unreadable(settings)))
    if order and not settings.date_order:
        table.note(f"dates are read as {dates.ORDERS[order]}, the only order that fits them")
    return Times(ticks.drop_nulls(), None, True, order)


def _elapsed(column: pl.Series, head: list[str]) -> pl.Series | None:
    """In nanoseconds, if they are times of day that run past midnight: 24:00:00 or 1:00:00:01."""
    late = r"^(2[4-9]|[3-9]\d|\d{3,}|.*:.*):.*:"
    if not (holds(head, _ELAPSED) and column.str.contains(late).any()):
        return None
    parts = column.str.replace(",", ".").str.extract_groups(f"^{_ELAPSED}$").struct.unnest()
    days, hours, minutes = (part.cast(pl.Int64, strict=False) for part in parts[:, :3])
    rest = (parts[:, 3].cast(pl.Float64, strict=False) * SECOND).round().cast(pl.Int64)
    return ((days.fill_null(0) * 24 + hours) * 60 + minutes) * 60 * SECOND + rest


def _drop(table: Table, bad: pl.Series) -> None:
    table.drop(bad, f"no time can be read; check {table.kind}.time")


def _with_offsets(table: Table, times: pl.Series, settings: TimeSettings) -> pl.Series:
    """Times with the zones from a column of their own. One zone for all shifts no request."""
    zones, header = table.frame["zone"], table.headers["zone"]
    if zones.drop_nulls().n_unique() < 2 or times.str.contains(r":\d\d.* ?([+-]\d\d|Z$)").any():
        return times
    offsets = zones.str.extract(f"^{OFFSET}$").replace(["Z", "UTC", "GMT"], "+0000")
    if offsets.count() == zones.count() and not settings.time_format:
        table.note(f"times are joined with the zones in column {header!r}")
        return times + (" " + offsets).fill_null("")
    if not settings.time_zone:
        table.warn(f"the zones in {header!r} differ, but are not used; set {table.kind}.time_zone")
    return times


def read_bound(key: str, text: str, times: Times, settings: TimeSettings) -> int:
    """`start` or `end` in ticks: a time as in the file, or a length from its start."""

    def complain(_: int, problem: str) -> InputError:
        return InputError(f"{settings.table}.{key}: {text!r} {problem}")

    parts = units.split_quantity(text) if _is_number(text) else None
    if parts and not (times.dated and dates.is_compact_date(text)):
        try:
            number = units.parse_exact(text, units.SECONDS, settings.decimal)
        except InputError as error:
            raise InputError(f"{settings.table}.{key}: {error}") from None
        if parts[2] and times.unit != "slot":
            return int(str(times.ticks.min())) + round(number * SECOND)
        if not parts[2] and times.unit:
            return round((number - times.origin) * _NANOSECONDS[times.unit])
    elif times.dated:
        usual = {"date_order": times.date_order, "time_format": None}
        own = [settings] if settings.time_format else []
        for each in *own, settings.model_copy(update=usual):
            ticks, _ = dates.read_dates(pl.Series([text]), each, complain)
            if ticks.count():
                return int(ticks[0])
    wanted = "a slot number" if times.unit == "slot" else "a number" if times.unit else "a date"
    raise complain(0, f"does not fit the file's times; give {wanted}")


def describe(tick: int, times: Times) -> str:
    if times.dated:
        return str(pl.from_epoch(pl.Series([tick]), "ns")[0])
    return f"{times.origin + Decimal(tick) / _NANOSECONDS[times.unit or 's']:f}"


def _is_number(text: str) -> bool:
    parts = units.split_quantity(text)
    return parts is not None and any(units.read_digits(parts[0], mark) for mark in ".,")


def _numeric_times(table: Table, settings: TimeSettings) -> Times:
    numbers, own = table.frame["time"], None
    whole = numbers.cast(pl.Int64, strict=False)
    if whole.has_nulls():
        cells = split_fields(table, ["time"])["time"]
        _drop(table, cells["number"].is_null())
        cells = cells.drop_nulls("number")
        numbers, written = cells["number"], cells["unit"]
        table.refuse(written != written[0], "time", "has another unit than the first time")
        if written[0] and not (own := _unit_named(written[0])):
            raise table.error(0, "time", "has no unit of time")
        whole = numbers.cast(pl.Int64, strict=False)
    rough = (numbers if whole.has_nulls() else whole).cast(pl.Float64)
    words = {fold(table.headers["time"]), table.unit("time").lower().rstrip("s")}
    in_header = "slot" if words & set(SLOT_HEADERS.split()) else _unit_named(table.unit("time"))
    stated = own or settings.time_unit or in_header
    unit = stated or _unit_by_size(table, rough, settings)
    scale = _NANOSECONDS[unit]
    origin = _origin(whole, unit) if stated and not whole.has_nulls() else 0
    if max(abs(float(str(end)) - origin) for end in (rough.min(), rough.max())) > _LIMIT / scale:
        problem = f"is out of range as a time in {unit}; set {settings.table}.time_unit"
        table.refuse((rough - origin).abs() > _LIMIT / scale, "time", problem)
    if not whole.has_nulls():
        ticks = (whole - origin if origin else whole) * scale
    elif unit == "slot":
        table.refuse(rough != rough.round(), "time", "is not a whole slot number")
        ticks = rough.cast(pl.Int64)
    else:
        billionths = _billionths(numbers)
        table.refuse(billionths.is_null(), "time", "is not a number")
        ticks = pl.select(pl.lit(billionths) * scale // SECOND).to_series().cast(pl.Int64)
        if scale > SECOND:  # a second is no finite decimal of a day: round to the millisecond
            ticks = (ticks + 500_000) // 10**6 * 10**6
    dated = unit != "slot" and (ticks >= _EPOCH_SECONDS[0] * SECOND).all() and unit != "d"
    if dated and whole.has_nulls() and numbers.str.contains(r"^\d\.\d{1,5}E\+").all():
        table.warn(f"times such as {table.frame['time'][0]} have lost digits in a spreadsheet")
    meaning = "slot numbers" if unit == "slot" else f"in {unit}"
    since = " since 1970" if dated and not origin else ""
    table.note(f"times are {meaning}{since} ({settings.table}.time_unit)")
    if "date" in table.headers and not dated and table.frame["date"].n_unique() > 1:
        table.warn(f"the times are plain numbers, so {table.headers['date']!r} is not used")
    return Times(ticks, unit, dated, origin=origin)


def _origin(times: pl.Series, unit: str) -> int:
    """What to count from, so that a clock that began long before 1970 fits in nanoseconds."""
    first = int(str(times.min()))
    if first * _NANOSECONDS[unit] <= _LIMIT:
        return 0
    known = (ticks * 100 // _NANOSECONDS[unit] for ticks in _TICKS_TO_1970)
    return next((each for each in known if 0 <= (first - each) * _NANOSECONDS[unit] <= _LIMIT), 0)


def _billionths(numbers: pl.Series) -> pl.Series:
    exact = numbers.cast(pl.Decimal(38, 9), strict=False)
    if exact.has_nulls():  # older versions of Polars read no exponent here
        plain = numbers.map_elements(lambda text: f"{Decimal(text):.9f}", pl.String)
        exact = plain.cast(pl.Decimal(38, 9), strict=False)
    return exact.to_physical()


def _unit_named(word: str) -> str | None:
    scale = units.unit_scale(word, units.SECONDS) if word else None
    return next((name for name, size in units.SECONDS.units.items() if size == scale), None)


def _unit_by_size(table: Table, times: pl.Series, settings: TimeSettings) -> str:
    """Times since 1970 show their unit by their size. Other numbers are in the base unit."""
    low, high, key = float(str(times.min())), float(str(times.max())), f"{table.kind}.time_unit"
    seconds = {unit: _NANOSECONDS[unit] / SECOND for unit in ("s", "ms", "us", "ns")}
    for unit, scale in seconds.items():
        if not (_EPOCH_SECONDS[0] <= low * scale and high * scale <= _EPOCH_SECONDS[1]):
            continue
        if high * scale < _RECENT_SECONDS:
            year = 1970 + int(low * scale / 31_556_952)
            if unit == "ns":
                doubt = f"in Windows' ticks, or in nanoseconds since 1970, which gives {year}"
                raise table.error(0, "time", f'may be {doubt}; set {key} to "100ns" or "ns"')
            table.warn(f"times in {unit} since 1970 fall in {year}; if not, set {key}")
        return unit
    for unit, scale in seconds.items():
        fits = (times * scale).is_between(*_EPOCH_SECONDS)
        # Most of the span is one jump between a 0, or milliseconds, and epoch seconds.
        if fits.sum() >= 0.5 * len(times) and (times.sort().diff() > 0.5 * (high - low)).any():
            problem = f"is not in {unit} since 1970, as most times are; mend it, or set {key}"
            table.refuse(~fits, "time", problem)
    whole = (times == times.round()).all()
    like_days = not whole or "date" in fold(table.headers["time"])
    if like_days and times.is_between(*_SPREADSHEET_DAYS).all():
        remedy = f'set {key} to "d" or "s"'
        raise table.error(0, "time", f"may be a spreadsheet's date or seconds; {remedy}")
    if whole and settings.window is None:
        distinct = times.unique().sort()
        if 2 * (distinct.diff() == 1).sum() > len(distinct):
            table.warn(f'times are read as seconds; if they number the slots, set {key} to "slot"')
    return "s"
