"""Which columns of a trace are which, judged by their names and their first cells."""

import itertools
import re

from fastmec._inputs.time_column import DATE_AND_ZONE, TIME, free_columns, suggest_time
from fastmec._scenario import limits
from fastmec._scenario.tables import TraceSettings
from fastmec._tables.columns import UNUSED, Role, fold, matches
from fastmec._tables.contents import CLOCK, DATE, MOMENT, NUMBER, WHOLE, holds
from fastmec._tables.table import Table

USER_HEADERS = "user uid client customer ue subscriber 用户"
TASK_HEADERS = (
    "task app application item service function func model content object movie video program "
    "任务 应用 服务"
)
_VAGUE_TASK_HEADERS = "tasktype job software image file obj product key url resource csuristem"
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
    Role("task", TASK_HEADERS, _VAGUE_TASK_HEADERS),
    *DATE_AND_ZONE,
    COUNT,
    SIZE,
)
# With queues, a request may have its own. These follow the order of the fields of `Trace`.
OWN_VALUES = (
    Role("input_size", "input upload uploadsize requestsize 输入大小", "", limits.INPUT_SIZE),
    Role("cycles", "cpucycles taskcycles megacycles gigacycles mcycles gcycles", "", limits.CYCLES),
    Role("deadline", "taskdeadline", "", limits.DURATION),
)


def suggest_columns(table: Table, settings: TraceSettings) -> dict[str, str]:
    """Columns for the roles that names alone do not settle. `UNUSED` leaves a role empty."""
    headers = table.all_headers
    found = {"software_size": UNUSED}
    if not any(holds(table.sample(n), WHOLE) for n in matches(headers, COUNT, None)):
        found["count"] = UNUSED
    for role in OWN_VALUES:
        cells = [cell for n in matches(headers, role, None) for cell in table.sample(n)]
        if role.key in table.roles and holds(cells, rf"{DATE}|{CLOCK}|[^\d\s.+-].*"):
            found[role.key] = UNUSED
    if table.layout and table.layout.is_access_log:
        time = next(n for n in range(len(headers)) if holds(table.sample(n), MOMENT))
        found |= {"user": headers[time - 3], "time": headers[time], "task": headers[time + 2]}
    elif len(headers) == 1:
        found["task"] = headers[0]
    if settings.requests_per_slot or (settings.time is None and _is_wide(table)):
        found |= {"time": UNUSED, "date": UNUSED, "zone": UNUSED}
    else:
        or_else = ", or trace.requests_per_slot if there is none"
        found |= suggest_time(table, settings.time or found.get("time"), or_else)
    if not (settings.task or "task" in found or matches(headers, table.roles["task"], None)):
        raise table.column_error(
            'no column is plainly the task (trace.task = "none" would draw them); set trace.task'
        )
    return found


def _is_wide(table: Table) -> bool:
    """Whether it has a column for each period, in place of one of times."""
    named = {*matches(table.all_headers, TIME, None)} & {*free_columns(table)}
    if named or (table.layout and not table.layout.header_line):
        return False
    return any(holds(table.sample(n), f"{NUMBER}|-") for n in period_columns(table.all_headers)[:1])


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
