"""Dates and times of day in their usual spellings."""

import calendar
import datetime
import re
import zoneinfo
from collections.abc import Callable

import polars as pl

from fastmec._errors import InputError, warn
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


def read_dates(
    texts: pl.Series, settings: TimeSettings, complain: Complaint
) -> tuple[pl.Series, str | None]:
    """Nanoseconds since 1970, null where unreadable, and the order of day, month and year.

    Each round takes its pattern from the first unread value, and reads all that match it.
    """
    texts = _tidied(texts, settings)
    if "%Z" in (settings.time_format or ""):
        _check_zone_names(texts, settings, complain)
    order = settings.date_order
    unread = texts.to_frame("text").with_row_index("index")
    times = pl.repeat(None, len(texts), dtype=pl.Int64, eager=True)
    first_rows: dict[bool, int] = {}
    for _ in range(_MAX_SPELLINGS):
        if unread.is_empty():
            break
        index, text = unread.row(0)
        if order is None and not settings.time_format and _NUMERIC_DATE.match(text):
            order = _settle_order(texts, settings.table, complain)
        pattern, zoned = _spelling(text, order, settings)
        moments = _parse(unread["text"], pattern) if pattern else None
        if moments is None or moments.count() == 0:
            if settings.on_bad != "skip":
                break
            shape = pl.col("text").str.replace_all(r"\d", "0")
            unread = unread.filter(shape != shape.first())
            continue
        first_rows.setdefault(zoned, index)
        rows = unread["index"]
        ticks = moments.dt.epoch("ns") if zoned else since_1970(moments, rows, settings, complain)
        times.scatter(rows, ticks)
        unread = unread.filter(moments.is_null())
    if len(first_rows) > 1 and not settings.time_zone:
        problem = f"has no time zone, though others do; set {settings.table}.time_zone"
        raise complain(first_rows[False], problem)
    return times, order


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


def since_1970(
    moments: pl.Series, rows: pl.Series, settings: TimeSettings, complain: Complaint
) -> pl.Series:
    """In nanoseconds. Times that state no zone are in the one that is set, or else in UTC."""
    if not (zone := settings.time_zone) or getattr(moments.dtype, "time_zone", None):
        return moments.dt.epoch("ns")
    try:
        earlier = moments.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
    except pl.exceptions.PolarsError:
        message = f'unknown zone {zone!r}; expected one such as "Europe/Paris"'
        raise InputError(f"{settings.table}.time_zone: {message}") from None
    if (skipped := earlier.is_null() & moments.is_not_null()).any():
        raise complain(rows.filter(skipped)[0], f"does not exist in {zone}: the clocks skip it")
    certain = moments.dt.replace_time_zone(zone, ambiguous="null", non_existent="null")
    if (count := certain.null_count() - earlier.null_count()) and settings.file:
        repeated = f"{count:,} times are in an hour that the clocks repeat"
        warn(f"{settings.file.name}: {repeated}; read as the earlier")
    return earlier.dt.epoch("ns")


def is_compact_date(text: str) -> bool:
    """Whether a run of digits reads as a date, as 20241115 and 20241115165750 do."""
    return bool(_COMPACT.fullmatch(text) and _is_date(*map(int, (text[:4], text[4:6], text[6:8]))))


def _parse(texts: pl.Series, pattern: str) -> pl.Series | None:
    # To Polars a bare %f counts nanoseconds, and to Python it is a fraction of any length.
    patterns = dict.fromkeys(pattern.replace("%f", f"%{n}f") for n in (3, 6, 9))
    parsed = pl.coalesce(
        pl.col("text").str.to_datetime(each, time_unit="us", strict=False, cache=False)
        for each in patterns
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


def _spelling(text: str, order: str | None, settings: TimeSettings) -> tuple[str, bool]:
    """The strftime pattern of one value, empty unless it is a date, and whether it has a zone."""
    if pattern := settings.time_format:
        zoned = bool(re.search(r"%[:#]*z|%s", pattern))
        return _left_out(pattern)[0] + re.sub("[.,]%f", "%.f", pattern), zoned
    if compact := _COMPACT.fullmatch(text):
        clock = (compact[1] or "") + "%H%M%S"[: len(compact[2] or "")]
        return f"%Y%m%d{clock}{compact[3]}", bool(compact[3])
    if (match := _CLOCK.search(text)) is None:
        return _date_pattern(text, order), False
    date, half = _date_pattern(_CLOCK.sub("\0", text, count=1), order), match["half"] or ""
    clock = "%I:%M" if half else "%H:%M"
    clock += ":%S%.f" if match["fraction"] else ":%S" if match["seconds"] else ""
    clock += f"{half[:-2]}%p" if half else ""
    clock += f"{match['gap']}%#z" if match["offset"] else match["utc"] or ""
    return date.replace("\0", clock), bool(match["offset"] or match["utc"])


def _date_pattern(text: str, order: str | None) -> str:
    tokens = re.findall(r"[0-9]+|[A-Za-z]+|.", text.replace("%", "%%"), re.S)
    words = [token.lower() for token in tokens if token.isascii() and token.isalpha()]
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    month_named = any(_WORDS.get(word) in ("%b", "%B") for word in words)
    if len(numbers) != (2 if month_named else 3) or {*words} - {*_WORDS, *_FILLERS}:
        return ""
    order = "ymd" if len(numbers[0]) == 4 else order
    if order is None and not month_named:
        return ""
    fields = iter(each for each in order or "dmy" if each != "m" or not month_named)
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
        if (match := _NUMERIC_DATE.match(head)) is None:
            continue
        read = {order: tuple(int(match[order.index(f) + 1]) for f in "ymd") for order in ORDERS}
        if possible := [order for order, date in read.items() if _is_date(*date)]:
            rows.append(index)
            readings = {order: readings[order] for order in possible if order in readings}
            for order, dates in readings.items():
                dates.append(read[order])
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


def _is_date(year: int, month: int, day: int) -> bool:
    return 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year or 2000, month)[1]
