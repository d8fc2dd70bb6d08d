"""The learners' networks: a coding of the requests, hidden layers, and an output for each task.

Weights are bare tensors. On networks this small, torch's cost is per call, and `nn.Module` would
add a good part to it.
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


class Demand(Protocol):
    """The part of an observation that a network looks at."""

    @property
    def slot(self) -> int: ...

    @property
    def requests(self) -> Int32s: ...

    @property
    def counts(self) -> Int32s: ...


class Network(ABC):
    def __init__(self, layout: Layout, weights: Weights) -> None:
        self.layout = layout
        self.weights = {
            name: torch.tensor(weights[name], dtype=torch.float32, requires_grad=True)
            for name in layout.shapes()
        }
        self.layers = [
            (self.weights[f"weight_{layer}"], self.weights.get(f"bias_{layer}"))
            for layer in range(len(layout.hidden) + 1)
        ]

    @abstractmethod
    def state(self, seen: Demand, previous: np.ndarray | None) -> np.ndarray:
        """A slot as replay keeps it, and as the network takes it."""

    def cell_states(self, seen: NetworkObservation, previous: np.ndarray | None) -> np.ndarray:
        """The same for each cell of a network."""
        return self.state(seen, previous)

    @abstractmethod
    def code(self, states: Tensor) -> Tensor:
        """(row, task) the paper's second layer."""

    def __call__(self, states: Tensor) -> Tensor:
        """(row, task) the paper's O: each task's part in the value of a cache."""
        if extra := self.layout.cache_inputs:
            units = torch.cat([self.code(states[:, :-extra]), states[:, -extra:]], dim=1)
        else:
            units = self.code(states)
        for weight, bias in self.layers[:-1]:
            units = linear(units, weight, bias).relu_()
        return linear(units, *self.layers[-1])

    def outputs(self, states: np.ndarray) -> np.ndarray:
        """The same on arrays, without gradients."""
        with torch.inference_mode():
            return self(torch.from_numpy(states)).numpy()

    def arrays(self) -> Weights:
        """The weights' own memory: writing to these changes the network."""
        return {name: weight.detach().numpy() for name, weight in self.weights.items()}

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


class SharedCoding(Network):
    """The same with one weight a task for all users, which turns the scatter into a count."""

    def state(self, seen: Demand, previous: np.ndarray | None) -> np.ndarray:
        counts = seen.counts.astype(np.float32)
        return counts / count_scale(counts)

    def code(self, states: Tensor) -> Tensor:
        return states * self.weights["coding"]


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


class PositiveNetwork(SharedCoding):
    """The network of `scaa-plus`, whose weights are kept as logarithms.

    A request can then only raise an output, and weights that explain nothing shrink by a factor
    each step. Free weights learn the noise of a few thousand slots by heart instead.
    """

    def state(self, seen: Demand, previous: np.ndarray | None) -> np.ndarray:
        """(horizon, task) running means of the counts. Row 0 is this slot alone."""
        return running_means(super().state(seen, None), seen.slot, previous)

    def code(self, states: Tensor) -> Tensor:
        return states[:, 0] * self.weights["coding"].exp()

    def __call__(self, states: Tensor) -> Tensor:
        units = self.code(states)
        for weight, bias in self.layers:
            units = linear(units, weight.exp(), None if bias is None else bias.exp())
        return units + (self.weights["recency"].exp()[:, None] * states).sum(1)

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
