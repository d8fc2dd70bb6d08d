"""What task tables and user tables share: a row for each, joined with a trace by name."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from fastmec._errors import InputError, warn
from fastmec._kernels.support.arrays import Floats
from fastmec._scenario import limits
from fastmec._scenario.tables import FileSettings
from fastmec._tables.names import ASSIGNED, canonical
from fastmec._tables.quantities import read_quantities
from fastmec._tables.table import Report, Table

CPU_HEADERS = "cpu cpuspeed cpufreq cpufrequency 主频"
_TOTALS = r"(?i)^((grand |sub)?totals?|summe|gesamt|合计|总计):?$"


class Attributes(NamedTuple):
    size: int
    names: pl.Series | None
    values: dict[str, Floats]  # NaN where the scenario decides


def read_values(table: Table, wanted: Sequence[str]) -> dict[str, Floats]:
    """Those of the `wanted` columns that the table has, in base units."""
    named = "name" in table.headers and len(table.frame) > 1
    if named and table.frame["name"].cast(pl.String).str.contains(_TOTALS)[-1]:
        last = table.frame["row"].shift(-1).is_null()
        table.reject(last, "name", "looks like a row of totals; delete it")
        table.frame = table.frame.filter(~last)
    earlier = table.report.counts[f"{table.kind}_bad_cells"]
    values = read_quantities(table, [key for key in wanted if key in table.headers])
    table.note_columns(["name", *values])
    skipped = table.report.counts[f"{table.kind}_bad_cells"] - earlier
    cells = len(values) * len(table.frame)
    table.report.check_skipped(table.settings, skipped, cells, table.first_bad)
    return values


def arrange(
    table: Table, values: dict[str, Floats], keys: Sequence[str], wanted: pl.Series | None
) -> Attributes:
    """The rows in the file's order, or in that of `wanted`, the names in another file.

    Says which of `keys`, the attributes that such a table can give, are left to the scenario.
    """
    kind = table.kind.removesuffix("_table")
    table.report.counts[f"{table.kind}_rows"] = len(table.frame)
    names, values = _distinct_rows(table, kind, values)
    if absent := [key for key in keys if key not in values]:
        table.note(f"no column gives {' or '.join(absent)}; the scenario does")
    for key, column in values.items():
        if key in keys:
            table.warn_of_blanks(key, column)
    count = len(table.frame)
    if wanted is None:
        table.check_count(count, limits.MAX_TASKS if kind == "task" else limits.MAX_USERS, kind)
        table.note(f"{count:,} {kind}s, in the file's order")
        return Attributes(count, names, values)
    if wanted.name == ASSIGNED:
        table.note(f"the trace names no users, so its {len(wanted):,} take the first rows in order")
        if count < len(wanted):
            share = f"{count:,} of the {len(wanted):,} users needed"
            table.warn(f"has {share}; the scenario gives the others")
        rows = np.minimum(np.arange(len(wanted)), count)
    elif names is None:
        remedy = f"set {table.kind}.name"
        raise table.column_error(f"a column of names must join it with the {wanted.name}; {remedy}")
    else:
        compare_names(table.settings, names, wanted, table.report)
        rows = wanted.replace_strict(names, np.arange(count), default=count).to_numpy()
    # Whoever has no row takes the one past the last.
    joined = {key: np.append(column, np.nan)[rows] for key, column in values.items()}
    return Attributes(len(wanted), wanted, joined)


def _distinct_rows(
    table: Table, kind: str, values: dict[str, Floats]
) -> tuple[pl.Series | None, dict[str, Floats]]:
    """Leaves one row for each name, in `frame` too, and gives the names and values of those."""
    if "name" not in table.headers:
        return None, values
    names = canonical(table.frame["name"])
    nameless = table.reject(names.is_null(), "name", f"is no name; each {kind} needs one")
    again = ~names.is_first_distinct() & ~nameless
    if again.any():
        rows = pl.DataFrame({"name": names} | values, nan_to_null=True)
        differs = again & rows.select(pl.struct(pl.all()).is_first_distinct()).to_series()
        if differs.any():
            earlier = table.place((names == names.filter(differs)[0]).arg_true()[0])
            problem = f"is also on {earlier}, with other values; give each {kind} a name of its own"
            table.reject(differs, "name", problem)
        if (same := again & ~differs).any():
            table.report.counts[f"{table.kind}_repeated_rows"] = int(same.sum())
            table.note(
                f"{same.sum():,} of {len(same):,} rows repeat an earlier one, first "
                f"{table.place(same.arg_true()[0])}; they are left out"
            )
    table.drop(again | nameless, f"no row has a name; check {table.kind}.name")
    kept = ~(again | nameless)
    return names.filter(kept), {key: column[kept.to_numpy()] for key, column in values.items()}


def compare_names(
    settings: FileSettings, names: pl.Series, wanted: pl.Series, report: Report
) -> None:
    """Says which of the `wanted` names a file lacks, and which of its own are spare."""
    path, lacking = settings.file, wanted.filter(~wanted.is_in(names.implode()))
    kind = "task" if settings.table == "task_table" else "user"
    source = wanted.name.replace(ASSIGNED, "trace")
    assert path is not None
    what, key, instead = "table", "name", "the scenario gives their values"
    if settings.table == "movement":
        what, key, instead = "movement", "user", "they stand still"
    if len(lacking) == len(wanted):
        raise InputError(
            f"{path} names none of the {source}'s {kind}s: it has {names[0]!r:.60} where "
            f"the {source} has {wanted[0]!r:.60}; check {settings.table}.{key} and {source}.{kind}"
        )
    report.counts[f"{kind}s_not_in_{what}"] = len(lacking)
    if len(lacking):
        share = f"{len(lacking):,} of the {source}'s {len(wanted):,} {kind}s"
        warn(f"{path.name}: lacks {share}, such as {lacking[0]!r:.60}; {instead}")
    if spare := len(names) - len(wanted) + len(lacking):
        share = f"{spare:,} of its {len(names):,} {kind}s"
        report.notes.append(f"{path.name}: {share} are not in the {source}, and are left out")
