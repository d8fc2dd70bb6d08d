"""What the learners have in common: their parts, an update, and saving and restoring."""

import logging
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.optim.adam import adam

from fastmec._errors import RunError
from fastmec._kernels.support.arrays import Bools
from fastmec._learners.layout import MOST_BATCHES, REPLAY_BYTES, LearnerLayout
from fastmec._learners.network import network_class, use_one_thread
from fastmec._learners.packing import Packer
from fastmec._learners.replay import Replay
from fastmec._learners.state import digest, part_of, prefixed
from fastmec._policies.protocol import Observation, Setup
from fastmec._state import State

# Outputs and losses are in units that keep them near 1, so no sound training comes near this.
DIVERGED = 1e9
# The mean of a gradient that stays 0 decays into subnormal numbers, which are slow, and sticks.
NEGLIGIBLE, UPDATES_BETWEEN_FLUSHES = 1e-30, 128
_ADAM: Any = {"beta1": 0.9, "beta2": 0.999, "eps": 1e-8}  # torch's defaults
_ADAM |= {"weight_decay": 0, "amsgrad": False, "maximize": False}


class Learner(ABC):
    name: str
    keys = ""  # what this learner's keys in [learner] start with
    reward = 0.0  # cost saved in the slot just seen, in all cells
    loss = 0.0  # of the latest update

    @torch.inference_mode(False)  # the caller may have turned gradients off
    def start(self, setup: Setup) -> None:
        self.setup, self.settings, cells = setup, setup.scenario.learner, setup.scenario.cells
        self.batch = int(self._setting("batch")) * min(cells, MOST_BATCHES)
        layout = LearnerLayout.of(self.name, setup.scenario, setup.loading_matters)
        kind = network_class(layout)
        self.network = kind(layout, kind.draw(layout, setup.rng))
        self.packer = Packer(setup, self.network)
        self.weights: list[Tensor] = list(self.network.parameters())
        self.moments = {
            "mean": [torch.zeros_like(weight) for weight in self.weights],
            "square": [torch.zeros_like(weight) for weight in self.weights],
            "steps": [weight.new_zeros(()) for weight in self.weights],
        }
        slots = layout.replay_slots(self.settings, cells)
        self.replay = Replay(slots, cells)
        if slots < min(self._setting("replay") / cells, setup.scenario.slots):
            logging.getLogger("fastmec").info(
                f"{self.name} keeps {slots:,} slots for replay, "
                f"which is what fits in {REPLAY_BYTES // 10**6} MB"
            )
        self.reward, self.loss, self.updates = 0.0, 0.0, 0

    def decide(self, seen: Observation) -> Bools:
        return self.decide_network(seen)[0]

    def decide_network(self, seen: Observation) -> Bools:
        use_one_thread()
        with torch.inference_mode(False), np.errstate(all="ignore"):  # `_sound` reports overflow
            previous, sizes = self.replay.latest("state"), self.setup.software_bytes
            return self.step(seen, self.network.state(seen, previous, sizes))

    @abstractmethod
    def step(self, seen: Observation, states: np.ndarray) -> Bools:
        """Set `reward`, learn from the slot just seen, and pick each cell's next cache."""

    def descend(self, loss: Tensor, rate: float) -> None:
        """One step of Adam. Its class would import torch's compiler, which takes seconds."""
        self.loss = self._sound(loss.item())
        gradients = [each.contiguous() for each in torch.autograd.grad(loss, self.weights)]
        weights, (means, squares, steps) = self.weights, self.moments.values()
        with torch.no_grad():
            adam(weights, gradients, means, squares, [], steps, fused=True, lr=rate, **_ADAM)
        self.updates += 1
        if self.updates % UPDATES_BETWEEN_FLUSHES == 0:
            for mean in means:
                mean[mean.abs() < NEGLIGIBLE] = 0

    def outputs(self, states: np.ndarray) -> np.ndarray:
        outputs = self.network.outputs(states)
        self._sound(np.abs(outputs).max())
        return outputs

    @property
    def inexact_packings(self) -> int:
        return self.packer.inexact

    def arrays(self) -> State:
        """Whatever learning changes in place."""
        arrays = prefixed("network", self.network.arrays()) | self.packer.arrays()
        for kind, moments in self.moments.items():
            for (name, _), moment in zip(self.network.named_parameters(), moments, strict=True):
                arrays[f"adam_{kind}_{name}"] = moment.numpy()
        return arrays

    def get_state(self) -> State:
        return {
            **{name: array.copy() for name, array in self.arrays().items()},
            **prefixed("replay", self.replay.get_state()),
            "updates": np.array(self.updates),
            "inexact_packings": np.array(self.inexact_packings),
            "task_names": digest(self.setup.task_names),
        }

    def set_state(self, state: State) -> None:
        for name, array in self.arrays().items():
            array[...] = state[name]
        self.replay.set_state(part_of(state, "replay"))
        self.updates, self.packer.inexact = int(state["updates"]), int(state["inexact_packings"])

    def _setting(self, key: str) -> float:
        return float(getattr(self.settings, self.keys + key))

    def _sound(self, size: float) -> float:
        if not size < DIVERGED:  # also true of NaN
            raise RunError(
                f"training diverged: lower learner.{self.keys}learning_rate, "
                f"which is {self._setting('learning_rate'):g}"
            )  # the engine adds the policy and the slot
        return size
