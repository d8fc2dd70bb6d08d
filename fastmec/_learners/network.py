"""The learners' networks: a coding of the requests, hidden layers, and an output for each task.

Weights are bare tensors, and the backward pass is written out. On networks this small, torch's cost
is per call: `nn.Module` and autograd would more than double it.
"""

import math
from abc import ABC, abstractmethod
from typing import Protocol, cast

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import linear

from fastmec._kernels.support.arrays import Bools, Int32s, Int64s
from fastmec._learners.layout import HORIZONS, Layout
from fastmec._policies.protocol import NetworkObservation, Observation

Weights = dict[str, np.ndarray]
Tensors = dict[str, Tensor]  # by the name of a weight


class Demand(Protocol):
    """The part of an observation that a network looks at."""

    @property
    def slot(self) -> int: ...

    @property
    def requests(self) -> Int32s: ...

    @property
    def counts(self) -> Int32s: ...


class Network(ABC):
    rectifies = True  # its hidden layers, with ReLU

    def __init__(self, layout: Layout, weights: Weights) -> None:
        self.layout = layout
        self.weights = {
            name: torch.tensor(weights[name], dtype=torch.float32) for name in layout.shapes()
        }
        self._layers = [(f"weight_{n}", f"bias_{n}") for n in range(len(layout.hidden) + 1)]
        self.weights_changed()

    def weights_changed(self) -> None:
        """Call it after writing to the weights."""
        self._factors = self.weights

    @abstractmethod
    def state(self, seen: Demand, previous: np.ndarray | None) -> np.ndarray:
        """A slot as replay keeps it, and as the network takes it."""

    def cell_states(self, seen: NetworkObservation, previous: np.ndarray | None) -> np.ndarray:
        """The same for each cell of a network."""
        return self.state(seen, previous)

    @abstractmethod
    def code(self, states: Tensor) -> Tensor:
        """(row, task) the paper's second layer."""

    @abstractmethod
    def code_gradients(self, states: Tensor, by_unit: Tensor) -> Tensors:
        """Of the coding's weights, given the gradient by `code`."""

    def forward(self, states: Tensor) -> list[Tensor]:
        """What each layer takes, and last the paper's O: each task's part in a cache's value."""
        if extra := self.layout.cache_inputs:
            units = [torch.cat([self.code(states[:, :-extra]), states[:, -extra:]], dim=1)]
        else:
            units = [self.code(states)]
        for weight, bias in self._layers:
            if len(units) > 1 and self.rectifies:
                units[-1].relu_()
            units.append(linear(units[-1], self._factors[weight], self._factors.get(bias)))
        return units

    def gradients(self, states: Tensor, units: list[Tensor], by_output: Tensor) -> Tensors:
        """Of a loss, given its gradient by the outputs, and the `units` that `forward` gave."""
        gradients, by_unit = {}, by_output
        for layer, (weight, bias) in reversed(list(enumerate(self._layers))):
            gradients[weight] = by_unit.t().mm(units[layer])
            if bias in self.weights:
                gradients[bias] = by_unit.sum(0)
            by_unit = by_unit.mm(self._factors[weight])
            if layer and self.rectifies:
                by_unit *= units[layer].sign()
        if extra := self.layout.cache_inputs:
            states, by_unit = states[:, :-extra], by_unit[:, :-extra]
        return gradients | self.code_gradients(states, by_unit)

    def outputs(self, states: np.ndarray) -> np.ndarray:
        """(row, task) the last of `forward`, on arrays."""
        return self.forward(torch.from_numpy(states))[-1].numpy()

    def arrays(self) -> Weights:
        """The weights' own memory."""
        return {name: weight.numpy() for name, weight in self.weights.items()}

    @classmethod
    def draw(cls, layout: Layout, rng: np.random.Generator) -> Weights:
        """Weights to start from. State coding starts by counting the requests for each task."""
        weights = {name: np.zeros(shape) for name, shape in layout.shapes().items()}
        for name, weight in weights.items():
            if name == "coding" and layout.learner != "ddqn":
                weight += 1
            elif weight.ndim == 2 and name != f"weight_{len(layout.hidden)}":
                weight += rng.uniform(-1, 1, weight.shape) * math.sqrt(6 / weight.shape[1])
        return weights


class UserCoding(Network):
    """The paper's state coding: a user reaches only the unit of the task that it asks for."""

    def state(self, seen: Demand, previous: np.ndarray | None) -> np.ndarray:
        return seen.requests.astype(np.int64)

    def code(self, states: Tensor) -> Tensor:
        if self.layout.sees_cache:  # the requests came as floats, beside the cache
            states = states.long()
        connections = self.weights["coding"].gather(0, states)
        units = connections.new_zeros(states.shape[0], self.layout.tasks + 1)
        return units.scatter_add_(1, states, connections)[:, 1:]  # unit 0 takes the idle

    def code_gradients(self, states: Tensor, by_unit: Tensor) -> Tensors:
        if self.layout.sees_cache:
            states = states.long()
        by_connection = torch.constant_pad_nd(by_unit, (1, 0)).gather(1, states)
        gradient = torch.zeros_like(self.weights["coding"])
        return {"coding": gradient.scatter_add_(0, states, by_connection)}


class SharedCoding(Network):
    """The same with one weight a task for all users, which turns the scatter into a count."""

    def state(self, seen: Demand, previous: np.ndarray | None) -> np.ndarray:
        counts = seen.counts.astype(np.float32)
        return counts / count_scale(counts)

    def code(self, states: Tensor) -> Tensor:
        return states * self._factors["coding"]

    def code_gradients(self, states: Tensor, by_unit: Tensor) -> Tensors:
        return {"coding": (by_unit * states).sum(0)}


class PlainInputs(Network):
    """The paper's ablation: task numbers, scaled to 0-1, fully connected to the second layer."""

    def state(self, seen: Demand, previous: np.ndarray | None) -> np.ndarray:
        _, users, tasks, groups, *_ = self.layout
        numbers = np.zeros((math.ceil(users / groups), groups), np.float32)
        numbers.ravel()[:users] = seen.requests
        return numbers.sum(axis=0) / np.float32(tasks * len(numbers))

    def cell_states(self, seen: NetworkObservation, previous: np.ndarray | None) -> np.ndarray:
        """A cell's users take the inputs in order, and any beyond the last start again."""
        _, users, tasks, groups, *_ = self.layout
        site, cells = seen.site, len(seen.cell_fetched_bytes)
        order, served = site.argsort(kind="stable"), np.bincount(site, minlength=cells)
        site = site[order].astype(np.int64)
        rank = np.arange(len(site)) - (served.cumsum() - served)[site]
        numbers = np.bincount(site * groups + rank % groups, seen.requests[order], cells * groups)
        return (numbers / (tasks * math.ceil(users / groups))).astype(np.float32).reshape(cells, -1)

    def code(self, states: Tensor) -> Tensor:
        return linear(states, self.weights["coding"], self.weights["coding_bias"])

    def code_gradients(self, states: Tensor, by_unit: Tensor) -> Tensors:
        return {"coding": by_unit.t().mm(states), "coding_bias": by_unit.sum(0)}


class PositiveNetwork(SharedCoding):
    """The network of `scaa-plus`, whose weights are kept as logarithms.

    A request can then only raise an output, and weights that explain nothing shrink by a factor
    each step. Free weights learn the noise of a few thousand slots by heart instead.
    """

    rectifies = False

    def weights_changed(self) -> None:
        self._factors = {name: weight.exp() for name, weight in self.weights.items()}

    def state(self, seen: Demand, previous: np.ndarray | None) -> np.ndarray:
        """(horizon, task) running means of the counts. Row 0 is this slot alone."""
        return running_means(super().state(seen, None), seen.slot, previous)

    def forward(self, states: Tensor) -> list[Tensor]:
        units = super().forward(states.select(1, 0))
        units[-1] += (self._factors["recency"].unsqueeze(1) * states).sum(1)
        return units

    def gradients(self, states: Tensor, units: list[Tensor], by_output: Tensor) -> Tensors:
        gradients = super().gradients(states.select(1, 0), units, by_output)
        gradients["recency"] = (by_output.unsqueeze(1) * states).sum((0, 2))
        return {name: each.mul_(self._factors[name]) for name, each in gradients.items()}

    @classmethod
    def draw(cls, layout: Layout, rng: np.random.Generator) -> Weights:
        weights = {}
        for name, shape in layout.shapes().items():
            if name.startswith("weight"):  # widely spread, so that hidden units differ at once
                weights[name] = rng.uniform(-3, 3, shape) - math.log(5 * shape[1])
            else:
                weights[name] = np.full(shape, 0.0 if name == "coding" else -3.0)
        return weights


def count_scale(counts: np.ndarray) -> np.float32 | np.ndarray:
    """What brings the counts, or each cell's, to a mean of at most 1."""
    if counts.ndim > 1:
        return np.maximum(1, counts.mean(axis=1, keepdims=True, dtype=np.float32))
    return np.float32(max(1, counts.sum() / counts.size))


def running_means(counts: np.ndarray, slot: int, previous: np.ndarray | None) -> np.ndarray:
    rates = (1 / np.minimum(HORIZONS, slot + 1)).astype(np.float32)[:, None]
    means = rates * counts[..., None, :] + (0 if previous is None else (1 - rates) * previous)
    means[means < 1e-20] = 0  # subnormal numbers are slow
    return means


def with_cache(state: np.ndarray, held: Bools, lacking: Int64s, sizes: Int64s) -> np.ndarray:
    """A state, then what is cached, then the share of each loading task that is still to come."""
    return np.concatenate([state, held, lacking / np.maximum(sizes, 1)], axis=-1, dtype=np.float32)


def observe(
    network: Network,
    seen: Observation,
    previous: np.ndarray | None,
    sizes: Int64s,
    by_cell: bool = False,
) -> np.ndarray:
    """The network's whole state after a slot of a run, or that of each cell."""
    if by_cell:
        state = network.cell_states(cast(NetworkObservation, seen), previous)
    else:
        state = network.state(seen, previous)
    if network.layout.sees_cache:
        return with_cache(state, seen.cache, sizes * seen.wanted - seen.loaded_bytes, sizes)
    return state


def network_class(layout: Layout) -> type[Network]:
    if layout.learner == "scaa-plus":
        return PositiveNetwork
    if layout.learner == "ddqn":
        return PlainInputs
    return SharedCoding if layout.sees_counts else UserCoding


def use_one_thread() -> None:
    """More are slower at this size, and change the rounding. Each OS thread has its own setting."""
    if torch.get_num_threads() != 1:
        torch.set_num_threads(1)
