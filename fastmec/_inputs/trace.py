"""A request trace: from rows of time, user and task to the requests of each slot."""

import dataclasses
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from fastmec._errors import InputError
from fastmec._inputs import trace_rows, windows
from fastmec._inputs.times import SECOND, Times, describe, read_bound, read_times
from fastmec._inputs.trace_columns import OWN_VALUES, ROLES, suggest_columns
from fastmec._inputs.types import Trace
from fastmec._kernels.support.arrays import Floats
from fastmec._scenario import limits
from fastmec._scenario.model import Scenario
from fastmec._scenario.tables import TraceSettings
from fastmec._tables.columns import UNUSED
from fastmec._tables.names import ASSIGNED, number_by_name, warn_of_lookalikes
from fastmec._tables.table import Report, Table

_MANY_EMPTY_SLOTS = 100_000
_TOO_MANY_EMPTY_SLOTS, _TOO_MANY_SECONDS = 50_000_000, 1800
_SECONDS_A_SLOT, _SECONDS_AN_ENTRY = 1e-6, 8e-9  # of lru, for a slot and for each user or task
_DROPPED = {
    "missing_field": "with a missing field",
    "bad_value": "with a bad value",
    "zero_count": "with a count of 0",
    "outside_range": "outside the time range",
    "not_busiest": "not among the busiest",
    "repeated": "after the user's first in a window",
}


class NamedTrace(NamedTuple):
    trace: Trace
    slots: int
    users: pl.Series  # the users' names, by number
    tasks: pl.Series | None  # None where the scenario draws them
    start: Times  # one tick: when slot 0 begins
    software_bytes: Floats | None = None  # by task


def read_trace(scenario: Scenario, report: Report) -> NamedTrace:
    settings, slot_length = scenario.trace, scenario.slot_length
    for role in () if scenario.queues else OWN_VALUES:
        if getattr(settings, role.key) not in (None, UNUSED):
            raise InputError(f"trace.{role.key} needs queues: set queues = true, or unset it")
    if settings.requests_per_slot and settings.time:
        raise InputError("trace.requests_per_slot replaces times: unset it, or trace.time")
    if settings.task == UNUSED and (settings.top_tasks or settings.software_size):
        raise InputError('trace.task = "none" cannot go with trace.top_tasks or .software_size')
    roles = ROLES + OWN_VALUES if scenario.queues else ROLES
    table = Table(settings, roles, report, partial(suggest_columns, settings=settings))
    requests, times, users, tasks = _read_requests(table, settings)
    if "size" not in tasks and scenario.task_table.file is None:
        trace_rows.warn_of_unused_sizes(table)
    table.close()
    complete = len(requests)
    requests = _within_range(table, requests, times, settings)
    in_range = len(requests)
    requests = _busiest(requests, "task", settings.top_tasks)
    window = 1 if times.unit == "slot" else max(1, round((settings.window or slot_length) * SECOND))
    if users is None:
        requests = windows.assign_users(requests, window)
        users = _assigned_users(table, settings, requests.select(pl.max("user")).item() + 1)
    requests = _busiest(requests, "user", settings.top_users)
    if len(requests) < complete:
        requests, kept = _renumbered(requests, "user", users.to_frame())
        requests, tasks = _renumbered(requests, "task", tasks)
        users = kept.to_series()
    first, last = _extent(requests)
    report.counts.update(outside_range=complete - in_range, not_busiest=in_range - len(requests))
    for kind, names in ("user", users), ("task", tasks["name"]):
        most = limits.MAX_USERS if kind == "user" else limits.MAX_TASKS
        table.check_count(len(names), most, kind, f"set trace.top_{kind}s")
        warn_of_lookalikes(table.path.name, kind, names)
    table.note(f"the requests run from {describe(first, times)} to {describe(last, times)}")
    start = dataclasses.replace(times, ticks=pl.Series([first]))
    requests = requests.with_columns(pl.col("time") - first)
    if times.unit == "slot" and settings.window:
        table.note("trace.window is not used, since the times are slot numbers")
    entries = len(users) + len(tasks)
    trace = _cut(table, requests, None if times.unit == "slot" else window, entries, settings)
    slots = int(trace.slot[-1]) + 1
    named = "task" in table.headers
    kinds = f"{len(tasks):,} tasks" if named else "tasks drawn from the scenario"
    table.note(f"{len(users):,} users, {kinds}, {slots:,} slots; {_tally(report)}")
    sizes = tasks["size"].to_numpy() if "size" in tasks else None
    task_names = tasks["name"].alias("trace") if named else None
    return NamedTrace(trace, slots, users, task_names, start, sizes)


def _read_requests(
    table: Table, settings: TraceSettings
) -> tuple[pl.DataFrame, Times, pl.Series | None, pl.DataFrame]:
    """The requests by time, user and task; the users' names, if any; the tasks' names and sizes."""
    trace_rows.tidy_rows(table, settings)
    counts, rows = table.report.counts, len(table.frame)
    times = None if settings.requests_per_slot else read_times(table, settings)
    if unreadable := rows - len(table.frame):
        counts["bad_value"] += unreadable
    names, task = number_by_name(table.frame["task"])
    tasks, requests, users = names.to_frame("name"), task.to_frame("task"), None
    if "software_size" in table.headers:
        tasks = tasks.with_columns(size=trace_rows.software_sizes(table, task, len(tasks)))
    requests = requests.with_columns(**trace_rows.own_values(table))
    if times:
        requests = requests.with_columns(time=times.ticks)
    if "user" in table.headers:
        users, user = number_by_name(table.frame["user"])
        requests, users = requests.with_columns(user=user), users.alias("trace")
    if "count" in table.headers and (further := table.frame["count"].sum() - len(requests)):
        counts["further_requests"] = int(further)
        if users is None:
            requests = requests[trace_rows.repeats(table)]
        else:
            counts["repeated"] = int(further)
    if times is None:
        slots = pl.int_range(len(requests), eager=True) // settings.requests_per_slot
        requests, times = requests.with_columns(time=slots), Times(slots, "slot", False)
    return requests, times, users, tasks


def _assigned_users(table: Table, settings: TraceSettings, count: int) -> pl.Series:
    message = (
        f"no column gives users, so the requests are assigned in order to {count:,}, "
        "as many as the busiest window needs"
    )
    is_wide = table.headers.get("count", "") not in ("", *table.all_headers)
    if settings.user is None and (is_wide or {*table.all_headers} - {"", *table.headers.values()}):
        table.warn(f'{message}; set trace.user to their column, or to "none" if there is none')
    else:
        table.note(message)
    return pl.int_range(1, count + 1, eager=True).cast(pl.String).alias(ASSIGNED)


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
    busiest = np.argsort(-np.bincount(requests[kind].to_numpy()), kind="stable")[:count]
    return requests.filter(pl.col(kind).is_in(busiest.tolist()))


def _renumbered(
    requests: pl.DataFrame, kind: str, names: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Close the gaps that dropped users or tasks leave in the numbering."""
    numbers = requests[kind].to_numpy()
    present = np.bincount(numbers, minlength=len(names)) > 0
    renumbered = (np.cumsum(present) - 1).astype(np.int32)
    return requests.with_columns(pl.Series(kind, renumbered[numbers])), names.filter(present)


def _cut(
    table: Table, requests: pl.DataFrame, window: int | None, entries: int, settings: TraceSettings
) -> Trace:
    """The requests that are kept. `window` is None where the times number the slots."""
    slots = requests.select(pl.max("time")).item() // (window or 1) + 1
    cause = f"a window of {windows.describe_window(window)}" if window else "the slot numbering"

    def remedies() -> str:
        longer = f"{windows.longer_window(requests, window)}; " if window else ""
        return f"{longer}trace.drop_empty=true would leave out the empty slots"

    if slots > limits.MAX_SLOTS and not settings.drop_empty:
        limit = f"the limit is {limits.MAX_SLOTS:,}"
        raise InputError(f"{table.path}: {cause} gives {slots:,} slots, and {limit}; {remedies()}")
    trace, ties = windows.kept_requests(requests, window or 1)
    opens = np.diff(trace.slot, prepend=trace.slot[0]) > 0
    empty = slots - 1 - int(opens.sum())
    kept, counts = len(trace.slot), table.report.counts
    counts.update(repeated=len(requests) - kept, requests=kept, empty_windows=empty)
    if ties:
        rule = "the first by name is kept"
        table.note(f"{ties:,} times a user asked for several tasks at once; {rule}")
    if (repeated := counts["repeated"]) > kept:
        advice = windows.shorter_window(requests, window) if window else None
        table.warn(
            f"{cause} drops {repeated / (repeated + kept):.0%} of the requests, since a "
            f"user makes only one a slot; {advice or 'no shorter window would keep many more'}; "
            'trace.user="none" would keep them all, spread over more users'
        )
    if settings.drop_empty:
        table.note(f"left out {empty:,} empty windows")
        return dataclasses.replace(trace, slot=np.cumsum(opens, dtype=np.int64))
    sparse = f"{cause} gives {slots:,} slots, of which {empty:,} are empty"
    seconds = slots * (_SECONDS_A_SLOT + _SECONDS_AN_ENTRY * entries)
    if settings.keep_empty:
        table.note(sparse)
    elif empty > 0.9 * slots and (empty >= _TOO_MANY_EMPTY_SLOTS or seconds > _TOO_MANY_SECONDS):
        unit, size = ("hours", 3600) if seconds > 7200 else ("minutes", 60)
        wait = f"{float(f'{max(seconds / size, 2):.1g}'):,.0f} {unit}"
        raise InputError(
            f"{table.path}: {sparse}, and a policy may take roughly {wait}; {remedies()}; "
            "trace.keep_empty=true would run them all"
        )
    elif empty >= 10 * _MANY_EMPTY_SLOTS or (empty >= _MANY_EMPTY_SLOTS and empty > 0.9 * slots):
        table.warn(f"{sparse}; {remedies()}")
    return trace


def _tally(report: Report) -> str:
    counts = report.counts
    dropped = ", ".join(f"{counts[k]:,} {why}" for k, why in _DROPPED.items() if counts[k])
    further = counts["further_requests"]
    kept = f"{counts['requests']:,} of {counts['rows'] + further:,} requests kept"
    kept += f", from {counts['rows']:,} rows" if further else ""
    return f"{kept} (dropped: {dropped})" if dropped else kept
