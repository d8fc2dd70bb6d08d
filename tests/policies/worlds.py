"""Feeds block policies given requests, with no engine around them."""

import functools
from itertools import pairwise
from types import SimpleNamespace
from unittest import mock

import numpy as np

from fastmec._kernels.world.block import Block
from fastmec._kernels.world.places import Places
from fastmec._scenario.load import load_scenario

_scenario = functools.cache(load_scenario)


def bare_setup(sizes, capacity, seed=0, **settings):
    """All that a baseline reads of a Setup. `capacity` may be by cell."""
    sizes = np.array(sizes, np.int64)
    sizes.flags.writeable = False
    scenario = _scenario(**settings)
    capacities = np.array(capacity, np.int64, ndmin=1)
    rates = np.full(len(capacities), scenario.backhaul_rate or np.inf)
    capacities.flags.writeable = False
    return SimpleNamespace(
        scenario=scenario,
        software_bytes=sizes,
        rng=np.random.default_rng(seed),
        cell_cache_size=capacities,
        cell_backhaul_rate=rates,
    )


def blocks(requests, tasks, cuts=(), gains=None):
    """The slots as blocks, with a new one starting at each of `cuts`."""
    requests = np.ascontiguousarray(requests, np.int32)
    gains = np.ones(requests.shape) if gains is None else gains
    counts = np.array([np.bincount(row, minlength=tasks + 1) for row in requests], np.int32)
    edges = sorted({0, len(requests), *(cut for cut in cuts if cut < len(requests))})
    for first, end in pairwise(edges):
        previous = requests[first - 1] if first else np.zeros_like(requests[0])
        yield Block(first, previous, requests[first:end], gains[first:end], counts[first:end])


def places_of(block, site=None, cells=1):
    """`site` is by slot and user, for the whole run."""
    rows, none = len(block.requests), np.empty((0, 0))
    counts, here = block.counts[:, None], np.empty((rows, 0), np.int32)
    if site is not None:
        here = np.ascontiguousarray(site[block.first : block.first + rows], np.int32)
        counts = np.zeros((rows, cells, block.counts.shape[1]), np.int32)
        np.add.at(counts, (np.arange(rows)[:, None], here, block.requests), 1)
    return Places(here, none, none, np.empty(0, np.int32), counts, np.zeros(rows, np.int64))


def saving(savings, cells=1, kept=None):
    """Within this, `static`, `femto` and `gdsf` start with these savings by task."""
    effects = np.array(savings, float, ndmin=2), None, np.zeros(cells, np.int32), kept
    return mock.patch("fastmec._policies.cost_aware.typical_effects", return_value=effects)


def held_in_each_cell(policy, requests, site, sizes, capacities, cuts=(), savings=None, **settings):
    """By cell and slot, the set of tasks."""
    with saving(savings, cells := len(capacities)):
        policy.start(bare_setup(sizes, capacities, **settings))
    parts = blocks(requests, len(sizes), cuts)
    caches = np.vstack([policy.plan(block, places_of(block, site, cells), None) for block in parts])
    return [[set(np.flatnonzero(now).tolist()) for now in cell] for cell in caches.swapaxes(0, 1)]


def held_after_each_slot(policy, requests, sizes, capacity, *more, **settings):
    return held_in_each_cell(policy, requests, None, sizes, [capacity], *more, **settings)[0]
