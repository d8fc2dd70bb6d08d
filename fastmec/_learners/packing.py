"""Turns a network's values into caches, each within its own cell's size.

Where loading matters, the network of `scaa-plus` predicts several slots, and a planner packs those.
"""

import numpy as np

from fastmec._kernels.caches.filling import fill_cells, pack_cells
from fastmec._kernels.caches.large_knapsack import search_for
from fastmec._kernels.caches.lookahead import STEPS
from fastmec._kernels.support.arrays import Bools, Floats, Int64s
from fastmec._learners.model_file import Trained
from fastmec._learners.network import ValueNetwork, count_scale, running_means
from fastmec._policies.planner import STATIC, STRATEGIES, Planner
from fastmec._policies.protocol import Observation, Setup


class Packer:
    """Picks the caches of one run, and counts the packings that were not proven the best."""

    def __init__(self, setup: Setup, network: ValueNetwork) -> None:
        self._setup, self._network, self._sizes = setup, network, setup.software_bytes
        self._search = search_for(self._sizes, setup.scenario.knapsack_budget)
        self.cells, self.inexact = np.arange(setup.scenario.cells), 0
        self.planner = None
        if network.layout.learner == "scaa-plus" and setup.loading_matters:
            sites = setup.cell_cache_size, setup.cell_backhaul_rate
            self.planner = Planner.of(setup.scenario, self._sizes, *sites)

    def best(self, values: np.ndarray, cells: Int64s) -> Bools:
        """The argmax over caches for each row of values, in that row's cell. It is a knapsack."""
        caches, room = np.empty((1, *values.shape), np.bool_), self._setup.cell_cache_size[cells]
        by_row = values.astype(np.float64)[None]
        self.inexact += pack_cells(by_row, self._sizes, room, self._search, caches)
        return caches[0]

    def random(self, cells: Int64s) -> Bools:
        caches = np.zeros((1, len(cells), self._sizes.size), np.bool_)
        order = self._setup.rng.random(caches.shape)
        fill_cells(order, self._sizes, self._setup.cell_cache_size[cells], caches)
        return caches[0]

    def choose(
        self, seen: Observation, states: np.ndarray, outputs: np.ndarray, worth: Floats
    ) -> Bools:
        """Each cell's next cache, where an output times `worth` is a value. Call it every slot."""
        if self.planner is None:
            return self.best(outputs * worth, self.cells)
        counts = np.insert(seen.counts, 0, 0, axis=-1)  # the planner does not read the idle
        path = np.zeros((len(states), STEPS, worth.size))
        if (seen.slot + 1) % self.planner.rules.period == 0:
            path = predict_path(self._network, states, seen)
        caches, inexact = self.planner.plan(seen.slot, counts[None], path[None], worth[None].copy())
        self.inexact += inexact
        return caches[0]

    def arrays(self) -> dict[str, np.ndarray]:
        """The planner's own memory: writing to these restores it."""
        return self.planner.arrays() if self.planner else {}


def predict_path(network: ValueNetwork, states: np.ndarray, seen: Observation) -> Floats:
    """(cell, step, task) the requests expected in the coming slots. Each is the next's input."""
    path = np.empty((len(states), STEPS, network.layout.tasks))
    for step in range(STEPS):
        path[:, step] = outputs = network.outputs(states)
        states = running_means(outputs / count_scale(outputs), seen.slot + step + 1, states)
    return path * count_scale(seen.counts)[..., None]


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
