"""What a checkpoint holds for the map of a network, under `map/` in each policy's part."""

import numpy as np

from fastmec._destinations import CLOUD, PHONE
from fastmec._kernels.support.arrays import Int64s
from fastmec._scenario.model import Scenario

TOTALS = ("active", "hits", "offloaded", "energy", "delay", "fetched_bytes")  # each by cell
QUEUE_TOTALS = ("cost", "finished", "dropped", "server_load", "server_backlog")
PLACES = ("idle", "local", "edge", "cloud", "neighbour")
MOST_USERS = 5000  # more dots than these only cover each other


def totals_kept(scenario: Scenario) -> tuple[str, ...]:
    return TOTALS + QUEUE_TOTALS if scenario.queues else TOTALS


def sampled_users(users: int) -> Int64s:
    """Evenly spread over the users' numbers."""
    count = min(users, MOST_USERS)
    return np.arange(count) * users // count


def places_of_work(request: np.ndarray, site: np.ndarray, ran_at: np.ndarray) -> np.ndarray:
    """By user, where its task ran, as an index into PLACES."""
    cases = [request == 0, ran_at == PHONE, ran_at == site, ran_at == CLOUD]
    return np.select(cases, range(len(cases)), len(cases)).astype(np.int8)


def ran_at_without_forwarding(
    scenario: Scenario, channel: np.ndarray, cached: np.ndarray, site: np.ndarray
) -> np.ndarray:
    """Stands in for `user_site`, by request, in a file that is older than it."""
    in_cloud = ~cached & (scenario.on_miss == "cloud")
    return np.select([channel == 0, in_cloud], [PHONE, CLOUD], site)
