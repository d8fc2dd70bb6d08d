"""`scaa-plus` where loading matters: its network predicts several slots, and a planner packs."""

import numpy as np

from fastmec._kernels.caches.lookahead import STEPS
from fastmec._kernels.support.arrays import Bools, Floats, Int64s
from fastmec._learners.model_file import Trained
from fastmec._learners.network import Demand, Network, count_scale, running_means
from fastmec._policies.planner import STATIC, STRATEGIES, Planner


def predict_path(network: Network, state: np.ndarray, seen: Demand) -> Floats:
    """(step, task) the requests expected in the coming slots. Each is the input for the next."""
    path = np.empty((STEPS, seen.counts.size))
    for step in range(STEPS):
        path[step] = outputs = network.outputs(state[None])[0]
        state = running_means(outputs / count_scale(outputs), seen.slot + step + 1, state)
    return path * count_scale(seen.counts)


def plan_next(
    planner: Planner, network: Network, state: np.ndarray, seen: Demand, worth: Floats
) -> tuple[Bools, int]:
    """The wish for the next slot, and whether its packing was inexact. Call it every slot."""
    counts = np.insert(seen.counts, 0, 0)  # the planner does not read the idle
    deciding = (seen.slot + 1) % planner.rules.period == 0
    path = predict_path(network, state, seen) if deciding else np.zeros((STEPS, worth.size))
    caches, inexact = planner.plan(seen.slot, counts[None], path[None], worth[None].copy())
    return caches[0], inexact


def plan_once(
    trained: Trained, path: Floats, held: Bools, lacking: Int64s
) -> tuple[Floats, Bools, bool]:
    """`Planner.advise`, with the backhaul of the training run and the strategy that it ended on."""
    library = trained.library
    rate, period, slots = map(int, library["plan_link"])
    price, horizon, margin, rent = map(float, library["plan_prices"])
    static, limits = horizon == STATIC[0], (trained.cache_size, trained.knapsack_budget)
    strategies = STRATEGIES if static else [(horizon, margin)]
    planner = Planner(rate, period, library["software_bytes"], *limits, price, strategies)
    planner.plans.totals[:], planner.plans.rent[0] = library["plan_requests"], rent
    return planner.advise(static, slots, held, lacking, path, library["worth"].astype(np.float64))
