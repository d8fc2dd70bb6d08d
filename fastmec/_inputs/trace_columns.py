"""Which columns of a trace are which, judged by their names and their first cells."""

import itertools
import re

from fastmec._inputs.times import ANY_TIME, SLOT_HEADERS
from fastmec._scenario import limits
from fastmec._scenario.tables import TraceSettings
from fastmec._tables.columns import UNUSED, Role, fold, matches
from fastmec._tables.contents import CLOCK, DATE, EPOCH, MOMENT, NUMBER, OFFSET, WHOLE, holds
from fastmec._tables.table import Table

USER_HEADERS = "user uid client customer ue subscriber 用户"
TASK_HEADERS = (
    "task app application item service function func model content object movie video program "
    "任务 应用 服务"
)
TIME = Role(
    "time",
    "timestamp ts datetime unixtime unixtimestamp epoch epochtime arrival arrivaltime "
    f"requesttime eventtime starttime submittime createdat 时间 时间戳 {SLOT_HEADERS}",
    "t date when start created second seconds minute minutes hour day 日期",
    ANY_TIME,
)
COUNT = Role("count", "counts requests requestcount numrequests invocations calls hits 次数")
SIZE = Role(
    "software_size",
    "size objectsize objsize filesize contentsize modelsize imagesize appsize 大小",
    "bytes length contentlength scbytes",
    limits.SOFTWARE_SIZE,
)
ROLES = (
    TIME,
    Role("user", USER_HEADERS, "device account vehicle host ip clientip cip who u"),
    Role(
        "task",
        TASK_HEADERS,
        "tasktype job software image file obj product key url resource csuristem",
        required=True,
    ),
    # A time may have its date or its zone in a column of its own.
    Role("date", "日期"),
    Role("zone", "tz timezone utcoffset"),
    COUNT,
    SIZE,
)
# With queues, a request may have its own. These follow the order of the fields of `Trace`.
OWN_VALUES = (
    Role("input_size", "inputbytes upload uploadsize requestsize 输入大小", "", limits.INPUT_SIZE),
    Role("cycles", "cpucycles taskcycles megacycles gigacycles mcycles gcycles", "", limits.CYCLES),
    Role("deadline", "taskdeadline", "", limits.DURATION),
)
_ZONE_NAME = r"[A-Z]{1,4}T\]?|[A-Z][a-z]+/[A-Z]\w+"


def suggest_columns(table: Table, settings: TraceSettings) -> dict[str, str]:
    """Columns for the roles that names alone do not settle. `UNUSED` leaves a role empty."""
    headers = table.all_headers
    named = {key: getattr(settings, key) for key in ("user", "task", "count", "software_size")}
    taken = {n for key, name in named.items() for n in matches(headers, table.roles[key], name)}
    found = dict.fromkeys(["zone", "software_size"], UNUSED)
    if not any(holds(table.sample(n), WHOLE) for n in matches(headers, COUNT, None)):
        found["count"] = UNUSED
    for role in OWN_VALUES:
        cells = [cell for n in matches(headers, role, None) for cell in table.sample(n)]
        if role.key in table.roles and holds(cells, rf"{DATE}|{CLOCK}|\D{{5,}}"):
            found[role.key] = UNUSED
    if table.layout and table.layout.is_access_log:
        time = next(n for n in range(len(headers)) if holds(table.sample(n), MOMENT))
        found |= {"user": headers[time - 3], "time": headers[time], "task": headers[time + 2]}
    elif len(headers) == 1:
        found["task"] = headers[0]
    if settings.requests_per_slot:
        return found | {"time": UNUSED, "date": UNUSED}
    if settings.time is None and "time" not in found:
        found |= _time_column(table, [n for n in range(len(headers)) if n not in taken])
    for time in matches(headers, TIME, settings.time or found.get("time"))[:1]:
        for index in (*matches(headers, table.roles["zone"], None), time + 1):
            if holds(table.sample(index), f"{OFFSET}|{_ZONE_NAME}") and index not in taken:
                found["zone"] = headers[index]
    return found


def period_columns(headers: list[str]) -> list[int]:
    """The columns of a trace that has one for each period: numbered evenly, or dated."""
    for form in DATE, CLOCK:
        if len(found := [n for n, each in enumerate(headers) if re.fullmatch(form, each)]) > 1:
            return found
    parts = {n: re.fullmatch(r"(\D*)(\d{1,18})(?:\.0+)?", each) for n, each in enumerate(headers)}
    numbers = {n: int(part[2]) for n, part in parts.items() if part and _names_a_period(part[1])}
    steps = {later - earlier for earlier, later in itertools.pairwise(numbers.values())}
    return list(numbers) if len(steps) == 1 and min(steps) > 0 else []


def _names_a_period(prefix: str) -> bool:
    return fold(prefix) in ("", "min", "m", "h", "d", "week") or TIME.rank(prefix) is not None


def _time_column(table: Table, free: list[int]) -> dict[str, str]:
    """The best name wins, unless it holds something else and another column holds the times."""
    headers = table.all_headers
    named = [n for n in matches(headers, TIME, None) if n in free]
    familiar = [n for n in free if TIME.rank(headers[n]) is not None]
    dated = [n for n in free if holds(table.sample(n), MOMENT)]
    dated += [n for n in familiar if holds(table.sample(n), EPOCH)]
    if not named and not dated:
        dated = [n for n in free if holds(table.sample(n), DATE)]
    if not named:
        if table.layout is None or table.layout.header_line:
            periods = period_columns(headers)
            if periods and all(holds(table.sample(n), f"{NUMBER}|-") for n in periods[:1]):
                return {"time": UNUSED}
        if len(dated) != 1:
            raise table.column_error(
                "no column is plainly the time; set trace.time, or trace.requests_per_slot if "
                "there is none"
            )
        return {"time": headers[dated[0]]}
    fitting = [n for n in named if n in dated] or named
    if len(fitting) > 1:
        return {}  # the error names them
    best = fitting[0]
    rivals = [n for n in dated if n != best]
    rivals += [n for n in named if n != best]
    if best not in dated and rivals and _is_no_time(table, best, rivals[0], rivals[0] in familiar):
        best, rivals = rivals[0], [best]
    elif best not in dated:
        rivals += [n for n in familiar if n != best and TIME.rank(headers[n]) in (0, 1)]
    if rivals:
        table.warn_of_rival("time", headers[best], headers[rivals[0]])
    return {"time": headers[best]} if headers.count(headers[best]) == 1 else {}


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
