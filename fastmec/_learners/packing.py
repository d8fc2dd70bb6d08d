"""Turns a network's values into caches, each within its own cell's size."""

import numpy as np

from fastmec._kernels.caches.filling import fill_cells, pack_cells
from fastmec._kernels.caches.knapsack import pack_rows
from fastmec._kernels.caches.large_knapsack import search_for
from fastmec._kernels.support.arrays import Bools, Floats, Int64s
from fastmec._policies.planner import Planner
from fastmec._policies.protocol import Setup
from fastmec._world.sites import where_loading_matters


def loading_matters(setup: Setup) -> bool:
    """In any cell, since a site table may give each its own backhaul."""
    in_a_cell = where_loading_matters(setup.scenario, setup.cell_backhaul_rate).any()
    return setup.scenario.loading_matters or bool(in_a_cell)


def planner_for(setup: Setup) -> Planner | None:
    if not loading_matters(setup):
        return None
    cells = (setup.cell_cache_size, setup.cell_backhaul_rate) if setup.scenario.cells > 1 else ()
    return Planner.of(setup.scenario, setup.software_bytes, *cells)


def pack_one(values: Floats, sizes: Int64s, capacity: int, budget: int) -> tuple[Bools, bool]:
    """The best cache, and whether it is proven so."""
    chosen = np.empty((1, sizes.size), np.bool_)
    inexact = pack_rows(values[None], sizes, capacity, budget, chosen)
    return chosen[0], not inexact


def packed(values: np.ndarray, setup: Setup, cells: Int64s) -> tuple[Bools, int]:
    """The best cache for each row of values, in that row's cell; and the inexact packings."""
    caches = np.empty((1, *values.shape), np.bool_)
    sizes = setup.software_bytes
    limits = setup.cell_cache_size[cells], search_for(sizes, setup.scenario.knapsack_budget)
    inexact = pack_cells(values.astype(np.float64)[None], sizes, *limits, caches)
    return caches[0], inexact


def random_caches(setup: Setup, cells: Int64s) -> Bools:
    caches = np.zeros((1, len(cells), setup.software_bytes.size), np.bool_)
    order = setup.rng.random(caches.shape)
    fill_cells(order, setup.software_bytes, setup.cell_cache_size[cells], caches)
    return caches[0]
