"""The world of a city: moving a million users, and finding the sites that hear them."""

import tracemalloc

import numpy as np
import pytest
from scipy.spatial import KDTree

from tests.networks import heard_in, make_world

CITIES = {
    "hex": {},
    "random": {"layout": "random"},
    "hex, shadowed": {"shadowing": 8, "path_loss_exponent": 3.76},
}


def city(users, **settings):
    return make_world(users=users, cells=users // 20, mobility="waypoint", **settings)


@pytest.mark.parametrize("name", CITIES)
def test_a_slot_against_scipys_search_alone(name, small, race, report):
    users = 1000 if small else 1_000_000
    world = city(users, **CITIES[name])
    block, places, state = world.advance(0, 1, world.start())
    tree = KDTree(np.column_stack([world.sites.x, world.sites.y]))
    points = np.column_stack([*places.x, *places.y])
    ours, hearing, nearest, nineteen = race(
        lambda: world.advance(1, 1, state),
        lambda: heard_in(world, block, places),
        lambda: tree.query(points),
        lambda: tree.query(points, 19),
        rounds=2,
    )
    if "shadowed" not in name:
        assert np.array_equal(heard_in(world, block, places)[0][0], tree.query(points, 19)[1])
    report(f"{name}: microseconds a user to move, hand over, request and fade", 1e6 * ours / users)
    report(f"{name}: times faster than SciPy finds the nearest site", nearest / ours)
    report(f"{name}: microseconds a user for the gains to 19 sites", 1e6 * hearing / users)
    report(f"{name}: times faster than SciPy finds the nearest 19", nineteen / hearing)


def test_memory_with_two_blocks_alive(small, report):
    users, warm = 1000 if small else 1_000_000, city(1000)
    warm.advance(0, 1, warm.start())
    tracemalloc.start()
    world = city(users)
    block, _, state = first = world.advance(0, 1, world.start())
    second = world.advance(1, 1, state)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak > block.gains.nbytes + first[1].x.nbytes + second[1].x.nbytes
    report("a city's world: peak bytes a user", peak / users, at_most=200)
