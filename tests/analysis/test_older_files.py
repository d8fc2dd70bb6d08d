"""Files of the first release have no delay, and their cost is their energy."""

import shutil
from pathlib import Path

import pytest

import fastmec
from tests.analysis.test_export import rows_of
from tests.release.stopped import SAMPLES, SWEEPS
from tests.sweeps.support import sweep_here

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")

ABSENT = "mean_delay_s", "p95_delay_s", "rejected", "mean_server_load", "mean_fairness"
[STOPPED] = (SAMPLES / "unnamed-sweep").iterdir()


def assert_only_what_was_recorded(rows):
    for row in rows:
        assert row["mean_cost"] == row["mean_energy_j"] > 0
        assert row["mean_backhaul_bps"] == pytest.approx(8 * row["mean_fetched_bytes"] / 5)
        assert [row[key] for key in ABSENT] == [None] * len(ABSENT)


def test_a_resumed_run_keeps_to_its_datasets(command):
    shutil.copy(SAMPLES / "killed-users.h5", "run.h5")
    before = fastmec.open_result("run.h5").keys()
    result = fastmec.resume("run.h5")
    assert result.keys() == before
    assert_only_what_was_recorded(result.summary(250).values())
    with pytest.raises(KeyError, match="did not record user_delay"):
        result["user_delay"]
    assert "recorded no delay" in command("show run.h5 --all").stdout
    assert "did not record delay" in command("plot run.h5 --y p95_delay", status=2).stderr
    command("plot run.h5 --y cost --out cost.svg")
    command("export run.h5 --table users")
    assert {row["mean_delay_s"] for row in rows_of("run.csv")} == {""}


@pytest.mark.parametrize("seeds", [3, 4])
def test_a_continued_sweep_has_no_mean_over_only_its_new_runs(command, seeds):
    shutil.copy(STOPPED, "sweep.h5")
    choices = {"vary": {"cache_size": ["1 GB", "2 GB"]}, "settings": {"slots": 60, "tasks": 50}}
    continued = sweep_here(out="sweep.h5", policies=None, seeds=seeds, **choices)
    for result in continued, fastmec.open_result("sweep.h5"):
        assert result.runs_done == 2 * seeds
        assert_only_what_was_recorded(result.summary())
        assert "delay" not in result.to_xarray()


def test_a_new_key_makes_another_study(command):
    shutil.copy(STOPPED, "sweep.h5")
    words = f"{SWEEPS['unnamed-sweep']} --out sweep.h5 --set delay_weight=1"
    assert "different study (changed since: delay_weight)" in command(words, status=2).stderr
    sweep_here(out="weighted.h5", settings={"delay_weight": 1})
    with pytest.raises(fastmec.InputError, match="changed since: delay_weight"):
        sweep_here(out="weighted.h5")


def test_exported_columns_keep_their_places(command):
    fastmec.run(fastmec.load_scenario(slots=3, tasks=5), ["scaa-ddqn"], "run.h5")
    sweep_here(out="sweep.h5", seeds=1)
    released = {
        "run.h5": "slot,policy,reference,active,energy_j,hits,offloaded,late,moves,fetched_bytes,"
        "reward_j,loss",
        "run.h5 --table summary": "policy,from_slot,slots_done,mean_energy_j,saving,hit_rate,"
        "offloaded_share,late,mean_fetched_bytes,reference",
        "sweep.h5": "seed,policy,reference,status,from_slot,baseline,mean_energy_j,saving,hit_rate,"
        "offloaded_share,late,wall_time_s,error",
    }
    for words, header in released.items():
        command(f"export {words} --out table.csv --force")
        assert Path("table.csv").read_text().startswith(header + ",")
