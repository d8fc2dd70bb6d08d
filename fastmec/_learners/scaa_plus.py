"""`scaa-plus`: the paper's network and knapsack, trained with a target for each task.

A cache does not change the requests that follow, so nothing is discounted. And every slot teaches
about every task, cached or not, so nothing needs exploring. A task's value is the network's output,
which learns the task's requests in the next slot, times what one of them is measured to save.
Where loading matters, `forecast`'s planner packs those values over several slots.
"""

import numpy as np
import torch
from torch.nn.functional import poisson_nll_loss

from fastmec._kernels.support.arrays import Bools, Int64s
from fastmec._learners.learner import Learner
from fastmec._learners.state import prefixed
from fastmec._learners.worth import Worth
from fastmec._policies.protocol import Observation, Setup
from fastmec._state import State

HALVING_UPDATES = 300  # by when the step size has halved
LEAST_STEP = 0.1  # of the first, so that the network can follow a drift
TINY = 1e-12


class ScaaPlus(Learner):
    name = "scaa-plus"
    keys = "plus_"

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self.worth = Worth(setup.local_cost, setup.scenario.queues)

    def step(self, seen: Observation, states: np.ndarray) -> Bools:
        self.reward = seen.saving
        self.worth.measure(seen, self.settings.plus_probes, self.setup.rng)
        self.replay.add(state=states)
        if len(self.replay):
            share = max(LEAST_STEP, 1 / (1 + self.updates / HALVING_UPDATES))
            loss = self.batch_loss(*self.replay.sample(self.batch, self.setup.rng))
            self.descend(loss, share * self.settings.plus_learning_rate)
        return self.packer.choose(seen, states, self.outputs(states), self.worth.by_task)

    def batch_loss(self, before: Int64s, after: Int64s) -> torch.Tensor:
        """Half the Poisson deviance, which weighs errors as suits counts, rare ones included."""
        states = self.replay.columns["state"]
        predicted, wanted = self.network(torch.from_numpy(states[before])), states[after, 0]
        loss = poisson_nll_loss(predicted, torch.from_numpy(wanted), log_input=False, eps=TINY)
        least = (wanted - wanted * np.log(wanted + TINY)).mean()  # that of a perfect prediction
        return loss - float(least)

    def arrays(self) -> State:
        return super().arrays() | prefixed("worth", self.worth.arrays())
