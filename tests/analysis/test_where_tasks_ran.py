"""Summaries tell a user's own site, its neighbours and the cloud apart."""

import json
import re
import shutil
from pathlib import Path

import pytest

import fastmec
from tests.analysis.test_export import rows_of
from tests.release.stopped import SAMPLES
from tests.sweeps.support import SMALL, sweep_here

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")

SHARES = ["own_site_share", "forwarded_share", "cloud_share"]
FORWARDING = {"cells": 4, "users": 60, "forward_to": 2}


def test_of_three_calls_one_runs_at_the_edge_and_two_in_the_cloud(command):
    Path("calls.csv").write_text("time,user,task\n0,a,ocr\n5,a,ocr\n10,a,asr\n")
    keys = "--set on_miss=cloud --set fading=none --set cell_size=50"
    shown = command(f"run --policy lru --trace calls.csv {keys} --out run.h5").stdout
    assert re.search(r"offloaded +site +cloud\b.*\n.*\nlru .* 100.0% +33.3% +66.7%", shown)
    row = json.loads(command("show run.h5 --json").stdout)["policies"]["lru"]
    assert [row[key] for key in ["offloaded_share", *SHARES]] == [1, 1 / 3, 0, 2 / 3]


@pytest.mark.parametrize(
    ("settings", "headings"),
    [
        ({}, []),
        ({"forward_to": 2}, []),  # One cell has no neighbour.
        ({"on_miss": "cloud"}, ["site", "cloud"]),
        (FORWARDING, ["site", "forwarded"]),
        (FORWARDING | {"on_miss": "cloud"}, ["site", "forwarded", "cloud"]),
    ],
)
def test_tables_have_the_shares_side_by_side_where_they_matter(command, settings, headings):
    fastmec.run(fastmec.load_scenario(**SMALL, **settings), ["none", "lru"], "run.h5")
    sweep_here(out="sweep.h5", settings=settings)
    for name in "run", "sweep":
        shown = command(f"show {name}.h5 --all").stdout
        assert max(map(len, shown.splitlines())) <= 80
        assert not headings or re.search(" +".join(["offloaded", *headings]), shown)
        command(f"export {name}.h5 --out {name}.tex")
        for text in shown, Path(f"{name}.tex").read_text().lower():
            assert [word for word in ("site", "forwarded", "cloud") if word in text] == headings


def test_the_new_columns_follow_those_of_the_second_release(command):
    settings = FORWARDING | {"solver": "greedy"}
    fastmec.run(fastmec.load_scenario(**SMALL, **settings), ["lru"], "run.h5")
    sweep_here(out="sweep.h5", settings=settings)
    by_slot = ["peak_server_load", "forwarded", "in_cloud", "user_fairness"]
    means = ["mean_fairness", "mean_peak_server_load", *SHARES, "user_fairness"]
    keys = ["cost_per_task", "energy_per_task_j", "p99_delay_s", "drop_rate", "mean_backlog"]
    spreads = [key + end for key in keys for end in ("", "_low", "_high")]
    rest = ["mean_phone_backlog", "mean_radio_backlog", "mean_server_backlog", "under_way_at_end"]
    last = {
        "run.h5 --table slots": ["handovers", *by_slot],
        "sweep.h5 --table slots": ["fairness", *by_slot],
        "run.h5 --table summary": [*means, *keys, *rest],
        "sweep.h5 --table summary": [*means, "gap_low", "gap_high", *spreads, *rest],
        "sweep.h5 --table runs": [*means, *keys, *rest],
        "run.h5 --table cells": [
            *("mean_fetched_bytes", "forwarded_share", "mean_forwarded", "mean_received")
        ],
    }
    for words, columns in last.items():
        command(f"export {words} --out table.csv --force")
        assert list(rows_of("table.csv")[0])[-len(columns) :] == columns


@pytest.mark.parametrize("sample", ["killed-city-users.h5", "city-sweep/half-done.h5"])
def test_a_file_of_the_second_release_has_no_shares(command, sample):
    shutil.copy(SAMPLES.parent / "second-release" / sample, "old.h5")
    table = fastmec.open_result("old.h5").to_pandas()
    assert table[SHARES].isna().all(axis=None)
    assert table.offloaded_share.max() > 0
    assert "forwarded" not in command("show old.h5").stdout
    command("export old.h5 --table summary")
    assert {row[key] for row in rows_of("old.csv") for key in SHARES} == {""}
    assert "did not record" in command("plot old.h5 --y own_site_share", status=2).stderr


def test_a_dataset_that_the_scenario_rules_out_is_not_blamed_on_the_files_age(command):
    run = fastmec.run(fastmec.load_scenario(**SMALL), ["lru"], record="users")
    sweep = sweep_here(out="sweep.h5")
    for result, name in (sweep, "peak_server_load"), (run, "heard_site"), (run, "cell_forwarded"):
        with pytest.raises(KeyError, match=f"only a run of many cells.* has {name}"):
            result[name]
    assert "many cells" in command("plot sweep.h5 --y peak_server_load", status=2).stderr
