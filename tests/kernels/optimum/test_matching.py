from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastmec._kernels.optimum.matching import graph_of, match
from fastmec._kernels.search import NOBODY


def draw_gains(rng, vertices, density, bipartite=False):
    """Reserves, and the weights of the edges by their two ends."""
    edges = np.triu(rng.random((vertices, vertices)) < density, 1)
    if bipartite:
        edges &= np.add.outer(range(vertices), range(vertices)) % 2 == 1
    weights = {(a, b): rng.uniform(1, 3) for a, b in np.argwhere(edges).tolist()}
    return rng.uniform(0.1, 1, vertices), weights


def matched_gain(reserves, weights, precision):
    first, second = np.array([*weights], np.int32).reshape(-1, 2).T.copy()
    graph = graph_of(len(reserves), first, second, np.array([*weights.values()]))
    edges = enumerate(match(graph, reserves, precision))
    partner = {vertex: graph.neighbour[edge] for vertex, edge in edges if edge != NOBODY}
    assert all(partner[other] == vertex for vertex, other in partner.items())
    return sum(weights[a, b] - reserves[a] - reserves[b] for a, b in partner.items() if a < b)


def most_gain(reserves, weights):
    @cache
    def most(left):
        if not left:
            return 0.0
        a, rest = min(left), left - {min(left)}
        gains = {b: weights[a, b] - reserves[a] - reserves[b] for b in rest if (a, b) in weights}
        return max([most(rest), *(gain + most(rest - {b}) for b, gain in gains.items())])

    return most(frozenset(range(len(reserves))))


@given(seed=st.integers(0, 2**32), vertices=st.integers(1, 12), density=st.floats(0, 1))
def test_with_no_odd_cycle_the_matching_is_the_heaviest(seed, vertices, density):
    graph = draw_gains(np.random.default_rng(seed), vertices, density, bipartite=True)
    assert matched_gain(*graph, 1e-5) == pytest.approx(most_gain(*graph), abs=1e-3)


def test_odd_cycles_lose_under_half_a_percent_on_average():
    rng = np.random.default_rng(0)
    graphs = [draw_gains(rng, 13, 0.4) for _ in range(100)]
    found, most = np.array([(matched_gain(*each, 1e-3), most_gain(*each)) for each in graphs]).T
    assert (found <= most + 1e-9).all()
    assert found.sum() >= 0.995 * most.sum()


def test_two_triangles_are_joined_by_the_light_edge_between_them():
    weights = dict.fromkeys([(0, 1), (0, 2), (1, 2), (3, 4), (3, 5), (4, 5)], 2.0) | {(1, 4): 1.0}
    assert matched_gain(np.zeros(6), weights, 1e-3) == 5
