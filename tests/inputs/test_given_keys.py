"""A key that is set to its preset's value is set all the same."""

import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest

import fastmec
from fastmec import FastmecWarning, InputError, load_scenario
from fastmec._engine.job import prepare
from fastmec._scenario.template import template
from fastmec._sweeps.plan import make_plan
from fastmec._sweeps.study import load_study
from tests.sweeps.support import sweep_here

TRACE = "slot,user,task\n" + "".join(f"{slot},a,x\n" for slot in range(9))


@pytest.fixture(autouse=True)
def walk_of_21_slots(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("walk.csv").write_text("time,user,x,y\n0,a,-80,20\n100,a,60,20\n")


def length(scenario):
    return prepare(scenario).scenario.slots


@pytest.mark.parametrize(("given", "slots"), [(1999, 1999), (2000, 2000), (2001, 2001), (None, 21)])
def test_only_a_run_of_unset_length_ends_with_its_movement(given, slots):
    keys = {"slots": given} if given else {}
    text = template()
    Path("s.toml").write_text(text.replace("#slots = 2000", f"slots = {given}") if given else text)
    scenarios = [
        load_scenario(movement="walk.csv", **keys),
        load_scenario("s.toml", movement="walk.csv"),
        fastmec.Scenario(movement="walk.csv", **keys),
        load_scenario(**keys).replace(movement="walk.csv").replace(seed=3),
        load_scenario(movement="walk.csv").replace(**keys).replace(preset="authors-code"),
        pickle.loads(pickle.dumps(load_scenario(movement="walk.csv", **keys))),
    ]
    assert [length(each) for each in scenarios] == [slots] * len(scenarios)
    assert make_plan(load_study("s.toml", settings={"movement": "walk.csv"})).design.slots == slots


def test_the_presets_length_is_refused_if_it_outlasts_the_gains():
    np.save("gains.npy", np.full((12, 3), 1e-8))
    assert length(load_scenario(gains="gains.npy")) == 12
    with pytest.raises(InputError, match="the run has 2,000: set slots=12"):
        length(load_scenario(gains="gains.npy", slots=2000))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("key", "value"), [("users", 20), ("tasks", 50), ("slots", 2000), ("cells", 1)]
)
def test_a_size_that_a_file_overrules_gets_a_warning(load, key, value):
    files = {"trace": TRACE, "site_table": "x,y\n0,0\n300,0\n"}
    load(**files)
    with pytest.warns(FastmecWarning, match=f"{key} = {value} is not used"):
        load(**files, **{key: value})


def test_a_new_preset_keeps_what_was_set_to_the_old_ones_value():
    assert load_scenario(users=20).replace(preset="city") == load_scenario("city", users=20)
    assert load_scenario().replace(seed=1).replace(preset="city").users == 380


def test_equal_values_make_equal_scenarios():
    named, unset = load_scenario(slots=2000), load_scenario()
    assert named == unset
    assert (repr(named), dict(named)) == (repr(unset), dict(unset))
    assert named.model_dump_json() == unset.model_dump_json()


@pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
def test_a_stored_run_knows_what_was_set():
    fastmec.run(load_scenario(movement="walk.csv", slots=2000, cells=1), ["none"], out="r.h5")
    stored = fastmec.open_result("r.h5").scenario
    assert length(stored) == 2000
    city = stored.replace(preset="city")
    assert (city.cells, city.delay_weight) == (1, 0.5)


def test_resuming_does_not_call_its_length_unused(recwarn):
    Path("trace.csv").write_text(TRACE)
    fastmec.run(load_scenario(trace="trace.csv"), ["none"], out="r.h5")
    with h5py.File("r.h5", "r+") as file:  # as if killed early
        file["slots_done"][()], file["checkpoint/length"][:] = 3, 0
    assert fastmec.resume("r.h5", slots=5).slots_done == 5
    assert not [each for each in recwarn if "is not used" in str(each.message)]


def test_a_sweep_over_lengths_gives_each_its_own():
    study = load_study(settings={"movement": "walk.csv"}, vary={"slots": [1999, 2000, 2001]})
    assert make_plan(study).design.values("slots") == [1999, 2000, 2001]


@pytest.mark.parametrize(
    ("settings", "weights"), [({}, [0, 0.5]), ({"delay_weight": 0}, [0, 0])], ids=["unset", "set"]
)
def test_a_sweep_over_presets_knows_what_was_set(settings, weights):
    small = {"cells": 1, "mobility": "none"}
    sweep_here(vary={"preset": ["paper", "city"]}, settings=small | settings, seeds=1, out="s.h5")
    assert fastmec.open_result("s.h5")._table.setting("delay_weight") == weights
