"""The public `place`: checks its input, then calls the kernels."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastmec._errors import InputError
from fastmec._kernels.placement.bound import upper_bound
from fastmec._kernels.placement.coverage import covered, empty_coverage
from fastmec._kernels.placement.in_turn import pack_in_turn
from fastmec._kernels.support.arrays import Bools
from fastmec._policies.packing import FLOAT, WHOLE, as_array, require

_NOISES = np.linspace(0.38, 0.14, 600)  # by round
_BUDGET = 200_000  # states of each knapsack


class Placement(NamedTuple):
    """What `place` found."""

    caches: Bools
    """By site and task: whether it is held."""
    value: float
    """What the caches earn."""
    bound: float | None
    """No caches earn more. It is None unless asked for."""


def place(
    values: ArrayLike,
    sizes: ArrayLike,
    capacities: ArrayLike,
    reach: ArrayLike,
    bound: bool = False,
) -> Placement:
    """Caches of high value for sites that serve overlapping cells.

    `values` are by cell and task. Each is earned once if any site in that cell's row of `reach`
    holds the task; a row may repeat a site. `sizes` by task and `capacities` by site are whole
    numbers from 0, in any unit. With `bound`, it also proves how much any caches could earn.
    """
    values, given = as_array("values", values, FLOAT, 2), reach
    reach = as_array("reach", given, WHOLE, 2)
    if np.asarray(given).dtype == np.bool_:
        raise InputError("reach must list each cell's sites by number, not booleans by site")
    sizes, capacities = as_array("sizes", sizes, WHOLE), as_array("capacities", capacities, WHOLE)
    _check(values, sizes, capacities, reach)
    found = []
    for noises in _NOISES[:0], _NOISES:  # noise nearly always helps, but need not
        coverage = empty_coverage(reach, capacities.size, np.ones(sizes.size))
        pack_in_turn(coverage, values, sizes, capacities, _BUDGET, noises)
        found.append((float(values[covered(coverage, coverage.caches)].sum()), coverage.caches))
    value, caches = max(found, key=lambda each: each[0])
    if not bound:
        return Placement(caches, value, None)
    empty = empty_coverage(reach, capacities.size, np.ones(sizes.size))
    return Placement(caches, value, upper_bound(empty, values, sizes, capacities, value))


def _check(
    values: np.ndarray, sizes: np.ndarray, capacities: np.ndarray, reach: np.ndarray
) -> None:
    if values.shape != (len(reach), sizes.size):
        raise InputError(
            f"values must be by cell and task, but its shape is {values.shape}, while reach has "
            f"{len(reach)} cells and sizes has {sizes.size} tasks"
        )
    require("values", values, np.abs(values) <= 1e100, "finite, and within 1e100 of 0")
    require("sizes", sizes, sizes >= 0, "0 or more")
    require("capacities", capacities, capacities >= 0, "0 or more")
    is_site = (reach >= 0) & (reach < capacities.size)
    require("reach", reach, is_site, f"the numbers, from 0, of the {capacities.size} sites")
