"""The queues against another program's figures, another simulator, closed forms and the game."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastmec
from fastmec import PHONE

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
EPISODES = sorted((Path(__file__).parents[1] / "samples" / "tang_wong").glob("*.csv"))
# One server, to which an upload takes next to no time.
ONE_SERVER = {
    "queues": True,
    "deadline": False,
    "access": "fixed",
    "uplink_rate": 1e18,
    "input_size": 1,
    "software_size": 0,
    "server_cpu": 1e9,
    "delay_weight": 1,
    "solver": "offload-all",
}


class Replay:
    """Gives decisions that are by slot and user."""

    def __init__(self, **decisions):
        self.decisions = decisions

    def dispatch(self, seen):
        return fastmec.Dispatch(**{key: rows[seen.slot] for key, rows in self.decisions.items()})


def replay(tasks, scenario, users, dispatcher=None, slots_after=0, **settings):
    """The tasks' rows of `requests`. A last request keeps the run going until they have ended."""
    last = tasks.tail(1).assign(slot=tasks["slot"].max() + slots_after)
    trace = {"file": pd.concat([tasks, last]).assign(task=0), "time": "slot", "time_unit": "slot"}
    everyone = pd.DataFrame({"name": range(users), "x": 1.0, "y": 1.0})
    scenario = fastmec.load_scenario(
        scenario, trace=trace | {"keep_empty": True}, user_table=everyone, **settings
    )
    result = fastmec.run(scenario, ["none"], solver=dispatcher, record="users")
    return result.requests("none").head(len(tasks))


@pytest.mark.parametrize("path", EPISODES, ids=lambda path: path.stem)
def test_tang_and_wongs_environment_task_for_task(path):
    users, servers, count = map(int, re.findall(r"\d+", path.stem))
    theirs, sites = pd.read_csv(path), np.full((130, users), PHONE)
    sites[theirs["slot"], theirs["user"]] = theirs["choice"] - 1
    tasks = theirs[["slot", "user", "input_bytes"]]
    ours = replay(tasks, "tang-wong", users, Replay(site=sites), 12, cells=servers)
    assert len(ours) == count
    assert np.array_equal(ours[["slot", "user", "dropped"]], theirs[["slot", "user", "dropped"]])
    np.testing.assert_allclose(ours["delay"], 0.1 * theirs["delay_slots"], rtol=1e-12)


@pytest.mark.parametrize("cores", [1, 3])
@pytest.mark.parametrize("sharing", ["fifo", "equal"])
def test_ciw_on_the_same_arrivals(sharing, cores):
    """Each task has a user of its own. Its upload's length sets when it reaches the server."""
    ciw, rng, count = pytest.importorskip("ciw"), np.random.default_rng(cores), 300
    microseconds = np.cumsum(1 + rng.exponential(1e6, count).round())
    seconds, (slot, size) = rng.exponential(0.9 * cores, count), np.divmod(microseconds, 2e6)
    slot -= slot[0]
    tasks = {"slot": slot, "user": range(count), "input_bytes": size + 1, "cycles": seconds * 1e9}
    server = {"server_sharing": sharing, "server_cores": cores, "uplink_rate": 8e6}
    ours = replay(
        pd.DataFrame(tasks), "paper", count, None, 100, slot_length=2, **ONE_SERVER | server
    )

    reaches, shares = 2 * slot + (size + 1) / 1e6, sharing == "equal"
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential([*np.diff(reaches, prepend=0), np.inf])],
        service_distributions=[ciw.dists.Sequential(list(seconds))],
        number_of_servers=[float("inf") if shares else cores],
        ps_thresholds=[cores],
    )
    simulation = ciw.Simulation(network, node_class=ciw.PSNode if shares else ciw.Node)
    simulation.simulate_until_max_customers(count, method="Finish")
    records = sorted(simulation.get_all_records(), key=lambda record: record.id_number)
    ends = 2 * ours["slot"] + ours["delay"]
    np.testing.assert_allclose(ends, [record.exit_date for record in records], rtol=1e-12)


def means(**settings):
    """The run, its mean delay, and the mean number of tasks under way at a slot's end."""
    scenario = fastmec.load_scenario(requests="zipf", zipf_exponent=0, **settings)
    result = fastmec.run(scenario, ["none"])
    return result, result["delay"].sum() / result["finished"].sum(), result["under_way"].mean()


@pytest.mark.parametrize(("chance", "length"), [(0.2, 3), (0.1, 7)])
def test_one_phone_has_the_mean_delay_of_geo_d_1(chance, length):
    phone = {"users": 1, "solver": "local", "local_speed": "full", "cycles": length * 5e9}
    _, delay, _ = means(idle_probability=1 - chance, slots=10**6, **ONE_SERVER | phone)
    expected = length + chance * length * (length - 1) / (2 * (1 - chance * length))
    assert delay / 5 == pytest.approx(expected, rel=0.015)


@pytest.mark.parametrize("sharing", ["fifo", "equal"])
def test_many_users_in_short_slots_are_m_g_1_and_obey_littles_law(sharing):
    """Service takes 1 s on average, and 0.5 tasks arrive a second."""
    crowd = {"users": 60, "arrival_rate": 0.5 / 60, "slot_length": 0.05, "slots": 600_000}
    served = {"server_sharing": sharing, "cycles": (1, 2e9), "tasks": 2000}
    result, delay, under_way = means(**ONE_SERVER | crowd | served)
    service, rate = result["task_cycles"] / 1e9, result["active"].mean() / 0.05
    load = rate * service.mean()
    pollaczek_khinchine = service.mean() + rate * np.mean(service**2) / (2 * (1 - load))
    expected = pollaczek_khinchine if sharing == "fifo" else service.mean() / (1 - load)
    assert delay == pytest.approx(expected, rel=0.04)
    # Counting at the ends of slots misses half a slot of each task.
    assert under_way == pytest.approx(rate * (delay - 0.025), rel=0.002)
    assert result["server_load"].mean() == pytest.approx(load, rel=0.015)


def test_a_split_task_ends_soonest_when_both_parts_end_together():
    on_phone, away = 3.0, 0.4 + 0.6
    shares = np.array([0.5, 0.7, on_phone / (on_phone + away), 0.8, 1])
    dispatcher = Replay(site=np.zeros((2, 5)), offloaded=[shares] * 2)
    alone = {"users": 5, "slots": 2, "idle_probability": 0, "requests": "zipf", "cycles": 3e9}
    speeds = {"input_size": 1e6, "uplink_rate": 2e7, "server_cpu": 5e9, "local_speed": "full"}
    scenario = fastmec.load_scenario(**ONE_SERVER | alone | speeds)
    delay = fastmec.run(scenario, ["none"], solver=dispatcher, record="users")["user_delay"][0, 0]
    assert delay.argmin() == 2
    assert delay[2] == pytest.approx(on_phone * away / (on_phone + away), rel=1e-12)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"on_miss": "cloud", "delay_weight": 0.5, "backhaul_rate": 1e9, "task_deadline": 5},
        {"preset": "city", "cells": 4, "users": 40, "server_sharing": "none", "forward_to": 2},
    ],
    ids=["paper", "cloud", "city"],
)
def test_the_slot_games_choices_give_its_energy_and_delay(settings):
    scenario = fastmec.load_scenario(slots=40, cache_size="5 GB", **settings)
    game = fastmec.run(scenario, ["lru"], record="users")
    dispatcher = Replay(site=game["user_site"][:, 0], channel=game["choice"][:, 0])
    queues = fastmec.run(scenario.replace(queues=True), ["lru"], solver=dispatcher, record="users")
    assert game["offloaded"].sum() > 40
    assert not queues["dropped"].any()
    for name in "user_energy", "user_delay", "cost", "forwarded", "in_cloud", "server_load":
        np.testing.assert_allclose(queues[name], game[name], rtol=1e-9, err_msg=name)
