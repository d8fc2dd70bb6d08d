"""`scaa-ddqn`, the paper's Algorithm 2, and its ablation `ddqn`.

DDQN is a double deep Q-network, and SCAA its state coding and action aggregation.
"""

import numpy as np
import torch

from fastmec._errors import warn
from fastmec._kernels.caches.ranking import fill_rows
from fastmec._kernels.support.arrays import Bools, Floats, Int64s
from fastmec._learners.learner import Learner
from fastmec._learners.packing import random_caches
from fastmec._learners.state import prefixed
from fastmec._policies.protocol import NetworkObservation, Observation, Setup, State


def q_values(outputs: np.ndarray, caches: Bools) -> np.ndarray:
    """The last layer of the two-layer output: one unit, whose weights are the cache."""
    return np.vecdot(outputs, caches)


class ScaaDdqn(Learner):
    name = "scaa-ddqn"

    def start(self, setup: Setup) -> None:
        super().start(setup)
        if self.settings.epsilon == self.settings.exploration_slots == 0:
            warn(
                f"{self.name} starts with an empty cache and will never try another: "
                "raise learner.epsilon or learner.exploration_slots above 0"
            )
        self.target = type(self.network)(self.network.layout, self.network.arrays())
        # Local energy goes with the cube of the cycles, so no fixed scale suits all scenarios.
        self.cost_per_unit = (setup.local_cost.mean() or 1.0) / self.settings.reward_scale

    def step(self, seen: Observation, state: np.ndarray) -> Bools:
        self._learn(seen, state, self.reward)
        if self.setup.rng.random() < self._epsilon(seen.slot):
            return self._random_cache()
        return self.best_caches(self.outputs(state[None]))[0]

    def step_cells(self, seen: NetworkObservation, states: np.ndarray) -> Bools:
        savings = seen.cell_saving
        self.reward = float(savings.sum())
        self._learn(seen, states, savings)
        exploring = self.setup.rng.random(len(states)) < self._epsilon(seen.slot)
        caches = np.empty((len(states), self.network.layout.tasks), np.bool_)
        caches[exploring] = random_caches(self.setup, self.cells[exploring])
        values = self.outputs(states)[~exploring]
        caches[~exploring] = self.best_caches(values, self.cells[~exploring])
        return caches

    def _learn(self, seen: Observation, state: np.ndarray, saving: float | Floats) -> None:
        reward = np.float32(saving / self.cost_per_unit)
        # The action is the cache that it asked for, of which a part may still be loading.
        action = seen.wanted if self.network.layout.sees_cache else seen.cache
        self.replay.add(state=state, cache=action, reward=reward)
        if len(self.replay):
            self._train()
            if self.updates % self.settings.target_period == 0:
                self._refresh_target()

    def _train(self) -> None:
        batch, held = self.batch, self.replay.rows
        rows = self.replay.sample(batch, self.setup.rng)
        states, after = held("state").take(rows, axis=0), rows[batch:]
        units = self.network.forward(inputs := torch.from_numpy(states))  # both ends in one pass
        online, caches = units[-1].numpy(), held("cache").take(after, axis=0)
        cells = after % len(self.cells) if len(self.cells) > 1 else None
        future = self.best_values(states[batch:], online[batch:], cells)
        errors = q_values(online[:batch], caches) - held("reward")[after]
        errors -= self.settings.discount * future

        # The Huber loss and its gradient.
        slopes = np.minimum(np.maximum(errors, -1), 1)
        loss = slopes.dot(errors - slopes / 2) / batch
        gradient = np.zeros(online.shape, np.float32)
        gradient[:batch] = caches * (slopes / batch)[:, None]
        self.descend(loss, inputs, units, gradient, self.settings.learning_rate)

    def best_values(
        self, states: np.ndarray, online: np.ndarray, cells: Int64s | None = None
    ) -> np.ndarray:
        """The target network's Q of the best cache. In double Q, the `online` outputs pick it."""
        values = self.target.outputs(states)
        caches = self.best_caches(online if self.settings.double_q else values, cells)
        return q_values(values, caches)

    def _refresh_target(self) -> None:
        online = self.network.arrays()
        for name, weight in self.target.arrays().items():
            weight[...] = online[name]

    def _epsilon(self, slot: int) -> float:
        slots, final = self.settings.exploration_slots, self.settings.epsilon
        return final if slot >= slots else 1 - (1 - final) * slot / slots

    def _random_cache(self) -> Bools:
        sizes = self.setup.software_bytes
        caches = np.zeros((1, sizes.size), np.bool_)
        order = self.setup.rng.random(caches.shape)
        fill_rows(order, sizes, self.setup.scenario.cache_size, caches)
        return caches[0]

    def arrays(self) -> State:
        return super().arrays() | prefixed("target", self.target.arrays())


class Ddqn(ScaaDdqn):
    """The same, on a network that takes task numbers as plain inputs."""

    name = "ddqn"
