"""The outlines of a map's cells, and the ground that it shows."""

import math

import numpy as np
from scipy.spatial import ConvexHull, Voronoi

from fastmec._inputs.outliers import outlying
from fastmec._kernels.support.arrays import Bools, Floats, Int64s

_ANGLES = np.radians(np.arange(30, 360, 60))
_HEXAGON = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]) / math.sqrt(3)
_SHARE_WORTH_SHOWING = 0.05  # Far masts are shown if they have this share of the requests.


def masts(sites: Floats) -> tuple[Floats, Int64s]:
    """The distinct positions (mast, xy), to a centimetre, and each site's mast."""
    positions, mast = np.unique(sites.round(2), axis=0, return_inverse=True)
    return positions, mast.ravel()


def in_view(positions: Floats, requests: np.ndarray) -> Bools:
    """All but far masts, which would shrink the rest to a dot, unless they carry real traffic."""
    far = outlying(positions[:, 0], positions[:, 1])
    if requests[far].sum() > _SHARE_WORTH_SHOWING * requests.sum():
        return ~far | (requests > 0)
    return ~far


def hexagons(positions: Floats, cell_size: float) -> Floats:
    return positions[:, None] + cell_size * _HEXAGON


def ground(positions: Floats, cell_size: float, users: Floats) -> Floats:
    """The convex hull of a hexagon around each position, and of the users near enough to them."""
    corners = hexagons(positions, cell_size).reshape(-1, 2)
    low, high = corners.min(axis=0), corners.max(axis=0)
    near = (np.abs(users - (low + high) / 2) < (high - low).max()).all(axis=1)
    points = np.concatenate([corners, users[near]])
    return points[ConvexHull(points - low).vertices]


def nearest_regions(positions: Floats, outline: Floats) -> list[Floats]:
    """For each position, the polygon of points nearest to it, which is exact within `outline`."""
    middle = outline.mean(axis=0)
    reach = np.abs(np.concatenate([positions, outline]) - middle).max()
    # Distant points close every region, and keep a row of sites from being flat to Qhull.
    diagram = Voronoi(np.concatenate([positions - middle, 10 * reach * _HEXAGON]))
    corners = diagram.vertices + middle
    return [corners[diagram.regions[region]] for region in diagram.point_region[: len(positions)]]
