"""The table of requests, against plain loops over the datasets and against the run's totals."""

import shutil

import h5py
import numpy as np
import pandas as pd
import pytest

import fastmec
from fastmec._analysis import requests
from fastmec._storage import run_reader
from tests.release.stopped import SAMPLES

pytestmark = [
    pytest.mark.usefixtures("command"),
    pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning"),
]

ONE_CELL = {"slots": 9, "tasks": 12, "on_miss": "cloud", "delay_weight": 0.5}
ONE_CELL |= {"task_deadline": "2-5 s", "device_cpu": "1 GHz"}
CITY = ONE_CELL | {"cells": 4, "users": 60, "forward_to": 2}
POLICIES = ["lru", "lfu"]


def run(settings, out=None, record="users"):
    return fastmec.run(fastmec.load_scenario("paper", **settings), POLICIES, out, record=record)


def assert_adds_up_to_the_totals(result, policy):
    table, column = result.requests(policy), result.policies.index(policy)
    parts = {"energy": table.energy, "delay": table.delay, "cost": table.cost, "late": table.late}
    parts |= {"hits": table.cached, "offloaded": table.site != fastmec.PHONE}
    parts["in_cloud"] = table.site == fastmec.CLOUD
    parts["forwarded"] = (table.site >= 0) & (table.site != table.cell)
    sums = {name: np.bincount(table.slot, each, result.slots_done) for name, each in parts.items()}
    sums["cost"] += result.scenario.fetch_price * result["fetched_bytes"][:, column]
    for name in sums.keys() & result.keys():
        np.testing.assert_allclose(sums[name], result[name][:, column], rtol=1e-9, err_msg=name)
    assert table.groupby("slot").size().tolist() == result["active"][result["active"] > 0].tolist()
    return {name for name, each in sums.items() if not each.any()}


@pytest.mark.parametrize(("settings", "zero"), [(ONE_CELL, {"forwarded"}), (CITY, set())])
def test_each_request_has_its_row(settings, zero):
    result = run(settings)
    table = result.requests("lfu")
    expected = [
        {"slot": slot, "user": user, "task": number - 1, "dropped": False}
        | {"deadline": result["task_deadline"][number - 1]}
        | {"channel": result["choice"][slot, 1, user]}
        | {name: result[f"user_{name}"][slot, 1, user] for name in ("site", "delay", "energy")}
        for (slot, user), number in np.ndenumerate(result["request"])
        if number
    ]
    assert table[list(expected[0])].to_dict("records") == expected
    assert assert_adds_up_to_the_totals(result, "lfu") == zero


def test_a_file_and_its_export_give_the_same_however_they_are_cut(command, monkeypatch):
    tables = {policy: run(CITY).requests(policy, 2) for policy in POLICIES}
    assert tables["lru"].slot.min() == 2
    run(CITY, "run.h5")
    monkeypatch.setattr(run_reader, "_SLAB_BYTES", 20_000)
    monkeypatch.setattr(requests, "_REQUESTS_A_PART", 70)
    stored = fastmec.open_result("run.h5")
    assert max(len(part["user"]) for part in requests.request_parts(stored, [0, 1], 0)) == 70
    command("export run.h5 --table requests --from-slot 2")
    exported = pd.read_csv("run.csv")
    assert exported.slot.is_monotonic_increasing
    for policy, table in tables.items():
        pd.testing.assert_frame_equal(stored.requests(policy, 2), table, check_exact=True)
        rows = exported[exported.policy == policy].drop(columns="policy").reset_index(drop=True)
        pd.testing.assert_frame_equal(rows, table, rtol=1e-12, atol=0)


@pytest.mark.parametrize("done", [0, 4])
def test_a_partial_run_has_the_requests_of_its_slots(command, done):
    whole = run(CITY, "run.h5").requests("lru")
    with h5py.File("run.h5", "r+") as file:
        file["slots_done"][()] = done
    part = fastmec.open_result("run.h5").requests("lru")
    pd.testing.assert_frame_equal(part, whole[whole.slot < done], check_index_type=False)
    assert "partial" in command("export run.h5 --table requests").stderr
    assert pd.read_csv("run.csv").shape == (2 * len(part), part.shape[1] + 1)


@pytest.mark.parametrize("cells", [1, 4])
def test_site_and_deadline_are_worked_out_for_a_file_without_them(cells):
    settings = {"slots": 9, "tasks": 12, "on_miss": "cloud", "cells": cells, "users": 60}
    table = run(settings, "run.h5").requests("lru")
    assert {*table.site} == {fastmec.PHONE, fastmec.CLOUD, *range(cells)}
    with h5py.File("run.h5", "r+") as file:
        del file["user_site"], file["task_deadline"]
    pd.testing.assert_frame_equal(fastmec.open_result("run.h5").requests("lru"), table)


def test_a_file_of_the_second_release_has_the_table():
    result = fastmec.open_result(SAMPLES.parent / "second-release/killed-city-users.h5")
    assert "offloaded" not in assert_adds_up_to_the_totals(result, result.policies[-1])
    with pytest.raises(KeyError, match="did not record user_site"):
        result["user_site"]


def test_what_has_no_table_is_refused(command):
    with pytest.raises(fastmec.InputError, match='record="users"'):
        run(ONE_CELL, record="cache").requests("lru")
    with pytest.raises(fastmec.InputError, match="unknown policy 'lmp'"):
        run(ONE_CELL).requests("lmp")
    with pytest.raises(fastmec.InputError, match="from_slot is 9"):
        run(ONE_CELL).requests("lru", 9)
    shutil.copy(SAMPLES / "killed-users.h5", "old.h5")
    ended = command("export old.h5 --table requests", status=2)
    assert "did not record each request's delay" in ended.stderr
