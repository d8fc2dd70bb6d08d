"""Dates and times of day in their usual spellings."""

import calendar
import datetime
import re
import zoneinfo
from collections.abc import Callable
from typing import NamedTuple

import polars as pl

from fastmec._errors import InputError
from fastmec._scenario.tables import TimeSettings
from fastmec._tables.contents import CLOCK, holds

Complaint = Callable[[int, str], InputError]  # from a row and what is wrong with its value

_CLOCK = re.compile(
    r"(?<!\d)\d\d?:\d\d(?P<seconds>:\d\d(?P<fraction>[.,]\d+)?)?(?P<half>\s*[AP]M\b)?"
    r"(?:(?P<gap>\s*(?:UTC|GMT)?)(?P<offset>[+-]\d\d(?::?\d\d)?)|(?P<utc>\s*(?:Z|UTC|GMT)\b))?",
    re.I | re.A,
)
_COMPACT = re.compile(r"(?:19|20)\d{6}(?:([T _-]?)(\d\d|\d{4}|\d{6}))?(Z?)", re.A)
_NUMERIC_DATE = re.compile(r"(\d\d?)[/.-] ?(\d\d?)[/.-] ?(\d{4}|\d\d)(?!\d)", re.A)
_MONTHS = "january february march april may june july august september october november december"
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
_WORDS = dict.fromkeys(_MONTHS.split(), "%B") | {name[:3]: "%b" for name in _MONTHS.split()}
_WORDS |= dict.fromkeys(_WEEKDAYS.split(), "%A") | {day[:3]: "%a" for day in _WEEKDAYS.split()}
_FILLERS = {"t", "at", "of", "st", "nd", "rd", "th"}
ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
_ZONE_NAME = r"\b([A-Z]{1,4}T|UTC|MSK|[+-]\d{4})\b"
_MAX_SPELLINGS = 200
_YEARS = (-45 * 10**14, 45 * 10**14)  # in microseconds: 1827 to 2112, so spans fit in nanoseconds


class Dates(NamedTuple):
    nanoseconds: pl.Series  # since 1970, in UTC where the zone is known; null where unreadable
    order: str | None  # of day, month and year, where it had to be settled
    repeated: int  # times in the hour that a clock change repeats


class _Spelling(NamedTuple):
    pattern: str
    zoned: bool


def read_dates(texts: pl.Series, settings: TimeSettings, complain: Complaint) -> Dates:
    """Each round takes its pattern from the first unread value, and reads all that match it."""
    texts = _tidied(texts, settings)
    if "%Z" in (settings.time_format or ""):
        _check_zone_names(texts, settings, complain)
    order = settings.date_order
    unread = texts.to_frame("text").with_row_index("index")
    done: list[pl.DataFrame] = []
    first_rows: dict[bool, int] = {}
    repeated = 0
    for _ in range(_MAX_SPELLINGS):
        if unread.is_empty():
            break
        index, text = unread.row(0)
        if order is None and not settings.time_format and _NUMERIC_DATE.match(text):
            order = _settle_order(texts, settings.table, complain)
        spelling = _spelling(text, order, settings)
        moments = _parse(unread["text"], spelling)
        if spelling is None or moments is None or moments.count() == 0:
            if settings.on_bad != "skip":
                break
            shape = pl.col("text").str.replace_all(r"\d", "0")
            unread = unread.filter(shape != shape.first())
            continue
        first_rows.setdefault(spelling.zoned, index)
        if not spelling.zoned and settings.time_zone:
            moments, twice = localize(moments, unread["index"], settings, complain)
            repeated += twice
        done.append(unread.select("index", time=moments.dt.epoch("ns")).drop_nulls())
        unread = unread.filter(moments.is_null())
    if len(first_rows) > 1 and not settings.time_zone:
        problem = f"has no time zone, though others do; set {settings.table}.time_zone"
        raise complain(first_rows[False], problem)
    if len(done) == 1 and len(done[0]) == len(texts):
        return Dates(done[0]["time"], order, repeated)
    times = pl.repeat(None, len(texts), dtype=pl.Int64, eager=True)
    for each in done:
        times.scatter(each["index"], each["time"])
    return Dates(times, order, repeated)


def _tidied(texts: pl.Series, settings: TimeSettings) -> pl.Series:
    if (texts.str.len_bytes() != texts.str.len_chars()).any():
        texts = texts.str.normalize("NFKC")
    if settings.time_format:
        has_comma = ",%f" in settings.time_format
        texts = _left_out(settings.time_format)[1] + texts
        return texts.str.replace(r"^(.*\d),(\d)", "$1.$2") if has_comma else texts
    if holds(texts[:100].to_list(), CLOCK):
        texts = "1970-01-01 " + texts
    if texts.str.contains("Sept|,", literal=False).any():
        texts = texts.str.replace(r"Sept\b", "Sep").str.replace(r"(:\d\d:\d\d),(\d)", "$1.$2")
    return texts


def _left_out(pattern: str) -> tuple[str, str]:
    """Polars needs the leading fields that `pattern` lacks: their pattern, and 1970's start."""
    codes = set(re.findall(r"%[-_0]?(.)", pattern))
    fields = "YyCGgFDcsxv+", "mbBhjUW", "de", "HIklRTrX"
    count = next((n for n, letters in enumerate(fields) if codes & set(letters)), len(fields))
    return "%Y %m %d %H "[: 3 * count], "".join(["1970 ", "01 ", "01 ", "00 "][:count])


def _check_zone_names(texts: pl.Series, settings: TimeSettings, complain: Complaint) -> None:
    """A name such as CST does not say which zone it is, so %Z is safe only within one zone."""
    names = texts.str.replace_all(r"\b(OCT|SAT)\b", "").str.extract(_ZONE_NAME)
    zone, expected = settings.time_zone, {names.drop_nulls().first()}
    if zone in zoneinfo.available_timezones() and names.n_unique() > 1:
        seasons = (datetime.datetime(2025, month, 1) for month in (1, 7))
        expected = {zoneinfo.ZoneInfo(str(zone)).tzname(each) for each in seasons}
    if (other := ~names.is_in([str(name) for name in expected])).any():
        raise complain(
            other.arg_true()[0],
            "names another zone than other times, and %Z cannot tell its offset; set "
            f"{settings.table}.time_zone to the one zone of them all, or write offsets for %z",
        )


def localize(
    moments: pl.Series, rows: pl.Series, settings: TimeSettings, complain: Complaint
) -> tuple[pl.Series, int]:
    """Wall-clock times in the set zone, and how many a clock change repeats (read as earlier)."""
    zone = settings.time_zone
    try:
        earlier = moments.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
    except pl.exceptions.PolarsError:
        message = f'unknown zone {zone!r}; expected one such as "Europe/Paris"'
        raise InputError(f"{settings.table}.time_zone: {message}") from None
    if (skipped := earlier.is_null() & moments.is_not_null()).any():
        raise complain(rows.filter(skipped)[0], f"does not exist in {zone}: the clocks skip it")
    certain = moments.dt.replace_time_zone(zone, ambiguous="null", non_existent="null")
    return earlier, certain.null_count() - earlier.null_count()


def is_compact_date(text: str) -> bool:
    """Whether a run of digits reads as a date, as 20241115 and 20241115165750 do."""
    return bool(_COMPACT.fullmatch(text)) and _is_date(
        int(text[:4]), int(text[4:6]), int(text[6:8])
    )


def _parse(texts: pl.Series, spelling: _Spelling | None) -> pl.Series | None:
    if spelling is None:
        return None
    # To Polars a bare %f counts nanoseconds, and to Python it is a fraction of any length.
    patterns = dict.fromkeys(spelling.pattern.replace("%f", f"%{n}f") for n in (3, 6, 9))
    parsed = pl.coalesce(
        pl.col("text").str.to_datetime(pattern, time_unit="us", strict=False, cache=False)
        for pattern in patterns
    )
    plausible = pl.when(pl.col("text").dt.epoch("us").is_between(*_YEARS)).then("text")
    try:
        return texts.to_frame("text").lazy().select(parsed).select(plausible).collect().to_series()
    except pl.exceptions.PolarsError:
        return None


def why_unreadable(settings: TimeSettings) -> str:
    if settings.time_format:
        return f"does not match {settings.table}.time_format = {settings.time_format!r}"
    if settings.date_order:
        return f"is not a date with {settings.table}.date_order = {settings.date_order!r}"
    return f"is not a time in a known spelling; mend it, or set {settings.table}.time_format"


def _spelling(text: str, order: str | None, settings: TimeSettings) -> _Spelling | None:
    """The strftime pattern of one value, if it looks like a date."""
    if pattern := settings.time_format:
        zoned = bool(re.search(r"%[:#]*z|%s", pattern))
        return _Spelling(_left_out(pattern)[0] + re.sub("[.,]%f", "%.f", pattern), zoned)
    if compact := _COMPACT.fullmatch(text):
        clock = (compact[1] or "") + "%H%M%S"[: len(compact[2] or "")]
        return _Spelling(f"%Y%m%d{clock}{compact[3]}", bool(compact[3]))
    match = _CLOCK.search(text)
    date = _date_pattern(
        text[: match.start()] + "\0" + text[match.end() :] if match else text, order
    )
    if date is None or match is None:
        return _Spelling(date, False) if date else None
    half = match["half"] or ""
    clock = "%I:%M" if half else "%H:%M"
    if match["seconds"]:
        clock += ":%S"
    if match["fraction"]:
        clock += "%.f"
    clock += f"{half[:-2]}%p" if half else ""
    clock += f"{match['gap']}%#z" if match["offset"] else match["utc"] or ""
    return _Spelling(date.replace("\0", clock), bool(match["offset"] or match["utc"]))


def _date_pattern(text: str, order: str | None) -> str | None:
    tokens = re.findall(r"[0-9]+|[A-Za-z]+|.", text.replace("%", "%%"), re.S)
    words = [token.lower() for token in tokens if token.isascii() and token.isalpha()]
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    if any(word not in _WORDS and word not in _FILLERS for word in words):
        return None
    month_named = any(_WORDS.get(word) in ("%b", "%B") for word in words)
    if len(numbers) != (2 if month_named else 3):
        return None
    if len(numbers[0]) == 4:
        order = "ymd"
    elif month_named:
        order = order or "dmy"
    if order is None:
        return None
    fields = iter(order.replace("m", "") if month_named else order)
    pattern = ""
    for token in tokens:
        if token not in numbers:
            pattern += _WORDS.get(token.lower(), token)
        else:
            field = next(fields)
            pattern += "%Y" if field == "y" and len(token) == 4 else f"%{field}"
    return pattern


def _settle_order(texts: pl.Series, table: str, complain: Complaint) -> str:
    """The one order of day, month and year in which every date exists."""
    heads = texts.str.slice(0, 12).to_frame("head").with_row_index("index")
    readings: dict[str, list[tuple[int, ...]]] = {order: [] for order in ORDERS}
    rows = []
    for index, head in heads.unique("head", keep="first").sort("index").iter_rows():
        match = _NUMERIC_DATE.match(head)
        if match and any(_is_date(*_date_in(match, order)) for order in ORDERS):
            rows.append(index)
            for order in list(readings):
                date = _date_in(match, order)
                readings[order].append(date)
                if not _is_date(*date):
                    del readings[order]
            if not readings:
                raise complain(index, "is not a date in any order that fits the dates above it")
    for index, *dates in zip(rows, *readings.values(), strict=True):
        if len(set(dates)) > 1:
            meanings = " or ".join(ORDERS[order] for order in readings)
            options = " or ".join(f'"{order}"' for order in readings)
            raise complain(
                index, f"is ambiguous: it may be {meanings}; set {table}.date_order to {options}"
            )
    return next(iter(readings))


def _date_in(match: re.Match[str], order: str) -> tuple[int, ...]:
    return tuple(int(match[order.index(field) + 1]) for field in "ymd")


def _is_date(year: int, month: int, day: int) -> bool:
    return 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year or 2000, month)[1]
