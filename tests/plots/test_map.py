import json
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.path import Path as Outline
from typer.testing import CliRunner

import fastmec
from fastmec._analysis.cells import by_cell, users_in
from fastmec._engine import pacing
from fastmec._plots import forwarding_arrows
from fastmec._results.export import export
from fastmec._storage import cell_map
from fastmec_cli.main import app

KEYS = {"cells": 3, "users": 45, "tasks": 8, "slots": 20, "on_miss": "cloud", "fetch_price": 1e-10}


class Stateless:
    """A resumed run replays it."""

    def start(self, setup):
        self.fits = setup.software_bytes <= setup.scenario.cache_size

    def decide(self, seen):
        return (np.arange(len(self.fits)) == seen.slot // 9) & self.fits


class Stateful(Stateless):
    def decide(self, seen):
        return np.roll(np.eye(len(self.fits), dtype=bool)[seen.slot // 9], 3) & self.fits

    def get_state(self):
        return {}

    def set_state(self, state):
        pass


def city(record="totals", out=None, **keys):
    scenario = fastmec.load_scenario("city", **KEYS | keys)
    return fastmec.run(scenario, [Stateless(), Stateful()], record=record, out=out)


def forwarding(record="totals", out=None, **keys):
    scenario = fastmec.load_scenario("city", **KEYS | {"tasks": 20, "forward_to": 2} | keys)
    return fastmec.run(scenario, ["lru", "lfu"], record=record, out=out)


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    return city("users", tmp_path_factory.mktemp("map") / "full.h5")


def drawn(result, tmp_path, **options):
    figure = result.plot("map", out=tmp_path / "map.svg", force=True, **options)
    return figure, figure.axes[0].collections[0], dots_of(figure.axes[0])


def dots_of(axes):
    return {key.get_gid(): line.get_xydata() for line, key in pairwise(axes.lines) if key.get_gid()}


def test_a_default_run_keeps_what_a_full_record_adds_up_to():
    full = forwarding("users")
    plain = forwarding()
    kept, summed = by_cell(plain, range(20)).totals, by_cell(full, range(20)).totals
    for name, totals in kept.items():
        assert totals.any()
        np.testing.assert_allclose(totals, summed[name], rtol=1e-12)
    np.testing.assert_allclose(kept["cost"].sum(axis=1), plain["cost"].sum(axis=0))
    np.testing.assert_equal(users_in(plain, 19), users_in(full, 19))


def test_resuming_and_block_sizes_change_no_bit_of_it(tmp_path, monkeypatch):
    whole = city()
    monkeypatch.setattr(pacing, "BLOCK_ENTRIES", 1)
    city(out=tmp_path / "run.h5", slots=7)
    resumed = fastmec.resume(tmp_path / "run.h5", 20, policies=[Stateless(), Stateful()])
    np.testing.assert_equal(by_cell(resumed, range(20)).totals, by_cell(whole, range(20)).totals)
    np.testing.assert_equal(users_in(resumed, 19), users_in(whole, 19))


def test_the_map_shows_the_chosen_policy_figure_and_slots(full, tmp_path):
    name = full.policies[1]
    _, cells, dots = drawn(full, tmp_path, policy=name, shade="hit_rate", slot=(4, 8))
    rates = 100 * full["cell_hits"][4:9, 1].sum(axis=0) / full["cell_active"][4:9].sum(axis=0)
    for site, rate in zip(np.column_stack([full["site_x"], full["site_y"]]), rates, strict=True):
        inside = [path.contains_point(site) for path in cells.get_paths()]
        assert cells.get_array()[inside].tolist() == [pytest.approx(rate)]
    request, sent = full["request"][8], full["choice"][8, 1] > 0
    cached = full["cache"][8, 1][full["heard_site"][8, :, 0], request - 1] == 1
    expected = {"Idle": request == 0, "Local": (request > 0) & ~sent}
    expected |= {"Edge": sent & cached, "Cloud": sent & ~cached}
    for place, users in expected.items():
        assert users.any()
        assert dots[place][:, 0].tolist() == full["user_x"][8, users].tolist()


def arrows_of(axes, result):
    """Each arrow's width, by the sites nearest to its tail and to its head."""
    sites = np.column_stack([result["site_x"], result["site_y"]])
    shafts = axes.findobj(lambda each: isinstance(each, LineCollection))[-1]
    return {
        tuple(np.linalg.norm(shaft[[0, -1], None] - sites, axis=2).argmin(axis=1)): width
        for shaft, width in zip(shafts.get_segments(), shafts.get_linewidths(), strict=True)
    }


def test_the_map_and_the_table_of_cells_show_who_serves_whom(tmp_path):
    result = forwarding("users")
    options = {"policy": result.policies, "shade": "forwarded_share", "from_slot": 5}
    figure, cells, _ = drawn(result, tmp_path, **options)
    export(result, tmp_path / "cells.csv", table="cells", from_slot=5)
    widths_per_task = []
    for axes, policy in zip(figure.axes[:4:2], result.policies, strict=True):
        table = result.requests(policy, 5)
        sent = table.query("0 <= site != cell")
        tasks, widths = sent.groupby(["cell", "site"]).size(), arrows_of(axes, result)
        assert widths.keys() == {*tasks.index}
        widths_per_task += [width / tasks[ends] for ends, width in widths.items()]
        shares = np.bincount(sent.cell) / np.bincount(table.cell)
        rows = pl.read_csv(tmp_path / "cells.csv").filter(policy=policy)
        assert np.allclose(rows["forwarded_share"], shares)
        assert np.allclose(rows["mean_forwarded"], np.bincount(sent.cell) / 15)
        assert np.allclose(rows["mean_received"], np.bincount(sent.site) / 15)
        if policy == "lru":
            assert np.allclose(sorted(cells.get_array()), sorted(100 * shares))
            users = sent.query("slot == 19").user
            dots = dots_of(figure.axes[1])["Neighbour"]
            assert dots[:, 0].tolist() == result["user_x"][19, users].tolist()
    assert np.allclose(widths_per_task, widths_per_task[0])
    legend = {text.get_text().strip("0123456789. ") for text in figure.legends[0].texts}
    assert legend >= {"Own site", "Neighbour", "Cloud", "forwarded a slot"}


def test_arrows_can_be_turned_on_and_off(tmp_path, monkeypatch, command):
    result = forwarding(out="run.h5")

    def has_arrows(flag):
        command(f"plot run.h5 --y map {flag} --out map.svg --force")
        return "forwarded a slot" in (tmp_path / "map.svg").read_text()

    assert (has_arrows(""), has_arrows("--no-arrows")) == (True, False)
    monkeypatch.setattr(forwarding_arrows, "MOST_BY_DEFAULT", 2)
    assert (has_arrows(""), has_arrows("--arrows")) == (False, True)
    assert "arrows=True" in drawn(result, tmp_path)[0].get_suptitle()


def test_bare_base_stations_are_marked_and_arrows_join_masts(tmp_path):
    (file := tmp_path / "sites.csv").write_text("x,y,cpu (GHz)\n0,0,20\n0,0,0\n200,0,0\n")
    result = forwarding(site_table={"file": file})
    figure = result.plot("map", ax=Figure().subplots())
    dots = dots_of(figure.axes[0])
    assert "Local" in dots  # On given axes, the users share the arrows' panel.
    assert dots["Site with a server"].tolist() == [[0, 0]]
    assert dots["Bare base station"].tolist() == [[200, 0]]
    assert [*arrows_of(figure.axes[0], result)] == [(2, 0)]


def test_shared_masts_rows_of_sites_and_far_sites_are_drawn(tmp_path):
    (file := tmp_path / "sites.csv").write_text("x,y\n0,0\n0,0\n200,0\n400,0\n600,0\n90000,0\n")
    scenario = fastmec.load_scenario("city", site_table={"file": file}, users=40, slots=3)
    result = fastmec.run(scenario, [Stateless()])
    figure, cells, dots = drawn(result, tmp_path)
    assert "1 far site is off the map" in figure.get_suptitle()
    assert figure.axes[0].get_xlim()[1] < 1000
    assert cells.get_array().sum() == pytest.approx(result["cost"].mean())
    for region, mast in zip(cells.get_paths(), dots["Site"], strict=True):
        assert Outline(region.vertices).contains_point(mast)


def test_a_large_map_has_a_panel_for_a_sample_of_users(tmp_path, monkeypatch):
    monkeypatch.setattr(cell_map, "MOST_USERS", 100)
    figure, cells, dots = drawn(city(cells=1100, users=300, slots=1, layout="random"), tmp_path)
    assert (len(cells.get_paths()), dots) == (1100, {})
    assert sum(len(line.get_xdata()) for line in figure.axes[1].lines) == 100
    assert "100 of 300 users" in figure.get_suptitle()


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({"cells": 1}, {}, "one cell"),
        ({}, {"slot": 3}, 'record="cache"'),
        ({}, {"from_slot": 3}, 'record="cache"'),
        ({}, {"slot": 20}, "0 to 19"),
        ({}, {"slot": (5, 2)}, "a first and a last"),
        ({}, {"shade": "hits"}, "unknown shade 'hits'.*hit_rate"),
        ({}, {"policy": "lru"}, "unknown policy of this run"),
        ({}, {"arrows": True}, "does not forward"),
        ({}, {"arrows": "no"}, "True, False or None"),
        ({}, {"y": "cost", "shade": "cost"}, "is for a map"),
    ],
)
def test_what_cannot_be_drawn_is_refused(keys, options, message):
    with pytest.raises(fastmec.InputError, match=message):
        city(**keys).plot(**{"y": "map"} | options)


def test_tables_and_xarray_have_the_cell_axis(full, tmp_path):
    tables = {}
    for table in "cells", "tasks", "slots":
        export(full, tmp_path / f"{table}.csv", table=table, from_slot=5)
        tables[table] = pl.read_csv(tmp_path / f"{table}.csv")
    data = full.to_xarray().sel(slot=slice(5, None))
    assert np.allclose(tables["cells"]["mean_cost"], data.cell_cost.mean("slot").data.ravel())
    shares = data.cache.mean(["slot", "cell"]).data.ravel()
    assert np.allclose(tables["tasks"]["cached_share"], shares)
    assert tables["slots"]["handovers"].to_list() == data.handovers.data.repeat(2).tolist()
    assert len(full.plot("cache", out=tmp_path / "cache.svg").axes[0].images) == 1


def test_the_summary_names_cells_handovers_and_a_command_that_draws(full):
    def command(*words):
        ended = CliRunner().invoke(app, [words[0], str(full.path), *words[1:]])
        assert ended.exit_code == 0, ended.exception
        return " ".join(ended.output.split())

    shown = command("show")
    assert "45 users in 3 cells" in shown
    assert "--y map" in shown
    summary, _ = json.JSONDecoder().raw_decode(command("show", "--json"))
    assert (summary["cells"], summary["mean_handovers"]) == (3, full["handovers"].mean())
    command("plot", "--y", "map", "--slot", "2-5", "--shade", "delay", "--size", "2x2")
    assert full.path.with_suffix(".png").exists()
