"""The ground that users stand or walk on."""

import math

import numpy as np

from fastmec._inputs.outliers import outlying
from fastmec._inputs.types import Inputs
from fastmec._kernels.support.arrays import Floats
from fastmec._kernels.world.waypoints import Area
from fastmec._scenario.model import Scenario
from fastmec._world.chain import alias
from fastmec._world.sites import Sites

_SQUARE = np.array([[0.5, 0.5], [-0.5, 0.5], [-0.5, -0.5], [0.5, -0.5]])
_ANGLES = np.radians(np.arange(30, 360, 60))
_HEXAGON = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]) / math.sqrt(3)


def make_area(scenario: Scenario, inputs: Inputs, sites: Sites) -> Area:
    position, size = np.column_stack([sites.x, sites.y]), scenario.cell_size
    if len(position) == 1:
        radius = size / 2 if scenario.cell_shape == "disc" else 0.0
        return _polygons(position, size * _SQUARE)._replace(radius=radius)
    if inputs.sites is not None:
        return _around(position[~outlying(sites.x, sites.y)], size)
    if scenario.layout == "hex":
        return _polygons(position, size * _HEXAGON)
    return _polygons(np.array([inputs.centre], float), size * math.sqrt(len(position)) * _SQUARE)


def _around(position: Floats, cell_size: float) -> Area:
    """The convex hull of a hexagonal cell around each of these sites."""
    from scipy.spatial import ConvexHull

    middle = np.median(position, axis=0)
    points = ((position - middle)[:, None] + cell_size * _HEXAGON).reshape(-1, 2)
    corners = points[ConvexHull(points).vertices]
    inside = corners.mean(axis=0)
    return _polygons(np.array([middle + inside]), corners - inside)


def _polygons(centres: Floats, corners: Floats) -> Area:
    ring = np.concatenate([corners, corners[:1]])
    areas = np.abs(ring[:-1, 0] * ring[1:, 1] - ring[:-1, 1] * ring[1:, 0])
    span = math.hypot(*(np.ptp(centres, axis=0) + np.ptp(corners, axis=0)))
    return Area(centres, ring, alias(areas / areas.sum()), 0.0, span)
