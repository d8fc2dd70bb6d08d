import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import fastmec
from fastmec._world.streams import stream_key
from fastmec._world.zipf import Popularity
from tests.networks import first_slots, make_world
from tests.twins.world import zipf_request


@given(tasks=st.integers(1, 12), popularity_period=st.integers(0, 4), seed=st.integers(0, 99))
def test_zipf_requests_are_the_twins(**settings):
    world = make_world(requests="zipf", users=4, **settings)
    zipf, key = Popularity(world.scenario).sampler, stream_key(settings["seed"], "requests")
    expected = [[zipf_request(zipf, key, slot, user) for user in range(4)] for slot in range(2, 9)]
    assert world.advance(2, 7, world.start())[0].requests.tolist() == expected


def test_requests_follow_the_ranks_of_their_period_and_not_each_other():
    world = make_world(
        requests="zipf", users=50_000, tasks=10, popularity_period=2, zipf_exponent=1
    )
    (block, _), shares = first_slots(world, 6), Popularity(world.scenario).shares(0, 6)
    weights = 1 / np.arange(1, 11)
    assert shares[0] == pytest.approx([0.1, *0.9 * weights / weights.sum()])
    assert (np.sort(shares) == np.sort(shares[0])).all()
    assert (np.diff(shares, axis=0) != 0).any(axis=1).tolist() == [False, True, False, True, False]
    assert stats.chisquare(block.counts, 50_000 * shares, axis=1).pvalue.min() > 1e-3
    assert stats.chi2_contingency(stats.contingency.crosstab(*block.requests[:2]).count)[1] > 1e-3


@pytest.mark.parametrize(("exponent", "held"), [(0.6, 20), (1.0, 50)])
def test_lru_hits_as_often_as_ches_approximation_says(exponent, held):
    scenario = fastmec.load_scenario(
        requests="zipf", zipf_exponent=exponent, idle_probability=0, users=1, tasks=200,
        software_size="1 GB", cache_size=f"{held} GB", slots=40_000, solver="local",
    )  # fmt: skip
    shares = np.arange(1, 201) ** -exponent
    shares /= shares.sum()
    time = optimize.brentq(lambda time: (1 - np.exp(-shares * time)).sum() - held, 1, 1e5)
    hits = fastmec.run(scenario, ["lru"])["hits"][500:]
    assert hits.mean() == pytest.approx(shares @ (1 - np.exp(-shares * time)), abs=0.008)


def test_genie_holds_the_most_popular_task_from_the_first_slot_of_each_period():
    scenario = fastmec.load_scenario(
        requests="zipf", popularity_period=3, tasks=8, slots=20,
        software_size="1 GB", cache_size="1 GB", input_size="1 MB", cycles=5e9,
    )  # fmt: skip
    caches = fastmec.run(scenario, ["genie"], record="cache")["cache"][1:, 0]
    most_popular = Popularity(scenario).shares(1, 19)[:, 1:].argmax(axis=1)
    assert np.array_equal(caches, np.eye(8)[most_popular])
    assert len(set(most_popular)) > 2
