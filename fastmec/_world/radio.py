"""A scenario's path loss, fading and handover rule, in the form that kernels take."""

import math

import numpy as np

from fastmec._kernels.support.arrays import Floats, Int32s
from fastmec._kernels.world.association import Handover
from fastmec._kernels.world.block import Block
from fastmec._kernels.world.nearest import MOST_NEIGHBOURS, ROUNDING, SiteIndex, list_neighbours
from fastmec._kernels.world.places import Places, Radio, hear_all
from fastmec._kernels.world.propagation import Fading, PathLoss
from fastmec._scenario.model import Scenario
from fastmec._world.sites import Sites
from fastmec._world.streams import stream_key

_LEAST_CANDIDATES = 19
_SITES_A_LEAF = 8


def path_loss(scenario: Scenario) -> PathLoss:
    return PathLoss(
        10 ** (-scenario.reference_loss / 10),
        float(scenario.path_loss_exponent),
        scenario.shadowing * math.log(10) / 10,
        stream_key(scenario.seed, "shadowing"),
    )


def fading(scenario: Scenario, stream: str = "fading") -> Fading:
    rician_k = {"rayleigh": 0.0, "rician": float(scenario.rician_k), "none": math.inf}
    return Fading(rician_k[scenario.fading], stream_key(scenario.seed, stream))


def fading_exceeded(scenario: Scenario, chances: Floats) -> Floats:
    """The factors that fading exceeds with these chances."""
    rician_k = fading(scenario).rician_k
    if rician_k == 0:
        return -np.log(chances)
    if rician_k == math.inf:
        return np.ones(len(chances))
    from scipy.special import chndtrix

    return np.asarray(chndtrix(1 - chances, 2, 2 * rician_k) / (2 * rician_k + 2))


def make_radio(scenario: Scenario, sites: Sites) -> Radio:
    heard = min(scenario.heard_by, len(sites.x))
    sought = _candidates(scenario) if scenario.shadowing else heard
    index = site_index(np.column_stack([sites.x, sites.y]), sought)
    return Radio(index, path_loss(scenario), fading(scenario, "fading to other sites"), heard)


def make_handover(scenario: Scenario, index: SiteIndex) -> Handover:
    decades = scenario.handover_margin / 10
    ratio = 10 ** min(decades / scenario.path_loss_exponent, 100)  # of distances
    safe = np.full(len(index.position), np.inf)
    if index.neighbours.size:
        gap = np.hypot(*(index.position[index.neighbours[:, 0]] - index.position).T)
        safe = (gap * ratio / (1 + ratio)) ** 2 * (1 - ROUNDING)
    return Handover(10**decades, ratio**2, min(_candidates(scenario), len(safe)), safe)


def site_index(position: Floats, sought: int) -> SiteIndex:
    """For searches of the `sought` nearest sites."""
    count = len(position)
    depth = ((count - 1) // _SITES_A_LEAF).bit_length()
    order, boxes = np.arange(count, dtype=np.int32), np.zeros((2 << depth, 4))
    for level in range(depth + 1):
        nodes, points = 1 << level, position[order]
        edges = np.arange(nodes + 1) * count // nodes
        low, high = (end.reduceat(points, edges[:-1]) for end in (np.minimum, np.maximum))
        boxes[nodes : 2 * nodes] = np.hstack([low, high])
        node = np.repeat(np.arange(nodes), np.diff(edges))
        along_longer_side = points[np.arange(count), (high - low).argmax(axis=1)[node]]
        order = order[np.lexsort((along_longer_side, node))]
    # Enough that the sites nearest to a user are seldom beyond its own site's list.
    listed = min(16 * math.ceil((math.sqrt(sought) + 2.3) ** 2 / 16), MOST_NEIGHBOURS, count - 1)
    index = SiteIndex(position, np.empty((count, listed), np.int32), order, boxes)
    if listed:
        list_neighbours(index)
    return index


def _candidates(scenario: Scenario) -> int:
    return max(scenario.heard_by, _LEAST_CANDIDATES)


def hearing(block: Block, places: Places) -> tuple[Int32s, Floats]:
    """(row, user, heard) the sites that hear each user, its own first, and the gains to them."""
    if places.radio is None:
        return np.zeros((*block.gains.shape, 1), np.int32), block.gains[..., None].copy()
    shape = *block.gains.shape, places.radio.heard
    sites, gains = np.empty(shape, np.int32), np.empty(shape)
    hear_all(places.radio, places, block, sites, gains)
    return sites, gains
