"""Which sites serve which cells, what they hold, and so what one site adds to the others."""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s
from fastmec._kernels.support.jit import inline, lean

NO_SITE = -1


class Coverage(NamedTuple):
    """A cell earns a task's value if the site of its number holds it, or `kept` of it elsewhere."""

    reach: Int32s  # (cell, n) the sites that serve it, each once, or NO_SITE
    starts: Int64s  # (site + 1) where its cells start in `served`
    served: Int32s  # cells, by site
    kept: Floats  # by task
    caches: Bools  # (site, task)
    holders: Int32s  # (cell, task) the sites in its reach that hold the task


def empty_coverage(reach: np.ndarray, sites: int, kept: Floats) -> Coverage:
    """`reach` may repeat a site in a row."""
    reach = np.sort(reach, axis=1).astype(np.int32, order="C")
    reach[:, 1:][reach[:, 1:] == reach[:, :-1]] = NO_SITE
    cell, site = np.nonzero(reach != NO_SITE)[0], reach[reach != NO_SITE]
    order = np.argsort(site, kind="stable")
    starts = np.searchsorted(site[order], np.arange(sites + 1))
    contents = np.zeros((sites, kept.size), np.bool_), np.zeros((len(reach), kept.size), np.int32)
    return Coverage(reach, starts, cell[order].astype(np.int32), kept, *contents)


def earned_shares(coverage: Coverage, caches: Bools) -> Floats:
    """(cell, task) the share of each value that `caches` earn, where every cell has a site."""
    return np.where(caches, 1.0, coverage.kept * covered(coverage, caches))


def covered(coverage: Coverage, caches: Bools) -> Bools:
    """(cell, task) whether any site in reach holds the task."""
    return np.any(caches[coverage.reach], axis=1, where=(coverage.reach != NO_SITE)[..., None])


@inline
def span_of(coverage: Coverage, site: int) -> slice:
    """Where the cells that it serves are in `served`."""
    return slice(coverage.starts[site], coverage.starts[site + 1])


@inline
def share_added(coverage: Coverage, site: int, cell: int, task: int) -> float:
    """Of a served cell's value, the share that depends on whether this site holds the task."""
    kept = coverage.kept[task]
    no_other_holds = coverage.holders[cell, task] == coverage.caches[site, task]
    return (kept if no_other_holds else 0.0) + (1 - kept if cell == site else 0.0)


@lean
def add_up(coverage: Coverage, site: int, values: Floats | Int32s, added: Floats) -> None:
    """Fill `added` (task) with what the site adds by holding each, of `values` (cell, task)."""
    for task in range(added.size):
        added[task] = 0.0
    for cell in coverage.served[span_of(coverage, site)]:
        for task in range(added.size):
            added[task] += share_added(coverage, site, cell, task) * values[cell, task]


@lean
def add_up_paths(
    coverage: Coverage, site: int, paths: Floats, shares: Floats, added: Floats
) -> None:
    """`add_up` for each step of `paths` (cell, step, task). `shares` is scratch."""
    added[:] = 0.0
    for cell in coverage.served[span_of(coverage, site)]:
        for task in range(shares.size):
            shares[task] = share_added(coverage, site, cell, task)
        for step in range(len(added)):
            for task in range(shares.size):
                added[step, task] += shares[task] * paths[cell, step, task]


@inline
def hold(coverage: Coverage, site: int, task: int, held: bool) -> None:
    if coverage.caches[site, task] != held:
        coverage.caches[site, task] = held
        for cell in coverage.served[span_of(coverage, site)]:
            coverage.holders[cell, task] += 1 if held else -1


@lean
def hold_only(coverage: Coverage, site: int, cache: Bools) -> None:
    for task in range(cache.size):
        hold(coverage, site, task, cache[task])
