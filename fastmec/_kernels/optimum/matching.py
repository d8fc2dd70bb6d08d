"""A heavy matching in a sparse graph, by Bertsekas's auction.

Every vertex both bids for a neighbour and is bid for. That assignment is the matching's linear
relaxation, and consists of paths and cycles. Every second edge of these is a matching, which loses
weight only in odd cycles. A short search from each vertex left over wins most of that back.
"""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.search import NOBODY
from fastmec._kernels.support.arrays import Floats, Int32s, Records
from fastmec._kernels.support.jit import allocating, inline, lean, records

_EXPANSIONS = 40  # of one search for an alternating path
_LABEL = np.dtype(
    [
        ("worth", "f8"),  # the vertex's part in the relaxation's gain: its dual value
        ("gain", "f8"),  # of the best path that leaves it unmatched
        ("owner", "i4"),  # the highest bidder for it
        ("parent", "i4"),  # who takes its partner on that path
        ("edge", "i4"),  # and by which edge
        ("reached_by", "i4"),  # the root of the search that last reached it
        ("closed_by", "i4"),  # the root of the search that last closed it
    ],
    align=True,
)


class Graph(NamedTuple):
    """Each edge is listed from both its ends."""

    starts: Int32s  # of each vertex's edges
    neighbour: Int32s  # by edge
    weight: Floats  # by edge


@allocating
def graph_of(vertices: int, first: Int32s, second: Int32s, weights: Floats) -> Graph:
    starts = np.zeros(vertices + 1, np.int32)
    for edge in range(len(weights)):
        starts[first[edge]] += 1
        starts[second[edge]] += 1
    for vertex in range(vertices):
        starts[vertex + 1] += starts[vertex]
    graph = Graph(starts, np.empty(2 * len(weights), np.int32), np.empty(2 * len(weights)))
    for edge in range(len(weights)):
        for vertex, other in (first[edge], second[edge]), (second[edge], first[edge]):
            starts[vertex] -= 1
            graph.neighbour[starts[vertex]], graph.weight[starts[vertex]] = other, weights[edge]
    return graph


@allocating
def match(graph: Graph, reserves: Floats, precision: float) -> Int32s:
    """Each vertex's edge, or NOBODY. An edge gains its weight less the reserves of its two ends.

    A bid raises a price by at least `precision` times the largest gain.
    """
    vertices, most_gain = len(reserves), 0.0
    bid, matched = np.empty(vertices, np.int32), np.empty(vertices, np.int32)
    prices, labels = np.empty(vertices), records(vertices, _LABEL)
    for vertex in range(vertices):
        prices[vertex] = reserves[vertex]
        bid[vertex] = matched[vertex] = NOBODY
        labels[vertex].owner = labels[vertex].reached_by = labels[vertex].closed_by = NOBODY
        most_gain = max(most_gain, _best_edge(graph, vertex, reserves, reserves[vertex])[1])
    _auction(graph, reserves, prices, bid, labels, precision * most_gain)
    for vertex in range(vertices):
        profit = _best_edge(graph, vertex, prices, reserves[vertex])[1]
        labels[vertex].worth = (prices[vertex] - reserves[vertex] + profit) / 2

    for vertex in range(vertices):  # paths
        if labels[vertex].owner == NOBODY:
            _alternate(graph, bid, matched, vertex)
    for vertex in range(vertices):  # cycles
        _alternate(graph, bid, matched, vertex)
    frontier = np.empty(vertices, np.int32)
    for vertex in range(vertices):
        if matched[vertex] == NOBODY and labels[vertex].worth > precision * most_gain:
            _augment(graph, reserves, matched, labels, frontier, vertex)
    return matched


@lean
def _auction(
    graph: Graph, reserves: Floats, prices: Floats, bid: Int32s, labels: Records, step: float
) -> None:
    for vertex in range(len(reserves)):
        bidder = vertex
        while bidder != NOBODY:
            edge, best, second = _best_edge(graph, bidder, prices, reserves[bidder])
            bid[bidder] = edge
            if edge == NOBODY:
                break
            won = graph.neighbour[edge]
            # The last term outlasts rounding where gains are tiny beside the prices.
            prices[won] += best - second + step + 1e-12 * prices[won]
            bidder, labels[won].owner = labels[won].owner, bidder


@lean
def _augment(
    graph: Graph, reserves: Floats, matched: Int32s, labels: Records, frontier: Int32s, root: int
) -> None:
    """Take the best alternating path found from an unmatched vertex, if it gains.

    On such a path each vertex takes another's partner. Those that lose least are followed first.
    """
    labels[root].gain, labels[root].reached_by = 0.0, root
    frontier[0], waiting = root, 1
    best, last, last_edge = 0.0, NOBODY, NOBODY
    for _ in range(_EXPANSIONS):
        vertex, waiting = _most_hopeful(labels, frontier, waiting, root)
        if vertex == NOBODY:
            break
        labels[vertex].closed_by = root
        if vertex != root:
            labels[graph.neighbour[matched[vertex]]].closed_by = root
        for edge in range(graph.starts[vertex], graph.starts[vertex + 1]):
            other = graph.neighbour[edge]
            if labels[other].closed_by == root:
                continue
            gain = labels[vertex].gain + graph.weight[edge] - reserves[vertex]
            if matched[other] == NOBODY:
                gain -= reserves[other]
            else:
                ousted = graph.neighbour[matched[other]]
                gain -= graph.weight[matched[other]] - reserves[ousted]
                label = labels[ousted]
                new = label.reached_by != root
                if gain > (-label.worth - labels[root].worth if new else label.gain):
                    label.gain, label.reached_by, label.parent, label.edge = (
                        gain,
                        root,
                        vertex,
                        edge,
                    )
                    frontier[waiting] = ousted
                    waiting += new
            if gain > best:
                best, last, last_edge = gain, vertex, edge
    if last == NOBODY:
        return
    if matched[graph.neighbour[last_edge]] != NOBODY:
        matched[graph.neighbour[matched[graph.neighbour[last_edge]]]] = NOBODY
    _join(graph, matched, last, last_edge)
    while last != root:
        last, last_edge = labels[last].parent, labels[last].edge
        _join(graph, matched, last, last_edge)


@inline
def _most_hopeful(labels: Records, frontier: Int32s, waiting: int, root: int) -> tuple[int, int]:
    """Drop the closed from the frontier. Its best vertex or NOBODY, and its new length."""
    chosen, most, kept = NOBODY, -np.inf, 0
    for vertex in frontier[:waiting]:
        label = labels[vertex]
        if label.closed_by != root:
            frontier[kept] = vertex
            kept += 1
            if label.gain + label.worth > most:
                chosen, most = vertex, label.gain + label.worth
    return chosen, kept


@inline
def _best_edge(
    graph: Graph, vertex: int, prices: Floats, reserve: float
) -> tuple[int, float, float]:
    """The edge that gains most at these prices, its gain, and the next best gain or 0."""
    chosen, best, second = np.int64(NOBODY), 0.0, 0.0
    for edge in range(np.uint64(graph.starts[vertex]), np.uint64(graph.starts[vertex + 1])):
        gain = graph.weight[edge] - prices[np.uint32(graph.neighbour[edge])] - reserve
        second = max(second, min(best, gain))
        chosen = np.int64(edge) if gain > best else chosen
        best = max(best, gain)
    return int(chosen), best, second


@lean
def _alternate(graph: Graph, bid: Int32s, matched: Int32s, vertex: int) -> None:
    """Follow the bids from `vertex`, clear them, and match along every second one."""
    while bid[vertex] != NOBODY:
        edge, bid[vertex] = bid[vertex], NOBODY
        if matched[vertex] == NOBODY and matched[graph.neighbour[edge]] == NOBODY:
            _join(graph, matched, vertex, edge)
        vertex = graph.neighbour[edge]


@inline
def _join(graph: Graph, matched: Int32s, vertex: int, edge: int) -> None:
    other = graph.neighbour[edge]
    back = graph.starts[other]
    while graph.neighbour[back] != vertex:
        back += 1
    matched[vertex], matched[other] = edge, back
