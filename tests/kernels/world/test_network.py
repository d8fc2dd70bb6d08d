import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastmec._errors import InputError
from fastmec._inputs.types import SiteTable
from tests.networks import heard_in, make_world
from tests.twins import network as twin

RADIOS = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 1000),
        "heard_by": st.sampled_from([1, 2, 7, 19, 40, 200]),
        "handover_margin": st.sampled_from([0, 0, 3]),
        "shadowing": st.sampled_from([0, 0, 8]),
        "reference_loss": st.sampled_from([0, 15.3]),
        "path_loss_exponent": st.sampled_from([4, 3.76, 2]),
        "fading": st.sampled_from(["rayleigh", "rician", "none"]),
        "mobility": st.sampled_from(["waypoint", "waypoint", "none"]),
        "speed": st.sampled_from([(1, 20), (100, 400)]),
    }
)
CELLS = st.sampled_from([2, 7, 19, 20, 60, 300])


def assert_is_the_twins(world, slots=4):
    scenario, sites = world.scenario, world.sites
    block, places, _ = world.advance(0, slots, world.start())
    heard_sites, heard_gains = heard_in(world, block, places)
    for user in range(scenario.users):
        site = None
        for slot in range(slots):
            x, y = places.x[slot, user], places.y[slot, user]
            site = twin.serving_site(scenario, sites, user, site, x, y)
            expected_sites, expected_gains = twin.heard(scenario, sites, slot, user, site, x, y)
            assert heard_sites[slot, user].tolist() == expected_sites
            np.testing.assert_allclose(heard_gains[slot, user], expected_gains, rtol=1e-10)
    counts = np.zeros_like(places.counts)
    np.add.at(counts, (np.arange(slots)[:, None], places.site, block.requests), 1)
    assert np.array_equal(places.counts, counts)
    assert np.array_equal(places.counts.sum(axis=1), block.counts)
    assert places.handovers.tolist() == [0, *(np.diff(places.site, axis=0) != 0).sum(axis=1)]


@settings(max_examples=40)
@given(RADIOS, CELLS, st.sampled_from(["hex", "random"]))
def test_sites_and_gains_are_the_twins(radio, cells, layout):
    assert_is_the_twins(make_world(cells=cells, layout=layout, users=5, **radio))


@settings(max_examples=40)
@given(RADIOS, CELLS, st.sampled_from([1, 3, 12]))
def test_so_they_are_with_shared_masts_far_sites_and_far_users(radio, cells, grid):
    rng = np.random.default_rng(radio["seed"])
    x, y = 100.0 * rng.integers(0, grid, (2, cells))
    x[: cells // 20] += 3e6
    # On a mast, 1 m from one, halfway between four, far outside, and beside the far sites.
    users = {
        "x": np.array([x[-1], x[-1] + 1, 50, -4e5, 3e6]),
        "y": np.array([y[-1], y[-1], 50, 9, 0]),
    }
    assert_is_the_twins(
        make_world({"sites": SiteTable(x, y)} | users, cells=cells, users=5, **radio)
    )


@settings(max_examples=30)
@given(RADIOS, st.sampled_from([1, 19, 70]), st.lists(st.integers(0, 5), min_size=2, max_size=4))
def test_blocks_may_be_cut_and_checkpointed_anywhere(radio, cells, cuts):
    world = make_world(cells=cells, users=37, requests="zipf", popularity_period=3, **radio)
    whole, whole_places, _ = world.advance(0, sum(cuts), world.start())
    first, state = 0, world.start()
    for rows in cuts:
        untouched = [values.copy() for values in state]
        block, places, after = world.advance(first, rows, state)
        assert all(map(np.array_equal, state, untouched))
        for part, full, names in (
            (block, whole, "requests gains counts"),
            (places, whole_places, "site x y counts handovers"),
        ):
            for name in names.split():
                assert np.array_equal(getattr(part, name), getattr(full, name)[first:][:rows])
        first, state = first + rows, world.start().restored(after.for_checkpoint(50), 50, cells)


@pytest.mark.parametrize("change", [{"site": np.full(9, 7)}, {"leg": np.full(9, -1)}, {"site": []}])
def test_a_checkpoint_of_another_world_is_refused(change):
    start = make_world(cells=7, users=9, mobility="waypoint").start()
    saved = start.for_checkpoint(50) | {name: np.array(each) for name, each in change.items()}
    with pytest.raises(InputError, match="does not fit"):
        start.restored(saved, 50, 7)


def test_one_cell_stores_nothing_by_user_about_places():
    world = make_world(users=50)
    block, places, after = world.advance(0, 3, world.start())
    assert places.site.shape == (3, 0)
    assert not places.x.size
    assert np.shares_memory(places.counts, block.counts)
    assert list(after.for_checkpoint(50)) == ["requests"]
    sites, gains = heard_in(world, block, places)
    assert not sites.any()
    assert np.array_equal(gains[..., 0], block.gains)
    assert np.hypot(*world.positions(places))[2] ** -4 == pytest.approx(
        world.users.mean_gain, rel=1e-12, abs=0
    )
