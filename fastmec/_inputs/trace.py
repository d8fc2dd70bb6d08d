"""A request trace: from rows of time, user and task to the requests of each slot."""

import dataclasses
from typing import NamedTuple

import numpy as np
import polars as pl

from fastmec._errors import InputError
from fastmec._inputs import windows
from fastmec._inputs.times import SECOND, SLOT_HEADERS, Times, describe, read_bound, read_times
from fastmec._inputs.types import Trace
from fastmec._scenario import limits, units
from fastmec._scenario.tables import TraceSettings
from fastmec._tables.columns import Role, describe_choice
from fastmec._tables.names import number_by_name, warn_of_lookalikes
from fastmec._tables.quantities import is_blank
from fastmec._tables.table import Report, Table

USER_HEADERS = "user uid client customer ue subscriber 用户"
TASK_HEADERS = (
    "task app application item service function func model content object movie video program "
    "任务 应用 服务"
)
_ROLES = (
    Role(
        "time",
        "timestamp ts datetime unixtime unixtimestamp epoch epochtime arrival arrivaltime "
        f"requesttime eventtime starttime submittime createdat 时间 时间戳 {SLOT_HEADERS}",
        "t date when start created second seconds minute minutes hour day 日期",
        units.SECONDS,
        required=True,
    ),
    Role("user", USER_HEADERS, "device account vehicle host ip clientip who u", required=True),
    Role(
        "task",
        TASK_HEADERS,
        "tasktype job software image file obj product key url resource",
        required=True,
    ),
    Role("date", "日期"),  # for times of day that have their date in a column of its own
)
_MANY_EMPTY_SLOTS = 100_000


class NamedTrace(NamedTuple):
    trace: Trace
    slots: int
    users: pl.Series  # their names, by number
    tasks: pl.Series
    start: Times  # one tick: when slot 0 begins


def read_trace(settings: TraceSettings, slot_length: float, report: Report) -> NamedTrace:
    table = Table("trace", settings, _ROLES, report)
    table.note(describe_choice({key: table.headers[key] for key in ("time", "user", "task")}))
    _drop_incomplete(table)
    times = read_times(table, settings)
    users, user = number_by_name(table.frame["user"])
    tasks, task = number_by_name(table.frame["task"])
    table.close()
    requests = pl.DataFrame({"time": times.ticks, "user": user, "task": task})
    complete = len(requests)
    requests = _within_range(table, requests, times, settings)
    in_range = len(requests)
    requests = _busiest(_busiest(requests, "task", settings.top_tasks), "user", settings.top_users)
    if len(requests) < complete:
        requests, users = _renumbered(requests, "user", users)
        requests, tasks = _renumbered(requests, "task", tasks)
    report.counts.update(outside_range=complete - in_range, not_busiest=in_range - len(requests))
    for kind, names, most in ("user", users, limits.MAX_USERS), ("task", tasks, limits.MAX_TASKS):
        if len(names) > most:
            raise InputError(
                f"{table.path} has {len(names):,} {kind}s, and the limit is {most:,}; "
                f"set trace.top_{kind}s"
            )
        warn_of_lookalikes(table, kind, names)
    first, last = _extent(requests)
    table.note(f"the requests run from {describe(first, times)} to {describe(last, times)}")
    start = dataclasses.replace(times, ticks=pl.Series([first]))
    requests = requests.with_columns(pl.col("time") - first)
    window = max(1, round((settings.window or slot_length) * SECOND))
    if times.unit == "slot" and settings.window:
        table.note("trace.window is not used, since the times are slot numbers")
    trace = _cut(table, requests, None if times.unit == "slot" else window, len(users), settings)
    slots = int(trace.slot[-1]) + 1
    table.note(f"{len(users):,} users, {len(tasks):,} tasks, {slots:,} slots; {_tally(report)}")
    return NamedTrace(trace, slots, users, tasks, start)


def _drop_incomplete(table: Table) -> None:
    textual = table.frame["time"].dtype == pl.String
    no_time = is_blank(pl.col("time")) if textual else pl.col("time").is_null()
    lacking = table.frame.select(no_time | pl.col("user").is_null() | pl.col("task").is_null())
    missing = lacking.to_series()
    table.report.counts.update(rows=len(missing), missing_field=int(missing.sum()))
    if missing.all():
        raise InputError(f"{table.path}: no row has all of a time, a user and a task")
    if missing.any():
        if missing.sum() > len(missing) / 2:
            first = table.place(missing.arg_true()[0])
            table.warn(f"most rows lack a time, a user or a task, first {first}; they are dropped")
        table.frame = table.frame.filter(~missing)


def _within_range(
    table: Table, requests: pl.DataFrame, times: Times, settings: TraceSettings
) -> pl.DataFrame:
    if not (settings.start or settings.end):
        return requests
    first, last = _extent(requests)
    start = read_bound("start", settings.start, times, settings) if settings.start else first
    end = read_bound("end", settings.end, times, settings) if settings.end else last + 1
    start, end = (min(max(bound, first), last + 1) for bound in (start, end))
    kept = requests.filter(pl.col("time").is_between(start, end, closed="left"))
    if kept.is_empty():
        raise InputError(
            f"{table.path}: no request lies between trace.start and trace.end; the trace runs "
            f"from {describe(first, times)} to {describe(last, times)}"
        )
    return kept


def _extent(requests: pl.DataFrame) -> tuple[int, int]:
    return requests.select(first=pl.min("time"), last=pl.max("time")).row(0)


def _busiest(requests: pl.DataFrame, kind: str, count: int | None) -> pl.DataFrame:
    if count is None:
        return requests
    numbers = requests[kind].to_numpy()
    totals = np.bincount(numbers)
    keep = np.zeros(len(totals), dtype=bool)
    keep[np.argsort(-totals, kind="stable")[:count]] = True
    return requests.filter(pl.Series(keep[numbers]))


def _renumbered(
    requests: pl.DataFrame, kind: str, names: pl.Series
) -> tuple[pl.DataFrame, pl.Series]:
    """Close the gaps that dropped users or tasks leave in the numbering."""
    numbers = requests[kind].to_numpy()
    present = np.bincount(numbers, minlength=len(names)) > 0
    places = (np.cumsum(present) - 1).astype(np.int32)
    return requests.with_columns(pl.Series(kind, places[numbers])), names.filter(pl.Series(present))


def _cut(
    table: Table, requests: pl.DataFrame, window: int | None, users: int, settings: TraceSettings
) -> Trace:
    """The requests that stand. `window` is None where the times number the slots."""
    slots = requests.select(pl.max("time")).item() // (window or 1) + 1
    cause = f"a window of {windows.describe_window(window)}" if window else "the slot numbering"

    def remedies() -> str:
        longer = f"{windows.longer_window(requests, window, users)}; " if window else ""
        return f"{longer}trace.drop_empty=true would leave out the empty slots"

    if slots > limits.MAX_SLOTS and not settings.drop_empty:
        limit = f"the limit is {limits.MAX_SLOTS:,}"
        raise InputError(f"{table.path}: {cause} gives {slots:,} slots, and {limit}; {remedies()}")
    trace, ties = windows.standing_requests(requests, window or 1, users)
    opens = np.diff(trace.slot, prepend=trace.slot[0]) > 0
    empty = slots - 1 - int(opens.sum())
    repeats = len(requests) - len(trace.slot)
    table.report.counts.update(repeated=repeats, requests=len(trace.slot), empty_windows=empty)
    if ties:
        table.note(
            f"{ties:,} times a user asked for several tasks at once; the first by name stands"
        )
    if repeats > len(requests) / 2:
        advice = windows.shorter_window(requests, window, users) if window else None
        table.warn(
            f"{cause} drops {repeats / len(requests):.0%} of the requests, since a user makes "
            f"only one a slot; {advice or 'they are too close in time for any window to part them'}"
        )
    if settings.drop_empty:
        table.note(f"left out {empty:,} empty windows")
        return dataclasses.replace(trace, slot=np.cumsum(opens, dtype=np.int64))
    if empty >= 10 * _MANY_EMPTY_SLOTS or (empty >= _MANY_EMPTY_SLOTS and empty > 0.9 * slots):
        table.warn(f"{cause} gives {slots:,} slots, of which {empty:,} are empty; {remedies()}")
    return trace


def _tally(report: Report) -> str:
    reasons = {
        "missing_field": "with a missing field",
        "outside_range": "outside the time range",
        "not_busiest": "not among the busiest",
        "repeated": "after the user's first in a window",
    }
    counts = report.counts
    dropped = ", ".join(f"{counts[key]:,} {why}" for key, why in reasons.items() if counts[key])
    stand = f"{counts['requests']:,} of {counts['rows']:,} requests stand"
    return f"{stand} (dropped: {dropped})" if dropped else stand
