"""The highest of many lines `offset + slope * x`, while x falls: a kinetic tournament.

Of n leaves, leaf i is node n + i, and the winner is at node 1. Ties go to the lower entry.
"""

import numpy as np

from fastmec._kernels.support.arrays import Records
from fastmec._kernels.support.jit import inline, lean

LINE = np.dtype(
    [
        ("offset", "f8"),
        ("slope", "f8"),
        ("holds_to", "f8"),  # no match at or below this node changes until x is under it
        ("entry", "i4"),
        ("leaf", "i4"),
    ]
)


@inline
def set_line(nodes: Records, leaf: int, entry: int, offset: float, slope: float) -> None:
    """Follow it with `play_all` or `replay`. An offset of minus infinity leaves the leaf empty."""
    line = nodes[len(nodes) // 2 + leaf]
    line.offset, line.slope, line.holds_to, line.entry, line.leaf = (
        offset,
        slope,
        -np.inf,
        entry,
        leaf,
    )


@lean
def play_all(nodes: Records, x: float) -> None:
    for node in range(len(nodes) // 2 - 1, 0, -1):
        _play(nodes, node, x)


@lean
def replay(nodes: Records, leaf: int, x: float) -> None:
    """After a change to this leaf, and any fall of x."""
    node = (len(nodes) // 2 + leaf) // 2
    while node:
        while node:
            _play(nodes, node, x)
            node //= 2
        child = 1
        while nodes[child].holds_to > x:  # down to a match that is out of date
            node = child
            child = 2 * node + (nodes[2 * node].holds_to <= x)


@inline
def _play(nodes: Records, node: int, x: float) -> None:
    left, right = nodes[2 * node], nodes[2 * node + 1]
    on_left, on_right = left.offset + left.slope * x, right.offset + right.slope * x
    side = int((on_right > on_left) | ((on_right == on_left) & (right.entry < left.entry)))
    winner, loser, match = nodes[2 * node + side], nodes[2 * node + 1 - side], nodes[node]
    match.offset, match.slope = winner.offset, winner.slope
    match.entry, match.leaf = winner.entry, winner.leaf
    match.holds_to = max(left.holds_to, right.holds_to)
    if winner.slope > loser.slope and winner.offset < np.inf:
        # A little early, so that rounding cannot hide a crossing.
        crossing = (loser.offset - winner.offset) / (winner.slope - loser.slope) * (1.0 + 1e-12)
        match.holds_to = max(match.holds_to, min(crossing, x))
