import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fastmec
from fastmec._inputs.types import Inputs
from fastmec._kernels.world.propagation import Fading, fade_users
from fastmec._kernels.world.requests import fill_alias
from fastmec._world.chain import RequestChain
from fastmec._world.world import World
from tests.twins.world import splitmix, transition_matrix, uniform


def first_block(slots, **settings):
    world = World(fastmec.load_scenario(**settings), Inputs())
    return world, world.advance(0, slots, world.start())[0]


@given(st.integers(0, 2**64 - 1), st.integers(0, 10**9))
def test_gains_are_the_twins_exponential_draws(key, slot):
    gains = np.empty((1, 37))
    fade_users(Fading(0.0, np.uint64(key)), slot, np.full((1, 37), 2.0), gains)
    expected = [-2 * math.log(uniform(splitmix(key, slot), user)) for user in range(37)]
    assert gains[0] == pytest.approx(expected, rel=1e-12)


@given(st.lists(st.floats(0, 1), min_size=1, max_size=30).filter(lambda each: sum(each) > 1e-9))
def test_an_alias_table_gives_back_its_distribution(weights):
    probability = np.array(weights) / sum(weights)
    keep, other = np.empty(len(weights)), np.empty(len(weights), np.int32)
    fill_alias(probability, keep, other)
    keep = keep.clip(0, 1)
    drawn = (keep + np.bincount(other, 1 - keep, len(weights))) / len(weights)
    assert drawn == pytest.approx(probability, abs=1e-12)


@given(
    tasks=st.integers(1, 12),
    neighbours=st.integers(1, 30),
    idle_probability=st.sampled_from([0, 0.1, 0.6, 1]),
    zipf_exponent=st.floats(0, 3),
)
def test_the_chain_is_the_twins_matrix(**settings):
    world, block = first_block(30, **settings)
    chain, matrix = RequestChain(world.scenario), transition_matrix(world.scenario)
    assert chain.expected(np.eye(len(matrix))) == pytest.approx(matrix, abs=1e-12)
    assert chain.stationary() @ matrix == pytest.approx(chain.stationary(), abs=1e-12)
    assert (matrix[block.requests[:-1], block.requests[1:]] > 0).all()
    counts = [np.bincount(row, minlength=len(matrix)) for row in block.requests]
    assert np.array_equal(block.counts, counts)


@pytest.mark.parametrize("settings", [{}, {"tasks": 4, "neighbours": 7, "idle_probability": 0.3}])
def test_requests_follow_the_chain_from_its_stationary_distribution(settings):
    world, block = first_block(10, users=100_000, **settings)
    matrix = transition_matrix(world.scenario)
    stationary = np.linalg.matrix_power(matrix, 2000)[0]
    for slot in 0, 9:
        assert stats.chisquare(block.counts[slot], 100_000 * stationary).pvalue > 1e-3
    pairs = np.zeros(matrix.shape)
    np.add.at(pairs, (block.requests[:-1], block.requests[1:]), 1)
    expected, possible = pairs.sum(axis=1, keepdims=True) * matrix, matrix > 0
    assert stats.chisquare(pairs[possible], expected[possible], ddof=len(matrix) - 1).pvalue > 1e-3


def test_fading_is_exponential_and_independent():
    world, block = first_block(400, users=500)
    fading = block.gains / world.users.mean_gain
    assert stats.kstest(fading.ravel(), "expon").pvalue > 1e-3
    pairs = (fading[1:], fading[:-1]), (fading[:, 1:], fading[:, :-1]), (fading, block.requests)
    for one, other in pairs:
        assert stats.pearsonr(one.ravel(), other.ravel()).pvalue > 1e-3
