"""The slots of `offload`, in which each request is for a task of its own."""

from typing import Any

import numpy as np

from fastmec._kernels.costs import tabulate
from fastmec._kernels.evaluator.outcome import Outcome, joined
from fastmec._kernels.request import Slots
from fastmec._kernels.support.arrays import Bools, Floats, Records
from fastmec._kernels.world.block import Block
from fastmec._kernels.world.places import in_one_cell
from fastmec._policies.protocol import Setup
from fastmec._scenario.model import Scenario
from fastmec._solvers.built_in import BuiltInOffloader
from fastmec._solvers.given_choices import GivenChoices
from fastmec._solvers.learning import LearningOffloader, own_offloader
from fastmec._solvers.registry import solver_recipe
from fastmec._world.cost_model import cost_model
from fastmec._world.population import Tasks, Users, equipment
from fastmec._world.streams import generator

_REQUESTS_AT_ONCE = 2**12  # so that their tables stay in the processor's cache


class OwnTasks:
    """Each method's `values` are the gains, bytes and cycles, each by slot and user."""

    def __init__(self, scenario: Scenario, solver: Any, values: Floats, devices: dict[str, Floats]):
        (rows, users), recipe = values.shape[1:], solver_recipe(scenario, solver)
        self._made_for, self.own_solver = (scenario, solver, (rows, users)), recipe.own
        if not recipe.own:  # A user's solver may keep its games, so their table must stay.
            rows = min(rows, _REQUESTS_AT_ONCE // users + 1)
        self._tasks = Tasks(*np.zeros((4, rows * users)))
        self._tasks.deadline[:] = scenario.slot_length
        drawn = {key: equipment(scenario, key, users) for key in ("tx_power", "device_cpu")}
        phones = Users(values[0].mean(axis=0), **drawn | devices)
        model = cost_model(scenario, self._tasks, phones)
        self._offloader: Any
        if recipe.own:
            given = GivenChoices(scenario, model, self._tasks.software_bytes)
            self._offloader = own_offloader(recipe, recipe.make(), given, _setup(scenario, phones))
        else:
            self._offloader = BuiltInOffloader(scenario, model, recipe.make(), users)
        learns = isinstance(self._offloader, LearningOffloader)
        self.trained = self._offloader.solver if learns else None
        self._requests = np.arange(1, rows * users + 1, dtype=np.int32).reshape(rows, users)
        self._rows, self._no_counts = np.arange(rows), np.empty((rows, 0), np.int32)
        self._places = in_one_cell(self._no_counts)
        self._all_cached = np.ones((1, 1, rows * users), np.bool_)

    def suit(self, scenario: Scenario, solver: Any, shape: tuple[int, ...]) -> bool:
        return scenario is self._made_for[0] and (solver, shape) == self._made_for[1:]

    def play(self, values: Floats, cached: Bools | None, slot: int) -> Outcome:
        firsts = range(0, values.shape[1], len(self._rows))
        slots = (self._load(values, cached, slot, first) for first in firsts)
        return joined([self._offloader.play(some, by_user=True) for some in slots])

    def moves(self, values: Floats, cached: Bools | None, slot: int, count: int) -> Records:
        return self._offloader.moves(self._load(values, cached, slot, 0), count)

    def _load(self, values: Floats, cached: Bools | None, slot: int, first: int) -> Slots:
        span = slice(first, first + len(self._rows))
        gains, sizes, cycles = values[:, span]
        self._tasks.input_bytes[: gains.size] = sizes.ravel()
        self._tasks.cycles[: gains.size] = cycles.ravel()
        tabulate(self._offloader.model, *self._tasks[:3])
        block = Block(slot + first, self._requests[0], self._requests, gains, self._no_counts)
        caches = self._all_cached if cached is None else cached[span].reshape(1, 1, -1)
        return Slots(block, self._places, self._rows[: len(gains)], caches)


def _setup(scenario: Scenario, phones: Users) -> Setup:
    """There is no task library to tell a solver of."""
    users, no_sizes, no_figures = len(phones.mean_gain), np.empty(0, np.int64), np.empty(0)
    return Setup(
        scenario=scenario.replace(users=users),
        task_names=(),
        input_bytes=no_sizes,
        software_bytes=no_sizes,
        cycles=no_figures,
        local_energy=no_figures,
        mean_gain=phones.mean_gain,
        tx_power=np.broadcast_to(phones.tx_power, users),
        rng=generator(scenario.seed, "solver"),
        device_cpu=np.broadcast_to(phones.device_cpu, users),
    )
