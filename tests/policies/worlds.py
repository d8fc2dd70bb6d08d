"""Feeds block policies given requests, with no engine around them."""

import functools
from itertools import pairwise
from types import SimpleNamespace
from unittest import mock

import numpy as np

from fastmec._kernels.world.block import Block
from fastmec._scenario.load import load_scenario

_scenario = functools.cache(load_scenario)


def bare_setup(sizes, capacity, seed=0, **settings):
    """All that a baseline reads of a Setup."""
    sizes = np.array(sizes, np.int64)
    sizes.flags.writeable = False
    scenario = _scenario(**settings).model_copy(update={"cache_size": capacity})
    return SimpleNamespace(scenario=scenario, software_bytes=sizes, rng=np.random.default_rng(seed))


def blocks(requests, tasks, cuts=(), gains=None):
    """The slots as blocks, with a new one starting at each of `cuts`."""
    requests = np.ascontiguousarray(requests, np.int32)
    gains = np.ones(requests.shape) if gains is None else gains
    counts = np.array([np.bincount(row, minlength=tasks + 1) for row in requests], np.int32)
    edges = sorted({0, len(requests), *(cut for cut in cuts if cut < len(requests))})
    for first, end in pairwise(edges):
        previous = requests[first - 1] if first else np.zeros_like(requests[0])
        yield Block(first, previous, requests[first:end], gains[first:end], counts[first:end])


def saving(savings):
    """Within this, `static` and `gdsf` start with these savings by task."""
    effects = np.array(savings, float), None
    return mock.patch("fastmec._policies.cost_aware.typical_effects", return_value=effects)


def held_after_each_slot(policy, requests, sizes, capacity, cuts=(), savings=None, **settings):
    with saving(savings):
        policy.start(bare_setup(sizes, capacity, **settings))
    caches = np.vstack([policy.plan(block, None) for block in blocks(requests, len(sizes), cuts)])
    return [set(np.flatnonzero(cache).tolist()) for cache in caches]
