"""The lower bound that the solver `optimal` proves, for the other solvers of a sweep too.

It bounds the cost of one slot's requests under one cache. So it holds for another solver at the
same point, policy and seed, provided that the policy chose the same caches under both.
"""

import json
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from fastmec._display import printable
from fastmec._kernels.support.arrays import Bools, Floats
from fastmec._storage.sweep_table import DONE, SweepTable

_ROUNDING = 1e-9


class SharedBounds(NamedTuple):
    bound: Floats  # by (point, seed, slot, policy), and NaN where none holds
    withheld: Bools  # by policy: whether its caches differ under some solver


def shared_bounds(table: SweepTable) -> SharedBounds:
    """Caches count as the same if every slot of every seed has the same hits and bytes loaded."""
    arrays = table.arrays
    bound, done = arrays["cost_bound"].copy(), arrays["status"] == DONE
    proven = ~np.isnan(bound[:, :, 0, 0])
    withheld = np.zeros(len(table.design.policies), np.bool_)
    for points in _differing_only_in_solver(table):
        source = max(points, key=lambda point: proven[point].sum())
        for point in (point for point in points if not proven[point].any()):
            seeds = done[point] & proven[source]
            hits, fetched, cost = (arrays[name] for name in ("hits", "fetched_bytes", "cost"))
            differs = hits[point] != hits[source]
            differs |= fetched[point] != fetched[source]
            differs |= cost[point] < (1 - _ROUNDING) * bound[source]
            unlike = differs[seeds].any(axis=(0, 1))
            bound[point, seeds] = np.where(unlike, np.nan, bound[source, seeds])
            withheld |= unlike
    return SharedBounds(bound, withheld)


def bound_note(table: SweepTable) -> str:
    """Why some solvers have no gap, if any has none."""
    if "cost_bound" not in table.arrays:
        return ""
    names = np.array(table.design.policies)[shared_bounds(table).withheld]
    if not names.size:
        return ""
    return (
        f"With {printable(', '.join(names))} the caches depend on the solver, so the lower bound "
        "holds only where they are optimal's"
    )


def _differing_only_in_solver(table: SweepTable) -> list[list[int]]:
    design, groups = table.design, defaultdict(list)
    for number in range(design.points):
        rest = [v for key, v in design.point(number).items() if key.partition(".")[0] != "solver"]
        groups[json.dumps(rest)].append(number)
    return list(groups.values())
