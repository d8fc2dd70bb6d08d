"""A site table: where each base station is, and optionally its cache, server and backhaul."""

import numpy as np
import polars as pl

from fastmec._inputs import positions
from fastmec._inputs.attributes import CPU_HEADERS, read_values
from fastmec._inputs.outliers import outlying
from fastmec._inputs.positions import DEGREES, METRES, Plane
from fastmec._inputs.types import SiteTable
from fastmec._kernels.support.arrays import Floats
from fastmec._scenario import limits
from fastmec._scenario.city_tables import SiteTableSettings
from fastmec._tables.columns import Role
from fastmec._tables.names import canonical
from fastmec._tables.quantities import blank_cells
from fastmec._tables.table import Report, Table

_ROLES = (
    Role("name", "site bs basestation station mast tower 名称 基站", "id cell server"),
    *positions.ROLES,
    Role("cache_size", "cache cachecapacity storage storagesize 缓存", "disk", limits.CACHE_SIZE),
    Role("server_cpu", f"{CPU_HEADERS} edgecpu", "clock", limits.SERVER_CPU),
    Role(
        "backhaul_rate",
        "backhaul backhaulcapacity backhaulbandwidth backhaulspeed backhaulr",  # as in shapefiles
        "",
        limits.BIT_RATE,
    ),
)
_EQUIPMENT = "cache_size", "server_cpu", "backhaul_rate"


def read_site_table(settings: SiteTableSettings, report: Report) -> tuple[SiteTable, Plane]:
    table = Table(settings, _ROLES, report)
    placement = positions.choose(table, (METRES, DEGREES), required=True)
    if "backhaul_rate" in table.headers:  # A backhaul with no limit is read as blank at first.
        unlimited = pl.col("backhaul_rate").str.contains("(?i)^(unlimited|inf|infinity)$")
        table.frame = table.frame.with_columns(
            pl.when(~unlimited).then("backhaul_rate"), unlimited=unlimited
        )
    values = read_values(table, placement + _EQUIPMENT)
    if "backhaul_rate" in values:
        values["backhaul_rate"][table.frame["unlimited"].arg_true().to_numpy()] = np.inf
    place = {key: values.pop(key) for key in placement}
    positions.check(table, place)
    blank = blank_cells(table, placement[0]) & blank_cells(table, placement[1])
    table.reject(blank, placement[0], "is no position; each site needs one")
    kept = ~np.isnan(place[placement[0]])
    table.drop(pl.Series(~kept), "no position can be read; check its columns")
    place, values = ({key: each[key][kept] for key in each} for each in (place, values))
    table.check_count(len(table.frame), limits.MAX_CELLS, "site")
    plane = positions.plane_around(table.kind, place)
    x, y = plane.in_metres(settings, place)
    _describe(table, plane, x, y, values)
    names = None
    if "name" in table.headers:  # They only label cells, so they may repeat or be missing.
        numbers = pl.int_range(len(x), eager=True).cast(pl.String)
        names = tuple(canonical(table.frame["name"]).fill_null(numbers))
    return SiteTable(x, y, names, **values), plane


def _describe(table: Table, plane: Plane, x: Floats, y: Floats, values: dict[str, Floats]) -> None:
    table.report.counts["site_table_rows"] = len(x)
    far = outlying(x, y)
    extent = f"{np.ptp(x[~far]):,.0f} m by {np.ptp(y[~far]):,.0f} m"
    table.note(f"{len(x):,} sites, in the file's order, over {extent}")
    if plane.origin is not None:
        latitude, longitude = plane.origin
        table.note(f"x and y are metres east and north of {latitude:.6f}, {longitude:.6f}")
    if shared := len(x) - pl.DataFrame({"x": x, "y": y}).n_unique():
        effect = "which without shadowing serves all their users"
        table.note(f"sites at the position of an earlier one, {effect}: {shared:,}")
    bare = values.get("server_cpu", np.ones(len(x))) == 0
    for marked, which in (
        (far, "far from the rest, near which no users are drawn"),
        (bare, "with no server, which run and cache nothing"),
    ):
        if marked.any():
            first = table.place(int(marked.argmax()))
            table.note(f"sites {which}: {marked.sum():,}, first {first}")
    for key, column in values.items():
        table.warn_of_blanks(key, np.where(bare, 0, column) if key == "cache_size" else column)
