"""The sites that each site can forward tasks to."""

import numpy as np

from fastmec._kernels.support.arrays import Floats, Int32s, Int64s

_ROUNDING = 1e-12  # of the largest coordinate. Distances that differ by less are tied.
_PAIRS_AT_ONCE = 2**18
_SPARE = 8  # candidates beyond those wanted, which mostly cover a tie for the last place


def nearest_sites(x: Floats, y: Floats, forward_to: int) -> Int32s:
    """By site, the `forward_to` other sites nearest to it, or all. Ties go to the lower number."""
    count = min(forward_to, len(x) - 1)
    neighbours = np.empty((len(x), count), np.int32)
    if not count:
        return neighbours
    from scipy.spatial import KDTree

    position, candidates = np.column_stack([x, y]), _first_on_each_mast(x, y, count + 1)
    tree, tolerance = KDTree(position[candidates]), _ROUNDING * np.abs(position).max()
    for waiting in np.array_split(np.arange(len(x)), len(x) * count // _PAIRS_AT_ONCE + 1):
        sought = count + 1 + _SPARE
        while len(waiting):
            sought = min(sought, len(candidates))
            distance, found = tree.query(position[waiting], sought)
            rank = np.cumsum(np.diff(distance, prepend=0) > tolerance, axis=1)
            site = candidates[found]
            order = np.lexsort((site, rank, site == waiting[:, None]))
            neighbours[waiting] = np.take_along_axis(site, order[:, :count], axis=1)
            # A tie that reaches the last site found may go on beyond it.
            waiting = waiting[(rank[:, count] == rank[:, -1]) & (sought < len(candidates))]
            sought *= 2
    return neighbours


def _first_on_each_mast(x: Floats, y: Floats, most: int) -> Int64s:
    """Of sites at one position, the later ones lose every tie, and would only slow the search."""
    order = np.lexsort((y, x))
    earlier, later = order[:-most], order[most:]
    return np.concatenate(
        [order[:most], later[(x[later] != x[earlier]) | (y[later] != y[earlier])]]
    )
