"""What task tables and user tables share: a row for each, joined with a trace by name."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from fastmec._errors import InputError
from fastmec._kernels.support.arrays import Floats
from fastmec._scenario import units
from fastmec._scenario.fields import Quantity
from fastmec._tables.columns import describe_choice, listing, quoted
from fastmec._tables.names import canonical
from fastmec._tables.quantities import read_quantities, split_fields
from fastmec._tables.table import Table

_TOTALS = r"(?i)^((grand |sub)?totals?|summe|gesamt|合计|总计):?$"
# Outside these, numbers without a unit were probably not meant in base units.
_USUAL = {
    "input_size": (100, np.inf),
    "software_size": (10_000, np.inf),
    "cycles": (10_000, np.inf),
    "device_cpu": (100_000, np.inf),
    "tx_power": (0, 10),
    "cache_size": (10_000, np.inf),
    "server_cpu": (100_000, np.inf),
    "backhaul_rate": (20_000, np.inf),
}


class Attributes(NamedTuple):
    size: int
    names: pl.Series | None
    values: dict[str, Floats]  # NaN where the scenario decides


def read_values(
    table: Table, limits: Mapping[str, Quantity], size_unit: str | None = None
) -> dict[str, Floats]:
    """Those columns of `limits` that the table has, in base units."""
    if "name" in table.headers and table.frame["name"].cast(pl.String).str.contains(_TOTALS)[-1]:
        raise table.error(-1, "name", "looks like a row of totals; delete it")
    keys = [key for key in limits if key in table.headers]
    values = {}
    for key, cells in (split_fields(table, keys) if keys else {}).items():
        default = (size_unit or "") if limits[key].dimension is units.BYTES else ""
        values[key] = read_quantities(table, key, cells, limits[key], default)
        if key in _USUAL and not (default or table.unit(key)):
            _warn_if_unusual(
                table,
                key,
                values[key][(cells["unit"] == "").fill_null(False).to_numpy()],
                limits[key],
            )
    used = {key: table.headers[key] for key in ("name", *keys) if key in table.headers}
    unused = [header for header in table.all_headers if header and header not in used.values()]
    table.note(describe_choice(used) + (f"; not used: {quoted(unused)}" if unused else ""))
    return values


def _warn_if_unusual(table: Table, key: str, bare: Floats, limit: Quantity) -> None:
    bare = bare[bare > 0]
    low, high = _USUAL[key]
    if len(bare) and not low <= (typical := float(np.median(bare))) <= high:
        table.warn(
            f"{table.headers[key]!r} states no unit, so a typical {key} is "
            f"{units.format_quantity(typical, limit.dimension)}; to mean another unit, put it in "
            f"the header, as in '{key} ({limit.dimension.example.split()[-1]})'"
        )


def arrange(
    table: Table,
    values: dict[str, Floats],
    keys: tuple[str, ...],
    wanted: pl.Series | None,
    most: int,
    source: str = "trace",
) -> Attributes:
    """The rows in the file's order, or in that of `wanted`, the names in `source`.

    Says which of `keys`, the attributes that such a table can give, are left to the scenario.
    """
    kind = table.kind.removesuffix("_table")
    table.report.counts[f"{table.kind}_rows"] = len(table.frame)
    names = _names(table, kind)
    if absent := [key for key in keys if key not in values]:
        table.note(f"no column gives {' or '.join(absent)}; the scenario does")
    for key, column in values.items():
        if key in keys and (blank := np.isnan(column)).any():
            table.warn(
                f"no {key} in {blank.sum():,} of {len(blank):,} rows, first "
                f"{table.place(int(blank.argmax()))}; the scenario gives it there"
            )
    if wanted is None:
        if len(table.frame) > most:
            raise InputError(
                f"{table.path} has {len(table.frame):,} {kind}s; the limit is {most:,}"
            )
        table.note(f"{len(table.frame):,} {kind}s, in the file's order")
        return Attributes(len(table.frame), names, values)
    rows = _join(table, kind, names, wanted, source)
    joined = {key: np.append(column, np.nan)[rows] for key, column in values.items()}
    return Attributes(len(wanted), wanted, joined)


def _names(table: Table, kind: str) -> pl.Series | None:
    if "name" not in table.headers:
        return None
    names = canonical(table.frame["name"])
    table.refuse(names.is_null(), "name", f"is no name; each {kind} needs one")
    if (again := ~names.is_first_distinct()).any():
        earlier = table.place((names == names.filter(again)[0]).arg_true()[0])
        table.refuse(again, "name", f"is also on {earlier}; each {kind} needs a name of its own")
    return names


def _join(
    table: Table, kind: str, names: pl.Series | None, wanted: pl.Series, source: str
) -> np.ndarray:
    """The table's row for each of the trace's names; one past the last where it has none."""
    if names is None:
        raise InputError(
            f"{table.path}: a column of names must join it with the {source}; "
            f"set {table.kind}.name; " + listing(table.all_headers)
        )
    numbered = names.to_frame("name").with_row_index("row")
    rows = wanted.to_frame("name").join(numbered, on="name", how="left", maintain_order="left")[
        "row"
    ]
    lacking = wanted.filter(rows.is_null())
    if len(lacking) == len(wanted):
        raise InputError(
            f"{table.path} names none of the {source}'s {kind}s: it has {names[0]!r:.60} where "
            f"the {source} has {wanted[0]!r:.60}; check {table.kind}.name and {source}.{kind}"
        )
    table.report.counts[f"{kind}s_not_in_table"] = len(lacking)
    if len(lacking):
        table.warn(
            f"lacks {len(lacking):,} of the {source}'s {len(wanted):,} {kind}s, such as "
            f"{lacking[0]!r:.60}; the scenario gives their values"
        )
    if spare := len(names) - rows.count():
        table.note(
            f"{spare:,} of its {len(names):,} {kind}s are not in the {source}, and are left out"
        )
    return rows.fill_null(len(names)).to_numpy()
