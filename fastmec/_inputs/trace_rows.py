"""A trace's rows as single requests, from counts, columns of periods, logs and bare lists."""

import re

import numpy as np
import polars as pl

from fastmec._errors import InputError
from fastmec._inputs.trace_columns import OWN_VALUES, SIZE, period_columns
from fastmec._kernels.support.arrays import Floats
from fastmec._memory import memory_available
from fastmec._scenario.tables import TraceSettings
from fastmec._tables.columns import UNUSED
from fastmec._tables.contents import CLOCK, DATE, WHOLE, holds
from fastmec._tables.quantities import drop_incomplete, is_blank, read_quantities
from fastmec._tables.table import Table

_CELLS_AT_ONCE = 20_000_000
_BYTES_A_REQUEST = 100


def tidy_rows(table: Table, settings: TraceSettings) -> None:
    """Leaves in `frame` the rows that are requests, with `count` if one may stand for several."""
    by_period = "time" not in table.headers and not settings.requests_per_slot
    periods = period_columns(table.all_headers) if by_period else []
    if by_period and not periods:
        raise InputError(f"{table.path}: without times, trace.requests_per_slot must be set")
    if settings.task != UNUSED:
        table.require(["task"])
    beside = [table.headers[key] for key in ("date", "zone") if key in table.headers]
    keys = "time", "user", "task", "count", "software_size", *(role.key for role in OWN_VALUES)
    unused = table.note_columns(keys, beside + [table.all_headers[index] for index in periods])
    if table.layout and table.layout.is_access_log and settings.task is None:
        table.note("read as a web server's access log, with each path as a task")
        path = pl.col("task").str.extract(r"^(?:[A-Z]+ +)?([^\s]+)").replace("-", None)
        table.frame = table.frame.with_columns(task=path)
    if settings.requests_per_slot and table.layout and table.all_headers == ["1"]:
        table.note(f"read as a list with no header, from {table.frame['task'][0]!r:.60}")
    if periods:
        for index in periods[0] - 1, periods[-1] + 1:
            header = dict(enumerate(table.all_headers)).get(index)
            if header in unused and holds(table.sample(index), WHOLE):
                table.warn(f"{header!r} is not used; if it is a period, head it as the others are")
        _gather(table, periods, settings)
    needed = [key for key in ("time", "user", "task") if key in table.headers]
    table.report.counts["rows"] = len(table.frame)
    table.report.counts["missing_field"] = drop_incomplete(table, needed, usual_share=0.5)
    if "task" not in table.headers:
        table.frame = table.frame.with_columns(task=pl.lit(""))
    if "count" in table.headers:
        _read_counts(table)


def repeats(table: Table) -> np.ndarray:
    """Each row's index, once for every request that it counts."""
    counts = table.frame["count"].to_numpy()
    if (total := counts.sum(dtype=float)) * _BYTES_A_REQUEST > memory_available():
        raise InputError(
            f"{table.path}: the counts add up to {total:,.0f} requests, too many for the free "
            'memory; cut the file down, or set trace.count = "none" to take each row as one'
        )
    return np.repeat(np.arange(len(counts)), counts)


def software_sizes(table: Table, task: pl.Series, tasks: int) -> Floats:
    """The largest size that each task's rows give, or NaN."""
    sizes = read_quantities(table, ["software_size"])["software_size"]
    largest = np.full(tasks, np.nan)
    np.fmax.at(largest, task.to_numpy(), sizes)
    if varied := len(np.unique(task.to_numpy()[sizes < largest[task.to_numpy()]])):
        table.note(f"{varied:,} of {tasks:,} tasks have several sizes; the largest is used")
    if unknown := np.count_nonzero(np.isnan(largest)):
        table.warn(f"no size for {unknown:,} of {tasks:,} tasks; the scenario gives theirs")
    return largest


def own_values(table: Table) -> dict[str, Floats]:
    """By row, what requests have of their own; NaN where one takes its task's."""
    values = read_quantities(table, [role.key for role in OWN_VALUES if role.key in table.headers])
    for key, column in values.items():
        given = f"{np.isfinite(column).sum():,} of {len(column):,} rows give their own {key}"
        table.note(f'{given}, in place of the task\'s; trace.{key} = "none" would not')
    return values


def warn_of_unused_sizes(table: Table) -> None:
    for index, header in enumerate(table.all_headers):
        unused = SIZE.rank(header) is not None and header not in table.headers.values()
        if unused and any(cell[:1].isdigit() for cell in table.sample(index)):
            table.warn(
                f"{header!r} is not used, and the tasks' sizes are drawn; to use it, "
                f'set trace.software_size = "{header}"'
            )
            return


def _gather(table: Table, periods: list[int], settings: TraceSettings) -> None:
    """A row for each cell of the periods' columns that is neither empty nor 0."""
    headers = {str(index): table.all_headers[index] for index in periods}
    first, last = table.all_headers[periods[0]], table.all_headers[periods[-1]]
    dated = bool(re.fullmatch(f"{DATE}|{CLOCK}", first))
    # Unless settings give the periods a length, each is a slot.
    if not (settings.window if dated else settings.time_unit):
        times = {key: str(place) for place, key in enumerate(headers)}
        table.headers["time"] = "slot"
    else:
        times = {key: text if dated else re.sub(r"^\D*", "", text) for key, text in headers.items()}
        table.headers["time"] = "the header"
    width, cells = max(1, _CELLS_AT_ONCE // len(table.frame)), []
    for start in range(0, len(periods), width):
        part = table.read({str(index): index for index in periods[start : start + width]})
        part = part.unpivot(index="row", variable_name="time", value_name="count")
        cells.append(part.filter(~is_blank(pl.col("count")) & (pl.col("count") != "0")))
    filled = pl.concat(cells).with_columns(pl.col("time").replace_strict(times, default=None))
    rows = table.frame.drop("count", strict=False)
    table.frame = filled.join(rows, on="row", maintain_order="left")
    table.headers["count"] = f"{first} to {last}"
    if table.frame.is_empty():
        raise InputError(f"{table.path}: every count is 0, from column {first!r} to {last!r}")
    table.note(
        f"the columns {first!r} to {last!r} count the requests of each period; in {len(rows):,} "
        f"rows, {len(table.frame):,} cells have any, and each is a row below"
    )


def _read_counts(table: Table) -> None:
    """A row with no count is one request."""
    cells = table.frame.select(pl.when(~is_blank(pl.col("count"))).then("count")).to_series()
    count = cells.fill_null("1").cast(pl.Float64, strict=False).fill_null(-1)
    unfit = ~count.is_between(0, 1e15) | (count != count.floor())
    problem = 'is no count of requests (trace.count = "none" ignores the column)'
    bad = table.reject(unfit, "count", problem)
    zero = count == 0
    table.report.counts.update(bad_value=int(bad.sum()), zero_count=int(zero.sum()))
    table.frame = table.frame.with_columns(count=count)
    table.drop(bad | zero, 'no count is above 0; set trace.count = "none"')
    if zero.any() and getattr(table.settings, "count", None) is None:
        table.warn(
            f"{table.headers['count']!r} is read as each row's number of requests, and is 0 in "
            f'{zero.sum():,} rows; set trace.count to that column, or to "none" to keep them'
        )
    table.frame = table.frame.cast({"count": pl.Int64})
