"""The slots of `offload`, in which each request is for a task of its own."""

from typing import Any, NamedTuple

import numpy as np

from fastmec._errors import InputError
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


class Problem(NamedTuple):
    """The arrays are by slot and user."""

    first_slot: int
    values: Floats  # the gains, bytes and cycles, along a first axis
    cached: Bools | None
    extra_cost: Floats  # with no rows if there is none


class OwnTasks:
    def __init__(self, scenario: Scenario, solver: Any, values: Floats, devices: dict[str, Floats]):
        if scenario.queues:
            raise InputError(
                "offload solves one slot's game, which a scenario with queues has not: set "
                "queues = false, or use fastmec.run"
            )
        (rows, users), recipe = values.shape[1:], solver_recipe(scenario, solver)
        self._made_for, self.own_solver = (scenario, solver, (rows, users)), recipe.own
        if not recipe.own:  # A user's solver may keep its games, so their table must stay.
            rows = min(rows, _REQUESTS_AT_ONCE // users + 1)
        self._tasks = Tasks(*np.zeros((4, rows * users)))
        self._tasks.deadline[:] = _deadline(scenario)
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

    def play(self, problem: Problem) -> Outcome:
        firsts = range(0, problem.values.shape[1], len(self._rows))
        slots = (self._load(problem, first) for first in firsts)
        return joined([self._offloader.play(some, by_user=True) for some in slots])

    def moves(self, problem: Problem, count: int) -> Records:
        return self._offloader.moves(self._load(problem, 0), count)

    def _load(self, problem: Problem, first: int) -> Slots:
        span, (slot, values, cached, extra_cost) = slice(first, first + len(self._rows)), problem
        gains, sizes, cycles = values[:, span]
        self._tasks.input_bytes[: gains.size] = sizes.ravel()
        self._tasks.cycles[: gains.size] = cycles.ravel()
        tabulate(self._offloader.model, *self._tasks, False)
        block = Block(slot + first, self._requests[0], self._requests, gains, self._no_counts)
        caches = self._all_cached if cached is None else cached[span].reshape(1, 1, -1)
        return Slots(block, self._places, self._rows[: len(gains)], caches, extra_cost[span])


def _deadline(scenario: Scenario) -> float:
    least, most = scenario.task_deadline or (scenario.slot_length,) * 2
    if least != most:
        raise InputError("offload has no task library to draw for: give task_deadline one value")
    return float(least)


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
