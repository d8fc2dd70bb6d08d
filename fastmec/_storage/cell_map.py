"""What a checkpoint holds for the map of a network, under `map/` in each policy's part."""

import numpy as np

from fastmec._kernels.support.arrays import Int64s
from fastmec._scenario.model import Scenario

TOTALS = ("active", "hits", "offloaded", "energy", "delay", "fetched_bytes")  # each by cell
PLACES = ("idle", "local", "edge", "cloud")
MOST_USERS = 5000  # more dots than these only cover each other


def sampled_users(users: int) -> Int64s:
    """Evenly spread over the users' numbers."""
    count = min(users, MOST_USERS)
    return np.arange(count) * users // count


def places_of_work(
    scenario: Scenario, request: np.ndarray, choice: np.ndarray, site: np.ndarray, cache: np.ndarray
) -> np.ndarray:
    """By user, where its task ran, as an index into PLACES. `cache` is by cell and task."""
    uploaded = choice > 0
    in_cloud = uploaded & (cache[site, request - 1] == 0) & (scenario.on_miss == "cloud")
    return (request > 0).astype(np.int8) + uploaded + in_cloud
