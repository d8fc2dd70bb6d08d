import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fastmec import load_scenario
from fastmec._kernels.caches.forecast import PARTS, Mixture
from fastmec._kernels.caches.paths import predict_paths
from fastmec._kernels.caches.savings import add_actual, add_typical
from fastmec._policies.learned_chain import LearnedChain
from fastmec._world.cost_model import cost_model
from fastmec._world.population import Tasks, Users
from tests.policies.worlds import blocks
from tests.twins.caches import effect_of_caching, mixture_predictions


def predictions(requests, tasks):
    (block,) = blocks(requests, tasks)
    chain, paths = LearnedChain(tasks), np.zeros((len(requests), 1, 1, tasks))
    mixtures = Mixture(np.zeros((1, PARTS, tasks + 1)), *np.zeros((2, 1, PARTS)))
    predict_paths(
        chain.buckets,
        chain.sources,
        mixtures,
        block,
        block.counts[:, None],
        True,
        1,
        block.counts[:0],
        paths,
    )
    return paths[:, 0, 0]


@given(st.integers(0, 2**32), st.integers(1, 12), st.integers(1, 9))
def test_predictions_agree_with_their_twin(seed, tasks, users):
    rng = np.random.default_rng(seed)
    requests = rng.choice(tasks + 1, (25, users), p=rng.dirichlet(np.ones(tasks + 1)))
    twin = list(mixture_predictions(requests, tasks))
    np.testing.assert_allclose(predictions(requests, tasks), twin, rtol=1e-9)


def test_predictions_learn_a_chain():
    requests = (np.arange(300)[:, None] + [0, 0, 3]) % 7 + 1
    np.testing.assert_allclose(
        predictions(requests, 7)[-2], np.bincount(requests[-1], minlength=8)[1:], atol=0.01
    )


def test_predictions_follow_popularity_that_drifts_among_mostly_idle_users():
    rng = np.random.default_rng(0)
    popular = np.arange(1000) // 100 + 1
    expected = predictions((rng.random((1000, 300)) < 0.01) * popular[:, None], 10)
    assert expected[930, 9] > 2
    assert expected[930, :9].sum() < 0.3


@given(st.integers(0, 2**32), st.booleans())
def test_savings_agree_with_their_twin(seed, deadline):
    rng = np.random.default_rng(seed)
    scenario = load_scenario(deadline=deadline, server_cpu="1 GHz")
    sizes = rng.uniform(1e5, 5e6, 5), rng.uniform(0, 2e7, 5)
    tasks = Tasks(*sizes, rng.uniform(1e8, 6e9, 5), np.full(5, scenario.slot_length))
    gains, powers = 10 ** rng.uniform(-14, -4, (2, 8)), rng.uniform(0.1, 1, 8)
    gains[0, 0] = 0
    requests = rng.integers(0, 6, (2, 8), np.int32)

    model = cost_model(scenario, tasks, Users(gains[0], powers, np.array([scenario.device_cpu])))
    typical, actual = np.zeros((2, 5)), np.zeros((2, 2, 5))
    add_typical(model, np.arange(8), gains[0], *typical)
    one_cell = np.empty((len(requests), 0), np.int32), np.ones(1, bool)
    add_actual(model, requests, gains, *one_cell, *(each[:, None] for each in actual))

    effects = np.array(
        [
            [effect_of_caching(scenario, tasks, *user) for user in zip(row, powers, strict=True)]
            for row in gains
        ]
    )
    asked = requests[:, :, None, None] == np.arange(1, 6)
    np.testing.assert_allclose(typical, effects[0].mean(axis=0), atol=1e-12)
    np.testing.assert_allclose(actual, (effects * asked).sum(axis=1).swapaxes(0, 1), atol=1e-12)
