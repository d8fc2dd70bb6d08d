import numpy as np
import pytest
from scipy import stats

import fastmec
from fastmec._world.radio import fading_exceeded
from tests.networks import first_slots, heard_in, make_world


@pytest.mark.parametrize("rician_k", [0, 0.5, 4, 1e4])
def test_rician_fading_has_its_distribution(rician_k):
    world = make_world(cells=3, users=20, fading="rician", rician_k=rician_k)
    _, gains = heard_in(world, *first_slots(world, 1000))
    still = make_world(cells=3, users=20, fading="none")
    fades = (gains / heard_in(still, *first_slots(still, 1))[1]).reshape(-1, 3)
    amplitude = stats.rice(np.sqrt(2 * rician_k), scale=(2 * rician_k + 2) ** -0.5)
    for to_site in fades.T:
        assert stats.kstest(np.sqrt(to_site), amplitude.cdf).pvalue > 1e-3
        assert to_site.mean() == pytest.approx(1, abs=0.025)
    assert np.abs(np.corrcoef(fades.T) - np.eye(3)).max() < 0.025
    chances = np.array([0.9, 0.5, 1e-3])
    assert fading_exceeded(world.scenario, chances) == pytest.approx(amplitude.isf(chances) ** 2)


def test_one_cell_has_the_same_rician_fading():
    one, many = (make_world(cells=cells, fading="rician", rician_k="6 dB") for cells in (1, 7))
    assert one.scenario.rician_k == pytest.approx(3.981, abs=1e-3)
    fades = [first_slots(each, 5)[0].gains / each.users.mean_gain for each in (one, many)]
    assert fades[0] == pytest.approx(fades[1])


def test_the_common_path_loss_is_128_1_db_at_a_kilometre():
    at = {"distance": np.array([1000.0, 100.0, 0.2])}
    world = make_world(at, users=3, reference_loss="15.3 dB", path_loss_exponent=3.76)
    assert -10 * np.log10(world.users.mean_gain) == pytest.approx([128.1, 90.5, 15.3])


def test_shadowing_is_normal_in_db_and_stays_with_a_user():
    walking = {"users": 20_000, "fading": "none", "mobility": "waypoint"}
    for settings in {"users": 20_000, "fading": "none"}, walking:
        plain, shadowed = (first_slots(make_world(shadowing=db, **settings), 2)[0] for db in (0, 8))
        loss = 10 * np.log10(plain.gains / shadowed.gains)
        assert stats.kstest(loss[0] / 8, "norm").pvalue > 1e-3
        assert np.abs(loss[1] - loss[0]).max() < 1e-9


def test_sinr_under_rayleigh_fading_follows_its_formula():
    """Every user sends on one channel, and user 0's site hears them all."""
    size = {"cells": 7, "users": 6, "seed": 1}
    world, still = make_world(**size), make_world(fading="none", **size)
    sites, gains = heard_in(world, *first_slots(world, 40_000))
    at_site = sites[0] == sites[0, 0, 0]
    power, mean = gains[:, at_site], heard_in(still, *first_slots(still, 1))[1][0, at_site]
    noise = mean[1:].sum()
    sinr = power[:, 0] / (noise + power[:, 1:].sum(axis=1))
    for threshold in mean[0] / noise * np.array([0.05, 0.4, 1.5]):
        exact = np.exp(-threshold * noise / mean[0]) / np.prod(1 + threshold * mean[1:] / mean[0])
        assert stats.binomtest((sinr > threshold).sum(), len(sinr), exact).pvalue > 1e-3


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        ({"rician_k": 9}, 'rician_k has no effect unless fading is "rician"'),
        ({"speed": "30-50 km/h"}, 'speed has no effect unless mobility is "waypoint"'),
        ({"popularity_period": 5}, 'popularity_period has no effect unless requests is "zipf"'),
        ({"heard_by": 7}, "heard_by has no effect on one cell"),
    ],
)
def test_a_key_that_has_no_effect_gets_a_warning(settings, warning):
    with pytest.warns(fastmec.FastmecWarning, match=warning):
        fastmec.run(fastmec.load_scenario(slots=1, **settings), ["none"])
