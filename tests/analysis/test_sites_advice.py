"""Overload is reported however it comes about, and advice heeds each site's own equipment."""

import re
import warnings
from pathlib import Path

import h5py
import pytest

import fastmec
from fastmec._advice.after_run import cautions
from fastmec._advice.caches import idle_cache_note
from tests.analysis.test_terminal import CROWDED
from tests.sweeps.support import sweep_here

pytestmark = pytest.mark.usefixtures("command")
UNEVEN = "server_cpu", "100 GHz", "2 GHz", "100 GHz"


def city(key, *values, users=20, **settings):
    """The settings of three sites with these values of a key, and with all users at the second."""
    rows = zip(("west", "mill", "east"), (-3000, 0, 3000), values, strict=True)
    Path("sites.csv").write_text(
        f"name,x,y,{key}\n" + "".join(f"{n},{x},0,{v}\n" for n, x, v in rows)
    )
    Path("users.csv").write_text("x,y\n" + "".join(f"{10 + n % 50},5\n" for n in range(users)))
    files = {"site_table.file": "sites.csv", "user_table.file": "users.csv"}
    return {"slots": 6, "cache_size": "30 GB", "users": users, "tasks": 50, **files, **settings}


def warned(settings, out=None, policy="lru"):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = fastmec.run(fastmec.load_scenario(**settings), ["none", policy], out)
    return result, "\n".join(str(each.message) for each in caught)


def test_one_overloaded_server_of_a_city_is_named_and_shown(command):
    result, text = warned(city(*UNEVEN), "run.h5")
    peak = result["peak_server_load"].max()
    assert result["server_load"].max() < 0.1 < 1 < peak
    assert re.search(f"overloaded at site 'mill' in . of 6 slots, and runs up to {peak:.0%}", text)
    shown = command("show run.h5")
    assert "at site 'mill'" in shown.stderr
    assert f"{result.summary()['lru']['mean_peak_server_load']:.1%}" in shown.stdout


def test_a_citys_tables_have_both_loads_without_overload_too(command):
    settings = city("server_cpu", *["100 GHz"] * 3)
    result, text = warned(settings, "run.h5")
    assert "overloaded" not in text
    row = result.summary()["lru"]
    assert row["mean_peak_server_load"] == pytest.approx(3 * row["mean_server_load"])
    command("export run.h5 --out run.tex")
    for shown in str(result), Path("run.tex").read_text():
        assert f"{100 * row['mean_server_load']:.1f}" in shown
        assert f"{100 * row['mean_peak_server_load']:.1f}" in shown


def test_a_city_stored_without_its_busiest_server_is_judged_by_the_pooled_load(command):
    warned(city("server_cpu", *["1 GHz"] * 3, users=200, channels=200, bandwidth=2e9), "run.h5")
    with h5py.File("run.h5", "r+") as file:
        del file["peak_server_load"], file["peak_server"]
    result = fastmec.open_result("run.h5")
    assert f"runs up to {result['server_load'].max():,.0%}" in "".join(cautions(result))
    assert "busiest" not in str(result)
    assert "did not record" in command("plot run.h5 --y peak_server_load", status=2).stderr


def test_one_cell_has_no_busiest_server(command):
    result, _ = warned({"slots": 2}, "run.h5")
    with pytest.raises(KeyError, match="many cells"):
        result["peak_server_load"]
    assert "many cells" in command("plot run.h5 --y peak_server_load", status=2).stderr


@pytest.mark.parametrize("sharing", ["none", "equal", "sqrt"])
def test_an_overload_with_no_deadline_is_reported_and_the_advice_ends_it(sharing):
    settings = CROWDED | {"server_sharing": sharing, "deadline": False}
    result, text = warned(settings)
    assert result["server_load"].max() > 28
    assert re.search("overloaded in 5 of 5 slots.*deadline = true", text)
    assert ("set server_sharing" in text) == (sharing == "none")
    mended, text = warned(settings | {"server_sharing": "equal", "deadline": True})
    assert mended["server_load"].max() <= 1
    assert "overloaded" not in text


def test_a_sweep_warns_of_overload_also_when_it_is_shown_or_has_nothing_left_to_run(command):
    with pytest.warns(fastmec.FastmecWarning, match="overloaded at site 'mill'"):
        sweep_here(out="city.h5", settings=city(*UNEVEN), vary={"zipf_exponent": [1]})
    shown = command("show city.h5")
    assert "overloaded at the busiest site" in shown.stderr
    assert "busiest" in shown.stdout
    settings = CROWDED | {"server_sharing": "equal"}
    study = {"settings": settings, "vary": {"deadline": [True, False]}, "out": "shared.h5"}
    with pytest.warns(fastmec.FastmecWarning, match="deadline = false.*overloaded"):
        sweep_here(**study)
    assert "overloaded in 10 of 20 slots" in command("show shared.h5").stderr
    with pytest.warns(fastmec.FastmecWarning, match="overloaded in 10 of 20 slots"):
        fastmec.sweep(**study, seeds=2, policies=["none", "lru"], jobs=1)


@pytest.mark.parametrize(
    ("key", "ample", "scant", "settings", "message"),
    [
        ("cache_size", "2 GB", "1 MB", {}, "no task fits in the cache{}: cache_size is 1 MB"),
        (
            "backhaul_rate",
            "1 Gbit/s",
            "1 Mbit/s",
            {},
            "stays empty{}: at a backhaul_rate of 1 Mbit",
        ),
        ("backhaul_rate", "1 Gbit/s", "1 Mbit/s", {"on_miss": "cloud"}, "in the cloud in time{}: "),
        ("server_cpu", "20 GHz", "100 MHz", {}, "offloaded in time{}: .* server alone needs"),
    ],
)
def test_advice_before_a_run_names_the_sites(key, ample, scant, settings, message):
    _, text = warned(city(key, ample, scant, ample, **settings))
    assert re.search(message.format(" at site 'mill'"), text)
    _, text = warned(city(key, ample, scant, scant, **settings))
    assert re.search(message.format(" at 2 of 3 sites, first at site 'mill'"), text)
    _, text = warned(city(key, ample, ample, ample, **settings) | {key: scant})
    assert not re.search(message.format(".*"), text)


def test_a_site_with_a_slow_server_can_still_offload_to_the_cloud():
    settings = city("server_cpu", "20 GHz", "100 MHz", "20 GHz", on_miss="cloud")
    result, text = warned(settings)
    assert result["offloaded"].any()
    assert "in time" not in text


def test_an_idle_cache_is_explained_by_the_sites_own_caches():
    result, _ = warned(city("cache_size", "2 GB", "1 MB", "2 GB"))
    assert "no task fits in the cache at site 'mill'" in idle_cache_note(result)
    result, _ = warned(city("cache_size", *["2 GB"] * 3, cache_size="1 MB", cycles="1e6-2e6"))
    assert "even when cached" in idle_cache_note(result)


def test_few_offloads_are_explained_by_the_site_concerned():
    wide = {"users": 2000, "channels": 1000, "bandwidth": 3e9, "server_sharing": "equal"}
    assert "the shared server is full at site 'mill'" in warned(city(*UNEVEN, **wide))[1]
    crowded = city("server_cpu", *["100 GHz"] * 3, users=4000, channels=8)
    assert re.search(r"3,\d{3} requests a slot at site 'mill' compete", warned(crowded)[1])
