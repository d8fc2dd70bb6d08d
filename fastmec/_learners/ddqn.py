"""`scaa-ddqn`, the paper's Algorithm 2, and its ablation `ddqn`.

DDQN is a double deep Q-network, and SCAA its state coding and action aggregation. Aggregation makes
a cache's Q the sum of the network's outputs for its tasks.
"""

import copy
from typing import cast

import numpy as np
import torch
from torch.nn.functional import huber_loss

from fastmec._errors import warn
from fastmec._kernels.support.arrays import Bools, Int64s
from fastmec._learners.learner import Learner
from fastmec._learners.state import prefixed
from fastmec._policies.protocol import NetworkObservation, Observation, Setup
from fastmec._state import State


class ScaaDdqn(Learner):
    name = "scaa-ddqn"

    @torch.inference_mode(False)
    def start(self, setup: Setup) -> None:
        super().start(setup)
        if self.settings.epsilon == self.settings.exploration_slots == 0:
            warn(
                f"{self.name} starts with an empty cache and will never try another: "
                "raise learner.epsilon or learner.exploration_slots above 0"
            )
        self.target = copy.deepcopy(self.network)
        # Local energy goes with the cube of the cycles, so no fixed scale suits all scenarios.
        self.cost_per_unit = (setup.local_cost.mean() or 1.0) / self.settings.reward_scale

    def step(self, seen: Observation, states: np.ndarray) -> Bools:
        cells = self.packer.cells
        if len(cells) > 1:
            savings = cast(NetworkObservation, seen).cell_saving
        else:
            savings = np.array([seen.saving])  # which needs no figures by user
        self.reward = float(savings.sum())

        # The action is the cache that it asked for, of which a part may still be loading.
        actions = np.atleast_2d(seen.wanted if self.network.layout.sees_cache else seen.cache)
        rewards = (savings / self.cost_per_unit).astype(np.float32)
        self.replay.add(state=states, cache=actions, reward=rewards)

        if len(self.replay):
            loss = self.batch_loss(*self.replay.sample(self.batch, self.setup.rng))
            self.descend(loss, self.settings.learning_rate)
            if self.updates % self.settings.target_period == 0:
                self.target.load_state_dict(self.network.state_dict())

        exploring = self.setup.rng.random(len(cells)) < self._epsilon(seen.slot)
        caches = np.empty(actions.shape, np.bool_)
        if exploring.any():
            caches[exploring] = self.packer.random(cells[exploring])
        if (greedy := ~exploring).any():
            caches[greedy] = self.packer.best(self.outputs(states)[greedy], cells[greedy])
        return caches

    def batch_loss(self, before: Int64s, after: Int64s) -> torch.Tensor:
        """Of the transitions between these rows of the replay memory."""
        held, batch = self.replay.columns, len(before)
        states = held["state"][np.concatenate([before, after])]  # both ends, for one pass
        outputs = self.network(torch.from_numpy(states))
        actions = torch.from_numpy(held["cache"][after].astype(np.float32))
        q = (outputs[:batch] * actions).sum(dim=1)
        future = self.best_values(states[batch:], outputs.detach().numpy()[batch:], after)
        wanted = held["reward"][after] + self.settings.discount * future
        return huber_loss(q, torch.from_numpy(wanted))

    def best_values(self, states: np.ndarray, online: np.ndarray, rows: Int64s) -> np.ndarray:
        """The target network's Q of the best cache. In double Q, the `online` outputs pick it."""
        values, cells = self.target.outputs(states), rows % len(self.packer.cells)
        caches = self.packer.best(online if self.settings.double_q else values, cells)
        return np.vecdot(values, caches)

    def _epsilon(self, slot: int) -> float:
        slots, final = self.settings.exploration_slots, self.settings.epsilon
        return final if slot >= slots else 1 - (1 - final) * slot / slots

    def arrays(self) -> State:
        return super().arrays() | prefixed("target", self.target.arrays())


class Ddqn(ScaaDdqn):
    """The same, on a network that takes task numbers as plain inputs."""

    name = "ddqn"
