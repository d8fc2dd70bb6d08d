"""Deadlines and cycles by task, drawn or from a task table."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest

import fastmec
from fastmec import FastmecWarning, InputError, load_scenario
from fastmec._engine.job import prepare
from fastmec._inputs.types import Inputs
from fastmec._storage.revisions import LATE_LOCAL_ENERGY
from fastmec._sweeps.plan import make_plan
from fastmec._sweeps.study import load_study
from fastmec._world.population import make_tasks

GAPS = "name,input,cycles,Deadline (ms)\na,1 MB,1e9,1500\nb,2 MB,,\nc,3 MB,,2 s\n"


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_deadlines_and_cycles_per_bit_are_drawn_for_each_task_and_change_no_other_draw():
    plain = make_tasks(load_scenario(), Inputs())
    tasks = make_tasks(load_scenario(task_deadline="1-2 s", cycles_per_bit="100-200"), Inputs())
    assert (plain.deadline == 5).all()
    np.testing.assert_array_equal(tasks[:2], plain[:2])
    draws = [tasks.deadline, tasks.cycles / tasks.input_bytes / 800]
    assert all(1 <= each.min() < 1.1 < 1.9 < each.max() <= 2 for each in draws)
    assert np.abs(np.corrcoef([*draws, tasks.input_bytes]) - np.eye(3)).max() < 0.4


@pytest.mark.parametrize(("drawn", "filled"), [(None, 5), ("3 s", 3)])
def test_a_table_comes_first_and_the_scenario_fills_its_gaps(heard, drawn, filled):
    inputs, text = heard(task_table=GAPS)
    assert "no deadline in 1 of 3 rows, first line 3" in text
    tasks = make_tasks(load_scenario(tasks=3, task_deadline=drawn, cycles_per_bit=100), inputs)
    assert tasks.deadline.tolist() == [1.5, filled, 2]
    assert tasks.cycles.tolist() == [1e9, 1.6e9, 2.4e9]


def test_a_tables_deadline_past_the_slot_is_refused_unless_its_column_is_left_out():
    Path("tasks.csv").write_text("name,cycles,deadline\na,1e9,2\nb,1e9,200\n")
    scenario = load_scenario(task_table="tasks.csv")
    with pytest.raises(InputError, match=r"tasks.csv, task 'b': a deadline of .* slot of 5 s"):
        prepare(scenario)
    assert prepare(scenario.replace(slot_length=200)).inputs.deadline.tolist() == [2, 200]
    assert prepare(scenario.replace(task_table={"deadline": "none"})).inputs.deadline is None


@pytest.mark.parametrize(
    ("table", "settings", "late"),
    [
        (None, {}, False),
        (None, {"task_deadline": "4.9-5 s"}, True),
        (None, {"cycles_per_bit": 125}, False),
        (None, {"cycles_per_bit": "100-126"}, True),
        ("cycles,deadline\n1e9,1\n4e9,4\n", {}, False),
        ("cycles,deadline\n1e9,4\n4e9,1\n", {}, True),
        ("name,input\na,1 MB\n", {"cycles_per_bit": 600}, False),
        ("name,input\na,9 MB\n", {"cycles_per_bit": 100}, True),
    ],
)
def test_whether_a_local_task_could_be_late(table, settings, late):
    Path("tasks.csv").write_text(table or "")
    job = prepare(load_scenario(task_table=table and "tasks.csv", **settings))
    assert (LATE_LOCAL_ENERGY in job.built_in_methods) == late


def test_files_stored_before_deadlines_go_on_without_the_tables_column():
    Path("tasks.csv").write_text("cycles,deadline\n1e9,2\n1e9,3\n")
    read = load_scenario(slots=3, task_table="tasks.csv")
    unread = read.replace(task_table={"deadline": "none"})
    fastmec.run(unread, ["lru"], out="run.h5")
    with h5py.File("run.h5", "r+") as file:
        stored = json.loads(file.attrs["scenario"])
        del stored["task_table"]["deadline"]
        file.attrs["scenario"] = json.dumps(stored)
    resumed, whole = fastmec.resume("run.h5", slots=6), fastmec.run(unread.replace(slots=6), "lru")
    np.testing.assert_array_equal(resumed["energy"], whole["energy"])
    marks = [make_plan(load_study(each)).design.fingerprints for each in (read, unread)]
    assert ["task_table.deadline" in each for each in marks] == [True, False]


def test_a_local_task_takes_until_its_own_deadline():
    Path("tasks.csv").write_text("name,cycles,deadline\na,1e9,2\nb,3e9,2.5\n")
    Path("trace.csv").write_text("slot,user,task\n0,ann,a\n1,ann,b\n")
    with pytest.warns(FastmecWarning, match="finished after their deadline: 1 under none"):
        result = fastmec.run(load_scenario(task_table="tasks.csv", trace="trace.csv"), ["none"])
    assert result["energy"][:, 0] == pytest.approx([5e-27 * 0.5e9**2 * 1e9, 5e-27 * 1e9**2 * 3e9])
    assert result["late"][:, 0].tolist() == [0, 1]
