"""Which columns of a trace or a movement give the time, judged by their names and first cells."""

import itertools
import re

from fastmec._inputs.times import ANY_TIME, SLOT_HEADERS
from fastmec._tables.columns import UNUSED, Role, fold, matches
from fastmec._tables.contents import CLOCK, DATE, DAY, EPOCH, MOMENT, NUMBER, OFFSET, holds
from fastmec._tables.table import Table

TIME_HEADERS = "timestamp ts datetime unixtime unixtimestamp epoch epochtime 时间 时间戳"
TIME = Role(
    "time",
    f"{TIME_HEADERS} arrival arrivaltime requesttime eventtime starttime submittime createdat "
    + SLOT_HEADERS,
    "t date when start created second seconds minute minutes hour day 日期",
    ANY_TIME,
)
# A time may have its date or its zone in a column of its own.
DATE_AND_ZONE = Role("date", "日期"), Role("zone", "tz timezone utcoffset")
_ZONE_NAME = r"[A-Z]{1,4}T\]?|[A-Z][a-z]+/[A-Z]\w+"


def suggest_time(table: Table, chosen: str | None, or_else: str = "") -> dict[str, str]:
    """The time's column, unless it is `chosen`, and those of its date and its zone."""
    headers, free = table.all_headers, free_columns(table)
    found = {"zone": UNUSED} | ({"time": chosen} if chosen else _time_column(table, free, or_else))
    for time in matches(headers, TIME, found.get("time"))[:1]:
        for index in (*matches(headers, table.roles["zone"], None), time + 1):
            if holds(table.sample(index), f"{OFFSET}|{_ZONE_NAME}") and index in free:
                found["zone"] = headers[index]
        unnamed = time - 1 in free and re.fullmatch(r"\d+|day", fold(headers[time - 1]))
        if unnamed and holds(table.sample(time), CLOCK) and holds(table.sample(time - 1), DAY):
            found["date"] = headers[time - 1]
    return found


def free_columns(table: Table) -> list[int]:
    roles = [role for key, role in table.roles.items() if key not in ("time", "date", "zone")]
    found = (matches(table.all_headers, role, getattr(table.settings, role.key)) for role in roles)
    return sorted(set(range(len(table.all_headers))).difference(*found))


def _time_column(table: Table, free: list[int], or_else: str) -> dict[str, str]:
    """The best name wins, unless it holds something else and another column holds the times."""
    headers, role = table.all_headers, table.roles["time"]
    familiar = [n for n in free if role.rank(headers[n]) is not None]
    dated = [n for n in free if holds(table.sample(n), MOMENT)]
    named = [n for n in matches(headers, role, None) if n in free]
    if not table.report.as_released:
        named = [n for n in named if not any(_is_day_of(table, n, other) for other in free)]
    dated += [n for n in familiar if holds(table.sample(n), EPOCH)]
    if not named:
        dated = dated or [n for n in free if holds(table.sample(n), DATE)]
        named = [n for n in dated if TIME.rank(headers[n]) is not None] or dated
        if len(named) != 1:
            remedy = f"set {table.kind}.time{or_else}"
            raise table.column_error(f"no column is plainly the time; {remedy}")
    fitting = [n for n in named if n in dated] or named
    if len(fitting) > 1:
        return {}  # the error names them
    best = fitting[0]
    rivals = [n for n in dated + named if n != best]
    if best not in dated and rivals and _is_no_time(table, best, rivals[0], rivals[0] in familiar):
        best, rivals = rivals[0], [best]
    elif best not in dated:
        rivals += [n for n in familiar if n != best and role.rank(headers[n]) in (0, 1)]
    if rivals:
        table.warn_of_rival("time", headers[best], headers[rivals[0]])
    return {"time": headers[best]} if headers.count(headers[best]) == 1 else {}


def _is_day_of(table: Table, index: int, other: int) -> bool:
    """Whether a column has only the day, and the other the whole time."""
    headers, days = table.all_headers, [cell.removesuffix(".0") for cell in table.sample(index)]
    if fold(headers[index]) not in ("date", "day", "日期") or not holds(days, rf"\d\d?|{DAY}"):
        return False
    if holds(moments := table.sample(other), MOMENT):
        return 2 * sum(day in moment for day, moment in zip(days, moments, strict=True)) > len(days)
    return TIME.rank(headers[other]) == 1 and holds(days, NUMBER)


def _is_no_time(table: Table, index: int, rival: int, rival_is_familiar: bool) -> bool:
    """Whether a column holds words, or numbers that rise and fall as durations do."""
    cells = [cell for cell in table.sample(index) if cell]
    if not holds(cells, NUMBER):
        return not holds(cells, r".*\d.*")
    if fold(table.all_headers[index]) in SLOT_HEADERS.split() or holds(cells, EPOCH):
        return False
    pairs = zip(table.sample(rival), table.sample(index), strict=True)
    rows = [(at, float(n.replace(",", "."))) for at, n in pairs if at and re.fullmatch(NUMBER, n)]
    in_order = all(earlier[0] <= later[0] for earlier, later in itertools.pairwise(rows))
    falls = any(earlier[1] > later[1] for earlier, later in itertools.pairwise(sorted(rows)))
    return falls and (in_order or rival_is_familiar)
