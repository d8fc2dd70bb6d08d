"""Delay, cost and load in summaries, against the figures of each user."""

import h5py
import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

import fastmec
from fastmec._analysis import delays, run_summary
from fastmec._engine import pacing
from fastmec._storage import run_reader, run_writer
from fastmec._storage.histogram import Entries
from tests.analysis.test_export import rows_of
from tests.runs import assert_same_rows
from tests.sweeps.support import SMALL, sweep_here

POLICIES = ["none", "lru", "lmp"]
VARIED = SMALL | {"delay_weight": 30, "device_cpu": "1.3-3 GHz", "server_sharing": "sqrt"}
VARIED |= {"fetch_price": "20 J/GB", "slot_length": 4, "users": 7, "idle_probability": 0.7}


def run(out=None, **changes):
    return fastmec.run(fastmec.load_scenario(**VARIED | changes), POLICIES, out, record="users")


def true_delays(played, policy, first=0):
    return played["user_delay"][first:, policy][played["request"][first:] > 0]


@given(
    st.lists(st.lists(st.tuples(st.integers(-9, 9), st.integers(1, 40)), max_size=4), min_size=1)
)
def test_percentiles_of_histograms_are_numpys(slots):
    def entries(part):
        powers, requests = np.array([e for slot in part for e in slot], np.int32).reshape(-1, 2).T
        return Entries((1.3**powers).astype(np.float32), requests)

    onward = delays.percentile_from_each_slot(
        np.array(list(map(len, slots))), entries(slots), 5, 95
    )
    for first, found in enumerate(onward):
        every = np.repeat(*entries(slots[first:])).astype(float)
        wanted = pytest.approx(np.percentile(every, 95) if every.size else np.nan, nan_ok=True)
        assert found == wanted
        assert (
            delays.percentile(delays.joined(entries([slot]) for slot in slots[first:]), 5, 95)
            == wanted
        )


@pytest.mark.parametrize("in_file", [False, True])
def test_a_summary_from_any_slot_agrees_with_the_users_figures(tmp_path, monkeypatch, in_file):
    monkeypatch.setattr(run_summary, "_ENTRIES_A_PIECE", 7)
    played = run(tmp_path / "run.h5" if in_file else None)
    assert (played["active"] == 0).any()
    costs = played["user_energy"] + 30 * played["user_delay"]
    for first in range(np.flatnonzero(played["active"])[-1] + 1):
        rows, active = played.summary(first), played["active"][first:]
        for index, row in enumerate(rows.values()):
            waits, spent = true_delays(played, index, first), costs[first:, index]
            fetched = played["fetched_bytes"][first:, index].mean()
            cycles = played["task_cycles"][played["request"] - 1] * (played["choice"][:, index] > 0)
            busy = spent[active > 0]
            jain = busy.sum(axis=1) ** 2 / (busy**2).sum(axis=1) / active[active > 0]
            assert row["p95_delay_s"] == pytest.approx(np.percentile(waits, 95), rel=0.02)
            assert row["mean_delay_s"] == pytest.approx(waits.mean())
            assert row["mean_cost"] == pytest.approx(spent.sum(axis=1).mean() + 20e-9 * fetched)
            assert row["saving"] == pytest.approx(1 - row["mean_cost"] / rows["none"]["mean_cost"])
            assert row["mean_backhaul_bps"] == pytest.approx(8 * fetched / 4)
            assert row["mean_fairness"] == pytest.approx(jain.mean())
            load = cycles[first:].sum(axis=1).mean() / (4 * played.scenario.server_cpu)
            assert row["mean_server_load"] == pytest.approx(load)


def test_a_sweep_summarises_each_run_as_the_run_itself_does():
    vary = {"slot_length": [4, 7], "slots": [20, 12]}
    settings = {key: value for key, value in VARIED.items() if key not in vary}
    swept = sweep_here(vary=vary, settings=settings, policies=POLICIES, seeds=1)
    with pytest.warns(fastmec.FastmecWarning, match="one seed"):
        rows = {first: swept.summary(first) for first in (0, 5)}
    for first, summary in rows.items():
        for row in summary:
            alone = run(slot_length=row["slot_length"], slots=row["slots"]).summary(first)
            assert {key: row[key] for key in alone["lru"]} == pytest.approx(alone[row["policy"]])


def test_a_task_that_takes_the_slot_does_not_look_late():
    scenario = fastmec.load_scenario(**SMALL, slot_length=0.1, cycles="1e6-5e6")
    with pytest.warns(fastmec.FastmecWarning, match="no task can be offloaded"):
        played = fastmec.run(scenario.replace(bandwidth="1 kHz"), ["none"])
    assert played.summary()["none"]["p95_delay_s"] == 0.1


def test_no_request_gives_no_delay(tmp_path):
    row = run(tmp_path / "run.h5", idle_probability=1, slots=30).summary(10)["lru"]
    assert row["mean_delay_s"] is row["p95_delay_s"] is row["mean_fairness"] is None
    assert row["hit_rate"] == row["rejected"] == 0


def test_the_stored_histogram_does_not_depend_on_blocks_or_resuming(tmp_path, monkeypatch):
    whole = run(tmp_path / "whole.h5", slots=60)
    monkeypatch.setattr(pacing, "BLOCK_ENTRIES", 24)
    monkeypatch.setattr(run_writer, "COMMIT_SECONDS", 0)
    monkeypatch.setattr(run_reader, "_SLAB_BYTES", 5000)
    run(tmp_path / "parts.h5", slots=23)
    assert_same_rows(fastmec.resume(tmp_path / "parts.h5", 60), whole)
    with (
        xarray.open_dataset(tmp_path / "whole.h5", group="delay_histogram") as first,
        xarray.open_dataset(tmp_path / "parts.h5", group="delay_histogram") as second,
    ):
        assert first.identical(second)
        assert first.requests.dims == ("policy", "entry")
        assert (first.requests.sum("entry") == whole["active"].sum()).all()


def test_a_summary_outlives_its_file_but_for_the_percentile(tmp_path):
    played = run(tmp_path / "run.h5")
    before = played.summary()["lru"]
    played.path.unlink()
    with pytest.warns(
        fastmec.FastmecWarning, match="p95_delay_s and p99_delay_s: left out.*run.h5"
    ):
        assert played.summary()["lru"] == before | {"p95_delay_s": None, "p99_delay_s": None}


def test_a_damaged_histogram_is_named(tmp_path):
    path = run(tmp_path / "run.h5").path
    with h5py.File(path, "r+") as file:
        file["delay_histogram/seconds"][1, 2] = -1
    with pytest.warns(fastmec.FastmecWarning, match="damaged: delay_histogram"):
        assert fastmec.open_result(path).summary()["lru"]["p95_delay_s"] is None
    with h5py.File(path, "r+") as file:
        file["delay_histogram/requests"].resize(3, axis=1)
    with pytest.raises(fastmec.InputError, match="damaged: delay_histogram"):
        fastmec.open_result(path)


def test_the_table_by_user(command, monkeypatch):
    monkeypatch.setattr(run_reader, "_SLAB_BYTES", 2000)
    played = run("run.h5")
    command("export run.h5 --table users --from-slot 3")
    rows = [row for row in rows_of("run.csv") if row["policy"] == "lmp"]
    requests = np.count_nonzero(played["request"][3:], axis=0)
    wanted = {
        "user": range(7),
        "device_cpu_hz": played["user_device_cpu"],
        "requests": requests,
        "offloaded": np.count_nonzero(played["choice"][3:, 2], axis=0),
        "energy_j": played["user_energy"][3:, 2].sum(axis=0),
        "mean_energy_j": played["user_energy"][3:, 2].mean(axis=0),
        "mean_delay_s": played["user_delay"][3:, 2].sum(axis=0) / requests,
    }
    for column, values in wanted.items():
        assert [float(row[column]) for row in rows] == pytest.approx(list(values)), column
    fastmec.run(played.scenario, ["lru"], "totals.h5")
    assert "--record users" in command("export totals.h5 --table users", status=2).stderr


@pytest.mark.parametrize(("weight", "units"), [(0, "J"), (2, "1")])
def test_cost_is_in_joules_only_while_delay_has_no_weight(command, weight, units):
    fastmec.run(fastmec.load_scenario(**SMALL, delay_weight=weight), ["scaa-ddqn"], "run.h5")
    sweep_here(out="sweep.h5", vary={"delay_weight": sorted({0, weight})}, seeds=1)
    with h5py.File("run.h5") as played, h5py.File("sweep.h5") as swept:
        assert {d.attrs["units"] for d in (played["cost"], played["reward"], swept["cost"])} == {
            units
        }
    command("export run.h5")
    assert ("reward_j" in rows_of("run.csv")[0]) == (units == "J")
