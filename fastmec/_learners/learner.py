"""What the learners have in common: their parts, the knapsack, and saving and restoring."""

import logging
from abc import ABC, abstractmethod

import numpy as np
import torch

from fastmec._errors import RunError
from fastmec._kernels.caches.knapsack import pack_rows
from fastmec._kernels.support.arrays import Bools, Int64s
from fastmec._learners.adam import Adam
from fastmec._learners.layout import MOST_BATCHES, REPLAY_BYTES, Layout
from fastmec._learners.network import network_class, observe, use_one_thread
from fastmec._learners.packing import loading_matters, packed
from fastmec._learners.replay import Replay
from fastmec._learners.state import digest, part_of, prefixed
from fastmec._policies.protocol import NetworkObservation, Observation, Setup, State

# Outputs and losses are in units that keep them near 1, so no sound training comes near this.
DIVERGED = 1e9


class Learner(ABC):
    name: str
    keys = ""  # what this learner's keys in [learner] start with
    reward = 0.0  # cost saved in the slot just seen
    loss = 0.0  # of the latest update
    inexact_packings = 0

    def start(self, setup: Setup) -> None:
        use_one_thread()
        self.setup, self.settings = setup, setup.scenario.learner
        self.cells: Int64s = np.arange(cells := setup.scenario.cells)
        self.batch = int(self._setting("batch")) * min(cells, MOST_BATCHES)
        layout = Layout.of(self.name, setup.scenario, loading_matters(setup))
        kind = network_class(layout)
        self.network = kind(layout, kind.draw(layout, setup.rng))
        self.optimiser = Adam(self.network.weights)
        slots = layout.replay_slots(self.settings, cells)
        self.replay = Replay(slots, cells)
        if slots < min(self._setting("replay") / cells, setup.scenario.slots):
            logging.getLogger("fastmec").info(
                f"{self.name} keeps {slots:,} slots for replay, "
                f"which is what fits in {REPLAY_BYTES // 10**6} MB"
            )
        self.reward = self.loss = 0.0
        self.updates = self.inexact_packings = 0

    def decide(self, seen: Observation) -> Bools:
        use_one_thread()
        self.reward = seen.saving
        with np.errstate(all="ignore"):  # `_sound` reports overflow
            previous, sizes = self.replay.latest("state"), self.setup.software_bytes
            return self.step(seen, observe(self.network, seen, previous, sizes))

    @abstractmethod
    def step(self, seen: Observation, state: np.ndarray) -> Bools:
        """Learn from the slot just seen, and pick the next cache."""

    def decide_network(self, seen: NetworkObservation) -> Bools:
        """All cells share the network, and pass through it as one batch."""
        use_one_thread()
        with np.errstate(all="ignore"):
            previous, sizes = self.replay.latest("state"), self.setup.software_bytes
            return self.step_cells(seen, observe(self.network, seen, previous, sizes, by_cell=True))

    @abstractmethod
    def step_cells(self, seen: NetworkObservation, states: np.ndarray) -> Bools:
        """As `step`, by cell. It also sets `reward`, to the whole network's."""

    def descend(
        self,
        loss: float,
        states: torch.Tensor,
        units: list[torch.Tensor],
        gradient: np.ndarray,
        rate: float,
    ) -> None:
        """One update, given a forward pass, its loss, and the gradient by its outputs."""
        self.loss = self._sound(float(loss))
        gradients = self.network.gradients(states, units, torch.from_numpy(gradient))
        self.optimiser.descend(gradients, rate)
        self.network.weights_changed()
        self.updates += 1

    def outputs(self, states: np.ndarray) -> np.ndarray:
        outputs = self.network.outputs(states)
        self._sound(np.abs(outputs).max())
        return outputs

    def best_caches(self, values: np.ndarray, cells: Int64s | None = None) -> Bools:
        """(row, task) the argmax over caches for each row of values, which is a knapsack.

        In a network, `cells` has each row's cell.
        """
        if cells is not None:
            caches, inexact = packed(values, self.setup, cells)
            self.inexact_packings += inexact
            return caches
        scenario, caches = self.setup.scenario, np.empty(values.shape, np.bool_)
        self.inexact_packings += pack_rows(
            values.astype(np.float64),
            self.setup.software_bytes,
            scenario.cache_size,
            scenario.knapsack_budget,
            caches,
        )
        return caches

    def arrays(self) -> State:
        """Whatever learning changes in place."""
        weights = prefixed("network", self.network.arrays())
        return weights | prefixed("adam", self.optimiser.arrays())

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
        self.network.weights_changed()
        self.replay.set_state(part_of(state, "replay"))
        self.updates, self.inexact_packings = int(state["updates"]), int(state["inexact_packings"])

    def _setting(self, key: str) -> float:
        return float(getattr(self.settings, self.keys + key))

    def _sound(self, size: float) -> float:
        if not size < DIVERGED:  # also true of NaN
            raise RunError(
                f"training diverged: lower learner.{self.keys}learning_rate, "
                f"which is {self._setting('learning_rate'):g}"
            )  # the engine adds the policy and the slot
        return size
