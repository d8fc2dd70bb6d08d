"""The sites nearest to a point, exactly. Of sites equally far, the lower index comes first.

A list of each site's neighbours answers for most points near it, and a k-d tree for the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from fastmec._kernels.support.arrays import Floats, Int32s
from fastmec._kernels.support.jit import inline, kernel, lean, scratch

MOST_NEIGHBOURS = 128
ROUNDING = 1e-9  # a bound on distances is trusted only by this relative margin
_PLACE_BITS = MOST_NEIGHBOURS - 1
_LAST_KEY = 2**31 - 1


class SiteIndex(NamedTuple):
    position: Floats  # (site, 2)
    neighbours: Int32s  # (site, some) the other sites, nearest first
    order: Int32s  # the sites by leaf: of L leaves, leaf i starts at i * sites // L
    boxes: Floats  # (node, 4) least x and y, greatest x and y; node n has children 2n and 2n + 1


@inline
def square_distance(position: Floats, site: int, x: float, y: float) -> float:
    east, north = position[np.uint64(site), 0] - x, position[np.uint64(site), 1] - y
    return east * east + north * north


@kernel
def list_neighbours(index: SiteIndex) -> None:
    squares = np.empty(index.neighbours.shape[1])
    for site in range(len(index.position)):
        x, y = index.position[site, 0], index.position[site, 1]
        _search_tree(index, site, x, y, index.neighbours[site], squares)


@lean
def nearest_site(index: SiteIndex, x: float, y: float) -> int:
    site, square = scratch(np.int32, 1), scratch(np.float64, 1)
    _search_tree(index, -1, x, y, site, square)
    return site[0]


@inline
def nearest_others(
    index: SiteIndex, site: int, x: float, y: float, sites: Int32s, squares: Floats
) -> None:
    """Fill `sites` with the nearest but `site`, in order. Quickest if the point is near `site`."""
    position, listed = index.position, index.neighbours[site]
    if len(sites) <= len(listed):
        _search_list(position, listed, x, y, sites, squares)
        if len(listed) == len(position) - 1:
            return
        beyond = square_distance(position, listed[-1], position[site, 0], position[site, 1])
        needed = math.sqrt(square_distance(position, site, x, y)) + math.sqrt(squares[-1])
        if needed * needed * (1.0 + ROUNDING) < beyond:
            return
    _search_tree(index, site, x, y, sites, squares)


@inline
def _search_list(
    position: Floats, listed: Int32s, x: float, y: float, sites: Int32s, squares: Floats
) -> None:
    """Sorts rounded distances by counting, which has no branch to mispredict, and then exactly."""
    exact, keys = scratch(np.float64, MOST_NEIGHBOURS), scratch(np.int32, MOST_NEIGHBOURS)
    ranks, by_rank = scratch(np.int32, MOST_NEIGHBOURS), scratch(np.int32, MOST_NEIGHBOURS)
    count = len(listed)
    padded = (count + 7) // 8 * 8
    for place in range(count):
        exact[place] = square_distance(position, listed[place], x, y)
    for place in range(count):
        keys[place] = (np.float32(exact[place]).view(np.int32) & ~_PLACE_BITS) | place
    for place in range(count, padded):
        keys[place] = _LAST_KEY
    for place in range(padded):
        ranks[place] = 0
    for group in range(padded // 8):
        for place in range(padded):
            rank = ranks[place]
            for member in range(8):
                rank = np.int32(rank + (keys[np.uint64(8 * group + member)] < keys[place]))
            ranks[place] = rank
    for place in range(count):
        by_rank[np.uint64(ranks[place])] = place
    last_key = keys[by_rank[len(sites) - 1]] | _PLACE_BITS
    for rank in range(count):
        chosen = np.uint64(by_rank[rank])
        if keys[chosen] > last_key:
            break
        _insert(sites, squares, rank, listed[chosen], exact[chosen])


@lean
def _search_tree(
    index: SiteIndex, skipped: int, x: float, y: float, sites: Int32s, squares: Floats
) -> None:
    """Fill `sites` with the nearest but `skipped`, in order, and `squares` with square metres."""
    waiting, leaves, total = scratch(np.int64, 64), len(index.boxes) // 2, len(index.order)
    waiting[0], depth, seen = 1, 1, 0
    while depth:
        depth -= 1
        node = waiting[depth]
        if seen >= len(sites) and _square_to_box(index.boxes, node, x, y) > squares[-1]:
            continue
        if node < leaves:
            left = _square_to_box(index.boxes, 2 * node, x, y)
            nearer = 2 * node + (_square_to_box(index.boxes, 2 * node + 1, x, y) < left)
            waiting[depth], waiting[depth + 1] = nearer ^ 1, nearer
            depth += 2
            continue
        leaf = node - leaves
        for place in range(leaf * total // leaves, (leaf + 1) * total // leaves):
            site = index.order[place]
            if site != skipped:
                _insert(sites, squares, seen, site, square_distance(index.position, site, x, y))
                seen += 1


@inline
def _square_to_box(boxes: Floats, node: int, x: float, y: float) -> float:
    east = max(boxes[node, 0] - x, x - boxes[node, 2], 0.0)
    north = max(boxes[node, 1] - y, y - boxes[node, 3], 0.0)
    return east * east + north * north


@inline
def comes_first(square: float, site: int, other_square: float, other: int) -> bool:
    return square < other_square or (square == other_square and site < other)


@inline
def _insert(sites: Int32s, squares: Floats, seen: int, site: int, square: float) -> None:
    """Into the sorted nearest of the `seen` sites so far. The farthest may drop out."""
    place = min(seen, len(sites))
    while place > 0:
        before = np.uint64(place - 1)
        if not comes_first(square, site, squares[before], sites[before]):
            break
        if place < len(sites):
            sites[np.uint64(place)], squares[np.uint64(place)] = sites[before], squares[before]
        place -= 1
    if place < len(sites):
        sites[np.uint64(place)], squares[np.uint64(place)] = site, square
