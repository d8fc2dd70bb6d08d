"""`scaa-ddqn`, the paper's Algorithm 2, and its ablation `ddqn`."""

import numpy as np
import torch
from torch.nn.functional import huber_loss

from fastmec._kernels.arrays import Bools
from fastmec._kernels.ranking import fill_rows
from fastmec._learners.learner import Learner
from fastmec._learners.state import prefixed
from fastmec._policies.protocol import Observation, Setup, State


class ScaaDdqn(Learner):
    """Q(requests, cache) is the sum of the network's outputs over the tasks in the cache."""

    name = "scaa-ddqn"

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self.target = type(self.network)(self.network.layout, self.network.arrays())
        # Local energy goes with the cube of the cycles, so no scale in joules suits all scenarios.
        self.joules_per_unit = (setup.local_energy.mean() or 1.0) / self.settings.reward_scale

    def step(self, seen: Observation, state: np.ndarray) -> Bools:
        reward = np.float32(self.reward / self.joules_per_unit)
        self.replay.add(state=state, cache=seen.cache, reward=reward)
        if len(self.replay):
            self._train()
            if self.updates % self.settings.target_period == 0:
                self._refresh_target()
        if self.setup.rng.random() < self._epsilon(seen.slot):
            return self._random_cache()
        return self.best_caches(self.outputs(state[None]))[0]

    def _train(self) -> None:
        before, after = self.replay.sample(self.settings.batch, self.setup.rng)
        held = self.replay.columns
        future = self.best_values(held["state"][after])
        wanted = held["reward"][after] + self.settings.discount * future
        outputs = self.network(torch.from_numpy(held["state"][before]))
        caches = torch.from_numpy(held["cache"][after].astype(np.float32))
        predicted = (outputs * caches).sum(1)  # the last layer, whose weights are the cache
        self.descend(huber_loss(predicted, torch.from_numpy(wanted)), self.settings.learning_rate)

    def best_values(self, states: np.ndarray) -> np.ndarray:
        """The target network's Q of the best cache. In double Q, the online network picks it."""
        values = self.target.outputs(states)
        caches = self.best_caches(self.outputs(states) if self.settings.double_q else values)
        return (values * caches).sum(axis=1)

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
