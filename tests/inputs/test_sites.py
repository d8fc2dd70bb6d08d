import numpy as np
import pytest

import fastmec
from fastmec import FastmecWarning, InputError
from fastmec._engine.job import prepare
from fastmec._inputs.load import load_inputs
from fastmec._inputs.positions import Plane, great_circle
from fastmec._inputs.types import Inputs
from fastmec._storage.revisions import BARE_SITE
from fastmec._world.fitting import fitted
from fastmec._world.neighbours import nearest_sites
from fastmec._world.sites import make_sites
from fastmec._world.world import World

SITES = "site_id,x,y\na,0,0\nb,300,0\nc,300,0\n"


def world_of(inputs, **settings):
    return World(fitted(fastmec.load_scenario(**settings), inputs), inputs)


def test_sites_keep_their_order_and_their_own_equipment(load):
    table = "name,x (km),y (km),cache,cpu_ghz,backhaul (Mbit/s)\n"
    table += "z,1,2,4 GB,10,100\n,0,0,,2.5,unlimited\n"
    with pytest.warns(FastmecWarning, match="no cache_size in 1 of 2 rows, first line 3"):
        world = world_of(load(site_table=table), backhaul_rate="1 Gbit/s")
    x, y, names, *equipment, _ = world.sites
    assert (world.scenario.cells, names, list(x), list(y)) == (2, ("z", "1"), [1e3, 0], [2e3, 0])
    assert np.array_equal(equipment, [[4e9, 2e9], [1e10, 2.5e9], [1e8, np.inf]])


def test_users_need_no_base_among_sites_and_a_shared_mast_serves_by_its_first_row(load):
    inputs = load(site_table=SITES, user_table="distance,x,y\n5,10,0\n5,290,0\n")
    assert any("position of an earlier one" in note for note in inputs.notes)
    world = world_of(inputs)
    assert world.start().site.tolist() == [0, 1]
    assert world.users.mean_gain == pytest.approx([1e-4, 1e-4])


@pytest.mark.parametrize(("latitude", "longitude"), [(-37.8, 145), (69, 179.999), (0, 0)])
def test_sites_and_users_in_degrees_keep_their_distances(load, latitude, longitude):
    spots = np.random.default_rng(0).normal([latitude, longitude], 0.03, (12, 2))
    spots[:, 1] = (spots[:, 1] + 180) % 360 - 180
    spots[0] = 10, 20  # far from the rest
    rows = [f"{north},{east}" for north, east in spots]
    inputs = load(
        site_table="\n".join(["lat,lon", *rows[:8]]), user_table="\n".join(["lat,lng", *rows[8:]])
    )
    assert any("far from the rest" in note and "line 2" in note for note in inputs.notes)
    for user, spot in enumerate(spots[8:]):
        apart = np.hypot(inputs.sites.x - inputs.x[user], inputs.sites.y - inputs.y[user])
        assert apart[1:] == pytest.approx(great_circle(*spots[1:8].T, *spot), rel=1e-5)
    assert np.argmax(inputs.sites.y[1:]) == np.argmax(spots[1:8, 0])


def on_wgs84(latitude, longitude):
    """Points in space, in metres. Over 200 km, a chord is within 0.005% of the geodesic."""
    north, east, flattening = np.radians(latitude), np.radians(longitude), 1 / 298.257223563
    squashed = (1 - flattening) ** 2
    radius = 6_378_137 / np.sqrt(np.cos(north) ** 2 + squashed * np.sin(north) ** 2)
    across = radius * np.cos(north)
    return np.array(
        [across * np.cos(east), across * np.sin(east), radius * squashed * np.sin(north)]
    )


@pytest.mark.parametrize(("latitude", "worst"), [(0, 0.0056), (45, 0.0028), (-80, 0.0044)])
def test_how_far_projected_distances_are_from_true_ones(latitude, worst):
    steps = np.random.default_rng(0).uniform(-0.6, 0.6, (2, 400))  # within 100 km
    north, east = latitude + steps[0], steps[1] / np.cos(np.radians(latitude))
    plane = Plane("site_table", origin=(latitude, 0))
    x, y = plane.in_metres(None, {"latitude": north, "longitude": east})
    projected = np.hypot(np.diff(x), np.diff(y))
    on_sphere = great_circle(north[1:], east[1:], north[:-1], east[:-1])
    assert projected == pytest.approx(on_sphere, rel=5e-5)
    true = np.linalg.norm(np.diff(on_wgs84(north, east)), axis=0)
    assert np.abs(projected / true - 1).max() == pytest.approx(worst, abs=1e-4)


def test_a_table_of_one_site_is_a_single_cell(load):
    inputs = load(site_table="x,y,cache\n1000,0,3 GB\n", user_table="x,y\n1030,40\n")
    world = world_of(inputs)
    assert (world.scenario.cells, world.scenario.cache_size) == (1, 3e9)
    assert world.users.mean_gain == pytest.approx([50.0**-4], rel=1e-12, abs=0)


def test_a_layout_is_centred_on_the_user_tables_base(load):
    inputs = load(user_table="x,y\n5190,70\n", user_table_base_x=5000, user_table_base_y=70)
    assert world_of(inputs, cells=7).users.mean_gain == pytest.approx([1e-4])


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"site_table": "name,height\na,3\n"}, "no columns are plainly the position"),
        ({"site_table": "name,x,y\na,1,2\nb,,\n"}, "line 3, column 'x': '' is no position"),
        ({"site_table": "lat,lon\n144.9,-37.8\n"}, "line 2, column 'lat'.* out of range"),
        ({"site_table": SITES, "user_table": "lat,lon\n1,2\n"}, "but the site table gives x and y"),
        ({"site_table": SITES, "user_table": "distance\n9\n"}, "gives only distances"),
    ],
)
def test_what_cannot_be_placed_is_refused(load, tmp_path, files, message):
    users = {"user_table": tmp_path / "user_table [1].csv"}
    with pytest.raises(InputError, match=message):
        world_of(load(**files), **users)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"site_table": SITES, "cells": 7}, "cells = 7 is not used: the site table has 3"),
        ({"site_table": SITES, "user_table": "x,y\n1,2\n", "user_table_base_x": 9}, "not used"),
        ({"site_table": "x,y,cache\n0,0,4\n"}, "states no unit, so a typical cache_size is 4 B"),
    ],
)
def test_what_is_probably_a_mistake_gets_a_warning(load, files, message):
    with pytest.warns(FastmecWarning, match=message):
        load(**files)


def test_users_far_from_every_site_of_a_table_get_a_warning(tmp_path):
    (sites := tmp_path / "sites.csv").write_text("x,y\n0,0\n3000,0\n")
    (users := tmp_path / "users.csv").write_text("x,y\n5e5,4e6\n1500,2000\n")
    scenario = fastmec.load_scenario(site_table=sites, user_table=users, slots=1)
    with pytest.warns(FastmecWarning, match="1 of 2 users .* 4,030.76 km.*swapped"):
        fastmec.run(scenario, ["none"])


def test_degrees_under_x_and_y_get_advice_that_works(load):
    table = "X,Y\n144.9747,-37.8151\n144.9525,-37.8152\n"
    with pytest.warns(FastmecWarning, match="site_table.longitude=X and site_table.latitude=Y"):
        load(site_table=table)
    sites = load(site_table=table, site_table_longitude="X", site_table_latitude="Y").sites
    assert sites.x[0] - sites.x[1] == pytest.approx(1950, abs=1)


def test_melbourne_loads(outside_data):
    files = {f"{kind}_table": outside_data / f"melbourne_{kind}s.csv" for kind in ("site", "user")}
    world = world_of(load_inputs(fastmec.load_scenario(**files)))
    assert (world.scenario.cells, world.scenario.users) == (125, 816)
    sites, users = (
        np.genfromtxt(file, delimiter=",", skip_header=1, usecols=columns, comments=None)
        for file, columns in zip(files.values(), [(1, 2), (0, 1)], strict=True)
    )
    nearest = [max(great_circle(*sites.T, *user).min(), 1) for user in users]
    assert world.users.mean_gain**-0.25 == pytest.approx(nearest, rel=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("on_bad", ["error", "skip"])
def test_a_site_without_a_server_has_no_cache(load, on_bad):
    table = "site,x,y,cpu (GHz),cache\nA,0,0,30,1 GB\nB,200,0,0,\nC,400,0,0,1 GB\n"
    inputs = load(site_table=table, site_table_on_bad=on_bad)
    sites = world_of(inputs).sites
    assert (sites.server_cpu.tolist(), sites.cache_size.tolist()) == ([3e10, 0, 0], [1e9, 0, 0])
    assert any("no server, which run and cache nothing: 2" in note for note in inputs.notes)
    job = prepare(fastmec.load_scenario(site_table={"on_bad": on_bad}), inputs=inputs)
    assert (BARE_SITE in job.built_in_methods) == (on_bad == "skip")
    assert world_of(load(site_table="x,y,cpu\n0,0,0\n")).scenario.server_cpu == 0


@pytest.mark.parametrize("speed", ["-1", "0.5"])
def test_a_server_is_bare_only_at_exactly_0(load, speed):
    with pytest.raises(InputError, match=r"server_cpu is from 1 Hz to .*, or 0"):
        load(site_table=f"x,y,cpu\n0,0,{speed}\n")


@pytest.mark.parametrize("forward_to", [0, 1, 4, 6, 14, 500])
@pytest.mark.parametrize("shape", ["hex", "crowded grid", "ring"])
def test_neighbours_are_the_nearest_and_ties_go_to_the_lower_number(shape, forward_to):
    if shape == "hex":
        x, y = make_sites(fastmec.load_scenario(cells=61, cell_size=0.7), Inputs())[:2]
    elif shape == "ring":
        angles = np.random.default_rng(0).uniform(0, 7, 60)
        x, y = np.append(np.cos(angles), 0), np.append(np.sin(angles), 0)
    else:
        x, y = 0.1 * np.random.default_rng(0).integers(0, 4, (2, 90))
    distance = np.hypot(x - x[:, None], y - y[:, None]).round(8)
    np.fill_diagonal(distance, np.inf)
    expected = distance.argsort(axis=1, kind="stable")[:, : min(forward_to, len(x) - 1)]
    found = nearest_sites(x + 1234.5, y - 987.6, forward_to)
    np.testing.assert_array_equal(found, expected.astype(np.int32), strict=True)
