"""`forecast`'s way with a large library, against its usual way."""

from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastmec
from fastmec._kernels.caches.forecast import PARTS, Mixture
from fastmec._policies import forecast
from fastmec._policies.learned_chain import LearnedChain
from fastmec._policies.scaled_mixture import ScaledMixture
from tests.policies.worlds import blocks
from tests.twins.caches import mixture_predictions

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")


@given(st.integers(0, 2**32), st.integers(1, 40), st.integers(1, 9))
def test_scaled_predictions_agree_with_their_twin(seed, tasks, users):
    rng = np.random.default_rng(seed)
    requests = rng.choice(tasks + 1, (25, users), p=rng.dirichlet(np.ones(tasks + 1)))
    requests *= rng.random(requests.shape) < rng.random()
    mixture = Mixture(np.zeros((PARTS, tasks + 1)), *np.zeros((2, PARTS)))
    scaled, ours = ScaledMixture(LearnedChain(tasks), mixture), []
    for block in blocks(requests, tasks, rng.integers(0, 25, 3)):
        for row in range(len(block.requests)):
            scaled.learn(block, row)
            ours.append(scaled.expected(np.arange(tasks)))
        mixture.parts[:] = scaled.get_state()["parts"]
        scaled.rescale()
    np.testing.assert_allclose(ours, list(mixture_predictions(requests, tasks)), rtol=1e-9)


@pytest.mark.parametrize(
    "settings",
    [
        {"slots": 700},  # long enough for a scale to be folded into its row, twice
        {"users": 150, "cache_size": "20 GB"},  # all that is worth the price fits
        {"requests": "zipf", "cache_size": 0},
        {"mobility": "waypoint", "delay_weight": 1},
        {"input_size": 2e6, "cycles": 3e9, "cache_size": "30 GB", "tasks": 900},  # tasks tie
    ],
    ids=str,
)
def test_both_ways_cache_the_same_and_resume_each_other(settings, monkeypatch, tmp_path):
    def take(is_large):
        monkeypatch.setattr(forecast, "_is_large", lambda *_: is_large)

    scenario = fastmec.load_scenario(**{"tasks": 300, "slots": 90} | settings)
    monkeypatch.setattr(forecast, "ScaledMixture", scaled := Mock(wraps=ScaledMixture))
    take(False)
    usual = fastmec.run(scenario, ["forecast"], record="cache")
    assert not scaled.called
    take(True)
    whole = fastmec.run(scenario, ["forecast"], record="cache")
    assert scaled.called == ("cycles" not in settings)  # Tasks that tie keep the usual way.
    fastmec.run(scenario.replace(slots=14), ["forecast"], record="cache", out=tmp_path / "run.h5")
    for is_large, slots in (False, 30), (True, 31), (True, scenario.slots):
        take(is_large)
        resumed = fastmec.resume(tmp_path / "run.h5", slots)
    for ours in whole, resumed:
        np.testing.assert_array_equal(ours["cache"], usual["cache"])
        state = ours.policy_state("forecast")
        for name, array in usual.policy_state("forecast").items():
            np.testing.assert_allclose(state[name], array, rtol=1e-9, atol=1e-25, err_msg=name)
