import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial import KDTree

import fastmec
from fastmec._inputs.types import Inputs, Movement, SiteTable
from fastmec._world.area import make_area
from tests.networks import first_slots, make_world
from tests.twins import network as twin

AREAS = [{}, {"cell_shape": "disc"}, {"cells": 7}, {"cells": 9, "layout": "random"}]


@settings(max_examples=25)
@given(st.sampled_from(AREAS), st.integers(0, 1000), st.sampled_from([1, (0.5, 30), (200, 900)]))
def test_waypoints_are_the_twins(area, seed, speed):
    world = make_world(users=3, mobility="waypoint", seed=seed, speed=speed, **area)
    _, places = first_slots(world, 12)
    ground = make_area(world.scenario, Inputs(), world.sites)
    for user in range(3):
        walked = np.column_stack([places.x[:, user], places.y[:, user]])
        assert walked == pytest.approx(twin.walk(world.scenario, ground, user, 12), abs=1e-6)


def test_a_leg_in_a_unit_square_is_0_5214_long():
    world = make_world(users=500, mobility="waypoint", cell_size=1, speed=1, slot_length=100)
    start = world.start()
    legs = (world.advance(0, 11, start)[2].leg - start.leg).sum()
    assert 500 * 1000 / legs == pytest.approx(0.5214, abs=0.001)


@pytest.mark.parametrize("area", AREAS)
def test_walkers_start_in_their_steady_state(area):
    world = make_world(users=10_000, mobility="waypoint", speed=(1, 20), slot_length=0.01, **area)
    (_, early), (_, late, _) = first_slots(world, 2), world.advance(10**6, 2, world.start())
    for measure in (
        lambda places: np.hypot(places.x[0], places.y[0]),
        lambda places: np.hypot(*np.diff([places.x, places.y], axis=1)[:, 0]),
    ):
        assert stats.ks_2samp(measure(early), measure(late)).pvalue > 1e-3


def test_handovers_among_random_sites_are_4_v_sqrt_d_over_pi():
    world = make_world(
        cells=4000, users=20_000, layout="random", mobility="waypoint", speed=2, slot_length=1
    )
    rate = first_slots(world, 101)[1].handovers.sum() / (20_000 * 100)
    assert rate == pytest.approx(4 * 2 / 200 / math.pi, rel=0.02)


def test_hexagonal_cells_are_filled_evenly():
    world = make_world(cells=19, users=40_000)
    sites, (_, places) = world.sites, first_slots(world, 1)
    rings = np.unique(np.hypot(sites.x, sites.y).round(), return_counts=True)
    assert np.array_equal(rings, [[0, 200, 346, 400], [1, 6, 6, 6]])
    assert stats.chisquare(places.counts[0].sum(axis=1)).pvalue > 1e-3
    distance = world.users.mean_gain**-0.25
    assert 113 < distance.max() <= 200 / math.sqrt(3)
    assert (distance < 100).mean() == pytest.approx(math.pi / math.sqrt(12), abs=0.005)
    assert stats.kstest((distance[distance < 100] / 100) ** 2, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("layout", ["hex", "random"])
def test_sites_with_consecutive_numbers_are_neighbours(layout):
    sites = make_world(cells=3000, layout=layout).sites
    assert np.hypot(np.diff(sites.x), np.diff(sites.y)).mean() < 1.3 * 200


def test_a_disc_is_filled_evenly():
    world = make_world(users=20_000, cell_shape="disc")
    x, y = world.positions(first_slots(world, 1)[1])
    assert np.hypot(x[0], y[0]).clip(1) ** -4 == pytest.approx(
        world.users.mean_gain, rel=1e-9, abs=0
    )
    for share in (x**2 + y**2) / 100**2, np.arctan2(y, x) / math.tau + 0.5:
        assert stats.kstest(share[0], "uniform").pvalue > 1e-3


@pytest.mark.parametrize("mobility", ["none", "waypoint"])
@pytest.mark.parametrize("width", [0, 1000])
def test_users_stay_among_the_sites_of_a_table_and_ignore_far_ones(mobility, width):
    x, y = np.random.default_rng(0).random((2, 100)) * [[2000], [width]] + 5e6
    x[:3] += [4e5, -9e5, 2e4]
    world = make_world({"sites": SiteTable(x, y)}, cells=100, users=3000, mobility=mobility)
    _, places = first_slots(world, 1)
    distance, site = KDTree(np.column_stack([x, y])).query(np.column_stack([*places.x, *places.y]))
    assert np.array_equal(site, places.site[0])
    assert distance.max() < 400
    assert site.min() >= 3
    assert np.ptp(places.x) > 1900


def test_walkers_start_where_a_user_table_has_them():
    given = {"x": np.array([30.0, np.nan]), "y": np.array([-40.0, np.nan])}
    _, places = first_slots(make_world(given, users=2, mobility="waypoint", speed=1), 2)
    assert (places.x[0, 0], places.y[0, 0]) == (30, -40)
    assert np.hypot(np.diff(places.x[:, 0]), np.diff(places.y[:, 0])) == pytest.approx(5)
    assert np.abs([places.x, places.y]).max() < 100


@given(
    st.lists(st.lists(st.integers(-8, 40), unique=True, max_size=5), min_size=1, max_size=4),
    st.sampled_from([1, 7]),
    st.integers(1, 9),
)
def test_a_movement_is_interpolated_and_the_absent_are_idle(quarters, cells, cut):
    times = [np.sort(each) / 4 for each in quarters]
    starts, time = np.cumsum([0, *map(len, times)]), np.concatenate(times)
    x, y = np.random.default_rng(cut).normal(0, 200, (2, len(time)))
    size = {"users": len(times), "cells": cells}
    world = make_world({"movement": Movement(starts, time, x, y)}, **size)
    head, _, state = world.advance(0, cut, world.start())
    block, places, _ = world.advance(cut, 10 - cut, state)
    slots, (drawn, _) = np.arange(cut, 10), first_slots(make_world(**size), 10)
    assert np.array_equal(block.previous, head.requests[-1])
    assert np.array_equal(block.counts, [np.bincount(row, minlength=51) for row in block.requests])
    for user, known in enumerate(times):
        present = (known[0] <= slots) & (slots <= known[-1]) if len(known) else True
        assert np.array_equal(block.requests[:, user], drawn.requests[cut:, user] * present)
        for ours, column in (places.x, x), (places.y, y):
            rows = column[starts[user] : starts[user + 1]]
            expected = np.interp(slots, known, rows) if len(known) else ours[0, user]
            assert ours[:, user] == pytest.approx(expected)


def test_a_speed_that_would_take_for_ever_to_follow_is_refused():
    with pytest.raises(fastmec.InputError, match="speed: a user would cross 648,000 cells"):
        fastmec.load_scenario("city", slot_length="1000 d")
