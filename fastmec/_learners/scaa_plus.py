"""`scaa-plus`: the paper's network and knapsack, trained with a target for each task.

A cache does not change the requests that follow, so nothing is discounted. And every slot teaches
about every task, cached or not, so nothing needs exploring. A task's value is the network's output,
which learns the task's requests in the next slot, times what one of them is measured to save.
Where loading matters, `forecast`'s planner packs those values over several slots.
"""

import numpy as np
import torch

from fastmec._kernels.support.arrays import Bools
from fastmec._learners.learner import Learner
from fastmec._learners.lookahead import plan_next
from fastmec._learners.packing import planner_for
from fastmec._learners.state import prefixed
from fastmec._learners.worth import Worth
from fastmec._policies.protocol import NetworkObservation, Observation, Setup, State

HALVING_UPDATES = 300  # by when the step size has halved
LEAST_STEP = 0.1  # of the first, so that the network can follow a drift
TINY = 1e-12


class ScaaPlus(Learner):
    name = "scaa-plus"
    keys = "plus_"

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self.worth = Worth(setup.local_cost)
        self.planner = planner_for(setup)

    def step(self, seen: Observation, state: np.ndarray) -> Bools:
        self.worth.measure(seen, self.settings.plus_probes, self.setup.rng)
        return self._learn_and_choose(seen, state, by_cell=False)

    def step_cells(self, seen: NetworkObservation, states: np.ndarray) -> Bools:
        self.reward = seen.saving
        self.worth.measure_cells(seen, self.settings.plus_probes, self.setup.rng)
        return self._learn_and_choose(seen, states, by_cell=True)

    def _learn_and_choose(self, seen: Observation, state: np.ndarray, by_cell: bool) -> Bools:
        self.replay.add(state=state)
        if len(self.replay):
            self._train()
        outputs, worth = self.outputs(state if by_cell else state[None]), self.worth.by_task
        if self.planner is None:
            values = outputs * worth
            return self.best_caches(values, self.cells) if by_cell else self.best_caches(values)[0]
        wish, inexact = plan_next(self.planner, self.network, state, seen, worth)
        self.inexact_packings += inexact
        return wish

    def _train(self) -> None:
        before, after = self.replay.sample(self.batch, self.setup.rng).reshape(2, -1)
        states = self.replay.rows("state")
        units = self.network.forward(inputs := torch.from_numpy(states[before]))
        predicted, wanted = units[-1].numpy() + TINY, states[after, 0]
        # Half the Poisson deviance, which weighs errors as suits counts, rare ones included.
        ratio = wanted / predicted
        loss = (predicted - wanted + wanted * np.log(ratio + TINY)).mean()
        share = max(LEAST_STEP, 1 / (1 + self.updates / HALVING_UPDATES))
        gradient = (1 - ratio) / ratio.size
        self.descend(loss, inputs, units, gradient, share * self.settings.plus_learning_rate)

    def arrays(self) -> State:
        plans = self.planner.arrays() if self.planner else {}
        return super().arrays() | prefixed("worth", self.worth.arrays()) | plans
