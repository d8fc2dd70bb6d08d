"""Feeds block policies given requests, with no engine around them."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np

from fastmec._kernels.world.block import Block


def bare_setup(sizes, capacity, seed=0):
    """All that a baseline reads of a Setup."""
    sizes = np.array(sizes, np.int64)
    sizes.flags.writeable = False
    scenario = SimpleNamespace(cache_size=capacity)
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


def held_after_each_slot(policy, requests, sizes, capacity, cuts=()):
    policy.start(bare_setup(sizes, capacity))
    caches = np.vstack([policy.plan(block, None) for block in blocks(requests, len(sizes), cuts)])
    return [set(np.flatnonzero(cache).tolist()) for cache in caches]
