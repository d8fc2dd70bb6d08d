"""What a user is told before and after a run with queues."""

import re
import warnings

import pandas as pd
import pytest

import fastmec
from fastmec._advice.after_run import sweep_cautions
from fastmec._results.sweep_result import table_of
from tests.sweeps.support import sweep_here

# Alone, a task takes one slot on its phone, a tenth on the uplink, and a tenth at the server.
QUEUE = {"queues": True, "slots": 1000, "users": 10, "slot_length": 1, "deadline": False}
QUEUE |= {"requests": "zipf", "idle_probability": 0.5, "software_size": 0, "cache_size": 0}
QUEUE |= {"input_size": "1 Mbit", "cycles": 1e9, "device_cpu": 1e9, "local_speed": "full"}
QUEUE |= {"access": "fixed", "uplink_rate": 1e7, "server_cpu": 1e10, "server_sharing": "fifo"}
QUEUE |= {"delay_weight": 1, "solver": "offload-all", "task_deadline": "10000 s"}
SITES = pd.DataFrame({"x": [0, 500], "y": 0, "site": ["a", "b"], "server_cpu": [1e10, 1e9]})
CITY = {"site_table": SITES, "user_table": pd.DataFrame({"x": [1, 499] * 5, "y": 0})}


def warned(base="paper", **settings):
    scenario = fastmec.load_scenario(base, **(QUEUE if base == "paper" else {}) | settings)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fastmec.run(scenario, ["none"] if base == "paper" else None)
    return [str(each.message) for each in caught]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"solver": "local", "device_cpu": 4e8}, "keeps growing on phones' CPUs.*raise device_cpu"),
        ({"uplink_rate": 4e5}, "keeps growing on the uplink.*raise uplink_rate"),
        ({"server_cpu": 4e9}, r"keeps growing at servers, to [\d,]+ tasks.*raise server_cpu"),
        (CITY, "keeps growing at servers, most of all at site 'b'"),
        (
            {"server_cpu": 2e9, "deadline": True, "task_deadline": 5},
            r"^deadlines drop \d+% of the tasks.*under none; .* at servers$",
        ),
        ({"server_cpu": 4e9, "server_sharing": "none"}, 'server_sharing to "equal" or "fifo"$'),
        ({"deadline": True, "delay_weight": 0}, "a dropped task costs nothing"),
        ({"drop_cost": 1}, "drop_cost has no effect while deadline is false"),
        ({"access": "orthogonal"}, 'uplink_rate has no effect unless access is "fixed"'),
    ],
)
def test_one_line_names_the_cause(settings, words):
    (line,) = warned(**settings)
    assert re.search(words, line)


@pytest.mark.parametrize("load", [0.9, 0.97, 0.995])
def test_a_busy_queue_that_is_stable_gets_no_warning(load):
    for seed in range(4):
        assert not warned(seed=seed, server_cpu=5e9 / load)
        assert not warned(seed=seed, solver="local", device_cpu=5e8 / load, users=200)


@pytest.mark.parametrize("slots", [10, 50, 100])
def test_nor_does_the_start_of_a_run_whose_tasks_are_long(slots):
    slow = {"solver": "local", "device_cpu": 1e7, "idle_probability": 0.995, "users": 5000}
    assert not [line for line in warned(slots=slots, **slow) if "backlog" in line]


@pytest.mark.parametrize("preset", ["5g", "tang-wong"])
def test_nor_do_the_presets(preset):
    assert not warned(preset, slots=600)


def test_settings_of_queues_have_no_effect_without_them():
    with pytest.warns(fastmec.FastmecWarning, match="has no effect without queues") as caught:
        fastmec.run(fastmec.load_scenario(slots=2, drop_cost=1, whole_slots=True), ["none"])
    assert [str(each.message).split()[0] for each in caught] == ["drop_cost", "whole_slots"]


def test_turning_off_what_a_preset_has_no_more_use_for_is_no_mistake():
    off = {"deadline": False, "drop_cost": 0, "access": "orthogonal", "uplink_rate": None}
    assert not [line for line in warned("tang-wong", slots=2, **off) if "no effect" in line]


def test_whether_a_task_can_be_in_time_depends_on_the_access():
    due = {"slots": 2, "deadline": True, "task_deadline": 0.19}
    (line,) = warned(**due)
    assert re.search("needs 200 ms.*at 10 Mbit/s; every task that is offloaded whole", line)
    narrow = due | {"uplink_rate": None, "channels": 1000}
    assert "no task can be offloaded in time" in warned(**narrow, access="channels")[0]
    assert not warned(**narrow, access="orthogonal")


def test_a_sweep_says_it_once_for_all_its_runs():
    settings = {key: value for key, value in QUEUE.items() if key != "idle_probability"} | CITY
    with warnings.catch_warnings(action="error"):
        sweep = sweep_here(
            settings=settings,
            vary={"idle_probability": [0.9, 0.5]},
            policies=["none"],
        )
    (line,) = sweep_cautions(table_of(sweep))
    assert re.search(r"at site 1, .* idle_probability = 0.5, .*the worst of 2 of 4 runs", line)
