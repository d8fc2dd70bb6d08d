"""`scaa-plus` where loading matters: its network predicts several slots, and a planner packs."""

import numpy as np

from fastmec._kernels.caches.lookahead import STEPS
from fastmec._kernels.support.arrays import Bools, Floats, Int64s
from fastmec._learners.model_file import Trained
from fastmec._learners.network import Demand, Network, count_scale, running_means
from fastmec._policies.planner import STATIC, STRATEGIES, Planner


def predict_path(network: Network, state: np.ndarray, seen: Demand) -> Floats:
    """(step, task) the requests expected in the coming slots. Each is the input for the next.

    With many cells, the state and the path have a first axis of cells.
    """
    counts = seen.counts
    path = np.empty((*counts.shape[:-1], STEPS, counts.shape[-1]))
    for step in range(STEPS):
        outputs = network.outputs(state.reshape(-1, *state.shape[-2:])).reshape(counts.shape)
        path[..., step, :] = outputs
        state = running_means(outputs / count_scale(outputs), seen.slot + step + 1, state)
    path *= np.expand_dims(count_scale(counts), -1)
    return path


def plan_next(
    planner: Planner, network: Network, state: np.ndarray, seen: Demand, worth: Floats
) -> tuple[Bools, int]:
    """The wish for the next slot, and whether its packing was inexact. Call it every slot."""
    counts = np.insert(seen.counts, 0, 0, axis=-1)  # the planner does not read the idle
    deciding = (seen.slot + 1) % planner.rules.period == 0
    shape = *counts.shape[:-1], STEPS, worth.size
    path = predict_path(network, state, seen) if deciding else np.zeros(shape)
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
