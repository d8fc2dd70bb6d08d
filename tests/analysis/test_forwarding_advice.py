"""Advice heeds deadlines by task, bare base stations and forwarding."""

import re
from pathlib import Path

import pytest

from fastmec._advice.caches import idle_cache_note
from tests.analysis.test_sites_advice import city, warned

pytestmark = pytest.mark.usefixtures("command")
BARE_MILL = "server_cpu", "100 GHz", "0", "100 GHz"


class Fills:
    def start(self, setup):
        self.cache = setup.software_bytes.cumsum() <= setup.scenario.cache_size

    def decide(self, seen):
        return self.cache


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"forward_to": 2}, "forward_to has no effect on one cell"),
        ({"forward_to": 2, "forward_delay": 1}, "forward_delay has no effect on one cell"),
        ({"cells": 2, "forward_rate": 1e9}, "forward_rate has no effect while forward_to is 0"),
        ({"cycles_per_bit": 99, "cycles_step": 1e9}, "cycles_step has no effect with cycles_per"),
        ({"task_deadline": "10-20 ms"}, r"closest is due in 1\d.* ms, but the server alone needs"),
        ({"task_deadline": "1 s", "bandwidth": 3e5}, r"due in 1 s, but it needs .* even cached"),
        ({"server_cpu": 0}, "no task can be offloaded: no site has a server"),
        ({"server_cpu": 0, "cells": 3, "forward_to": 2}, "offloaded: no site has a server"),
        ({"on_miss": "cloud", "cloud_delay": 2, "task_deadline": 2}, "in the cloud in time"),
    ],
)
def test_warnings(settings, message):
    assert re.search(message, warned({"slots": 3} | settings)[1])


def test_keys_that_files_overrule_are_named_but_not_those_that_follow_from_them():
    Path("tasks.csv").write_text("name,cycles,deadline\na,1e9,2\n")
    Path("trace.csv").write_text("slot,user,task\n0,ann,a\n")
    keys = {"arrival_rate": 0.1, "task_deadline": 1, "cycles_per_bit": 1e-4}
    _, text = warned(keys | {"task_table": "tasks.csv", "trace": "trace.csv"})
    assert [line.split()[0] for line in text.splitlines()] == list(keys)


@pytest.mark.parametrize("forward_to", [1, 99])
def test_a_bare_site_that_a_neighbour_serves_raises_no_alarm(forward_to):
    result, text = warned(city(*BARE_MILL, forward_to=forward_to), policy=Fills)
    assert result["forwarded"].any()
    assert not result["hits"].any()
    assert text + idle_cache_note(result) == ""
    result, _ = warned(city(*BARE_MILL, forward_to=forward_to), policy="lru")
    assert "heed only a site's own users" in idle_cache_note(result)


def test_a_bare_site_that_forwards_nothing_needs_the_cloud():
    _, text = warned(city(*BARE_MILL))
    assert text == (
        "no task can be offloaded at site 'mill': there is no server. Raise forward_to, or set "
        'on_miss = "cloud"'
    )
    result, text = warned(
        {"server_cpu": 0, "slots": 3, "on_miss": "cloud", "backhaul_rate": 5e7}, policy=Fills
    )
    assert not text
    assert result["offloaded"].any()
    assert "no site has a server" in idle_cache_note(result)


@pytest.mark.parametrize("link", [{"forward_delay": "5 s"}, {"forward_rate": "1 Mbit/s"}])
def test_forwarding_that_can_never_be_on_time(link):
    result, text = warned(city(*BARE_MILL, forward_to=1, **link), policy=Fills)
    assert "none is forwarded" in idle_cache_note(result)
    assert "no task can be forwarded in time at site 'mill': the one that comes closest" in text
    assert "at site 'mill': a slot lasts 5 s, but a server elsewhere needs" in text
