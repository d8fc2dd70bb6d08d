"""The learners' networks: a coding of the requests, hidden layers, and an output for each task.

A state has a row for each cell, and the cells pass through a network as one batch.
"""

import math
from typing import cast

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import linear

from fastmec._learners.layout import HORIZONS, LearnerLayout
from fastmec._policies.protocol import NetworkObservation, Observation

Weights = dict[str, np.ndarray]


class ValueNetwork(nn.Module):
    """Its parameters have the names that saved models have. A subclass gives the first layer."""

    def __init__(self, layout: LearnerLayout, weights: Weights) -> None:
        super().__init__()
        self.layout = layout
        for name in layout.shapes():
            initial = torch.from_numpy(weights[name].astype(np.float32))
            self.register_parameter(name, nn.Parameter(initial))
        self.layers = [
            (getattr(self, f"weight_{layer}"), getattr(self, f"bias_{layer}", None))
            for layer in range(len(layout.hidden) + 1)
        ]

    def inputs(self, seen: Observation, previous: np.ndarray | None) -> np.ndarray:
        """What `code` takes of a slot's requests, by cell. `previous` is the last slot's state."""
        raise NotImplementedError

    def code(self, inputs: Tensor) -> Tensor:
        """(row, task) the paper's second layer."""
        raise NotImplementedError

    def state(
        self, seen: Observation, previous: np.ndarray | None, sizes: np.ndarray
    ) -> np.ndarray:
        """Where loading matters, it also has the cache and each load's share still to come."""
        inputs = self.inputs(seen, previous)
        if not self.layout.sees_cache:
            return inputs
        to_come = (sizes * seen.wanted - seen.loaded_bytes) / np.maximum(sizes, 1)
        return np.hstack([inputs, *np.atleast_2d(seen.cache, to_come)], dtype=np.float32)

    def forward(self, states: Tensor) -> Tensor:
        """(row, task) the paper's O: each task's part in the value of a cache."""
        if extra := self.layout.cache_inputs:
            units = torch.cat([self.code(states[:, :-extra]), states[:, -extra:]], dim=1)
        else:
            units = self.code(states)
        for weight, bias in self.layers[:-1]:
            units = linear(units, weight, bias).relu_()
        return linear(units, *self.layers[-1])

    def outputs(self, states: np.ndarray) -> np.ndarray:
        use_one_thread()
        with torch.inference_mode():
            return self(torch.from_numpy(states)).numpy()

    def arrays(self) -> Weights:
        """The weights' own memory: writing to these changes the network."""
        return {name: weight.numpy() for name, weight in self.state_dict().items()}

    @staticmethod
    def draw(layout: LearnerLayout, rng: np.random.Generator) -> Weights:
        """Weights to start from. State coding starts by counting the requests for each task."""
        weights = {name: np.zeros(shape) for name, shape in layout.shapes().items()}
        for name, weight in weights.items():
            if name == "coding" and layout.learner != "ddqn":
                weight += 1
            elif weight.ndim == 2 and name != f"weight_{len(layout.hidden)}":
                weight += rng.uniform(-1, 1, weight.shape) * math.sqrt(6 / weight.shape[1])
        return weights


class UserCoding(ValueNetwork):
    """The paper's state coding: a user reaches only the unit of the task that it asks for."""

    coding: Tensor

    def inputs(self, seen: Observation, previous: np.ndarray | None) -> np.ndarray:
        return seen.requests.astype(np.int64)[None]

    def code(self, inputs: Tensor) -> Tensor:
        requests = inputs.long()  # beside a cache, they come as floats
        connections = self.coding.gather(0, requests)
        units = connections.new_zeros(len(requests), self.layout.tasks + 1)
        return units.scatter_add_(1, requests, connections)[:, 1:]  # unit 0 takes the idle


class SharedCoding(ValueNetwork):
    """The same with one weight a task for all users, which turns the scatter into a count."""

    coding: Tensor

    def inputs(self, seen: Observation, previous: np.ndarray | None) -> np.ndarray:
        counts = np.atleast_2d(seen.counts).astype(np.float32)
        return counts / count_scale(counts)

    def code(self, inputs: Tensor) -> Tensor:
        return inputs * self.coding


class PlainInputs(ValueNetwork):
    """The paper's ablation: task numbers, scaled to 0-1, fully connected to the second layer."""

    coding: Tensor
    coding_bias: Tensor

    def inputs(self, seen: Observation, previous: np.ndarray | None) -> np.ndarray:
        """A cell's users take the inputs in order, and any beyond the last start again."""
        _, users, tasks, groups, *_ = self.layout
        requests, cells = seen.requests, len(np.atleast_2d(seen.counts))
        if cells == 1:
            entry = np.arange(len(requests)) % groups
        else:
            site = cast(NetworkObservation, seen).site.astype(np.int64)
            order, served = site.argsort(kind="stable"), np.bincount(site, minlength=cells)
            site, requests = site[order], requests[order]
            rank = np.arange(len(site)) - (served.cumsum() - served)[site]
            entry = site * groups + rank % groups
        numbers = np.bincount(entry, requests, cells * groups).reshape(cells, groups)
        return (numbers / (tasks * math.ceil(users / groups))).astype(np.float32)

    def code(self, inputs: Tensor) -> Tensor:
        return linear(inputs, self.coding, self.coding_bias)


class PositiveNetwork(SharedCoding):
    """The network of `scaa-plus`, whose weights are kept as logarithms.

    A request can then only raise an output, and weights that explain nothing shrink by a factor
    each step. Free weights learn the noise of a few thousand slots by heart instead.
    """

    recency: Tensor

    def inputs(self, seen: Observation, previous: np.ndarray | None) -> np.ndarray:
        """(cell, horizon, task) running means of the counts. Horizon 0 is this slot alone."""
        return running_means(super().inputs(seen, None), seen.slot, previous)

    def forward(self, states: Tensor) -> Tensor:
        units = states[:, 0] * self.coding.exp()
        for weight, bias in self.layers:
            units = linear(units, weight.exp(), None if bias is None else bias.exp())
        return units + self.recency.exp() @ states

    @staticmethod
    def draw(layout: LearnerLayout, rng: np.random.Generator) -> Weights:
        weights = {}
        for name, shape in layout.shapes().items():
            if name.startswith("weight"):  # widely spread, so that hidden units differ at once
                weights[name] = rng.uniform(-3, 3, shape) - math.log(5 * shape[1])
            else:
                weights[name] = np.full(shape, 0.0 if name == "coding" else -3.0)
        return weights


def count_scale(counts: np.ndarray) -> np.ndarray:
    """What brings each cell's counts to a mean of at most 1."""
    return np.maximum(1, counts.sum(axis=-1, keepdims=True, dtype=np.float32) / counts.shape[-1])


def running_means(counts: np.ndarray, slot: int, previous: np.ndarray | None) -> np.ndarray:
    rates = (1 / np.minimum(HORIZONS, slot + 1)).astype(np.float32)[:, None]
    means = rates * counts[:, None] + (0 if previous is None else (1 - rates) * previous)
    means[means < 1e-20] = 0  # subnormal numbers are slow
    return means


def network_class(layout: LearnerLayout) -> type[ValueNetwork]:
    if layout.learner == "scaa-plus":
        return PositiveNetwork
    if layout.learner == "ddqn":
        return PlainInputs
    return SharedCoding if layout.sees_counts else UserCoding


def use_one_thread() -> None:
    """More are slower at this size, and change the rounding. Each OS thread has its own setting."""
    if torch.get_num_threads() != 1:
        torch.set_num_threads(1)
