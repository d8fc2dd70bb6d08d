"""The sites, each with a cache, a server and a backhaul: laid out, or from the user's table."""

import math
from typing import NamedTuple

import numpy as np

from fastmec._inputs.types import Inputs, SiteTable
from fastmec._kernels.support.arrays import Floats, Int32s, Int64s
from fastmec._scenario.model import Scenario
from fastmec._world.neighbours import nearest_sites
from fastmec._world.streams import generator

_CURVE_BITS = 16


class Sites(NamedTuple):
    """By cell."""

    x: Floats  # metres
    y: Floats
    names: tuple[str, ...] | None  # where a table gives them
    cache_size: Int64s
    server_cpu: Floats  # 0 at a bare base station, whose cache_size is 0 too
    backhaul_rate: Floats  # infinite if unlimited
    neighbours: Int32s  # (cell, neighbour) the sites that it forwards to, nearest first


def make_sites(scenario: Scenario, inputs: Inputs) -> Sites:
    table = inputs.sites or _laid_out(scenario, *inputs.centre)

    def column(given: Floats | None, default: float) -> np.ndarray:
        values = np.full(len(table.x), default)
        if given is not None:
            values[~np.isnan(given)] = given[~np.isnan(given)]
        return values

    server_cpu = column(table.server_cpu, float(scenario.server_cpu))
    cache_size = column(table.cache_size, scenario.cache_size).astype(np.int64)
    return Sites(
        table.x,
        table.y,
        table.names,
        np.where(server_cpu > 0, cache_size, 0),
        server_cpu,
        column(table.backhaul_rate, float(scenario.backhaul_rate or math.inf)),
        nearest_sites(table.x, table.y, scenario.forward_to),
    )


def _laid_out(scenario: Scenario, centre_x: float, centre_y: float) -> SiteTable:
    if scenario.cells == 1:
        return SiteTable(np.array([centre_x], float), np.array([centre_y], float))
    if scenario.layout == "hex":
        x, y = _lattice(scenario.cells)
    else:
        draws = generator(scenario.seed, "sites").random((2, scenario.cells))
        x, y = (draws - 0.5) * math.sqrt(scenario.cells)
    # The game visits cells in order, and is quicker if one cell's neighbours are the next one's.
    order = np.argsort(_hilbert_index(x, y), kind="stable")
    size = scenario.cell_size
    return SiteTable(centre_x + size * x[order], centre_y + size * y[order])


def _lattice(count: int) -> tuple[Floats, Floats]:
    """The points nearest the origin, 1 apart. An unfinished ring fills anticlockwise."""
    reach = math.ceil(0.61 * math.sqrt(count)) + 2
    east, slant = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    x, y = east + slant / 2, slant * math.sqrt(0.75)
    nearest = np.lexsort((np.arctan2(y, x) % math.tau, east**2 + east * slant + slant**2))[:count]
    return x[nearest], y[nearest]


def _hilbert_index(x: Floats, y: Floats) -> Int64s:
    """How far along Hilbert's space-filling curve each point lies."""
    scale = (2**_CURVE_BITS - 1) / max(np.ptp(x), np.ptp(y))
    column, row = (((axis - axis.min()) * scale).astype(np.int64) for axis in (x, y))
    index = np.zeros(len(x), np.int64)
    for bit in reversed(range(_CURVE_BITS)):
        right, upper = (column >> bit) & 1, (row >> bit) & 1
        index = 4 * index + ((3 * right) ^ upper)
        # In a lower quadrant the curve is mirrored in a diagonal.
        column, row = np.where(upper, (column, row), (row ^ -right, column ^ -right))
    return index
