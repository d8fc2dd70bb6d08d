"""Offloading alone, for callers with arrays of their own."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastmec._errors import InputError
from fastmec._kernels.costs import tabulate
from fastmec._kernels.games.slot import Slots
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Records
from fastmec._kernels.totals import Outcome
from fastmec._kernels.world.block import Block
from fastmec._policies.protocol import Setup
from fastmec._scenario.model import Scenario
from fastmec._solvers.hooks import has_hook
from fastmec._solvers.learning import SolverRun, own_copy, start
from fastmec._solvers.offload_arguments import checked_arrays, checked_devices, checked_mask
from fastmec._solvers.offloader import Offloader
from fastmec._solvers.protocol import Solver
from fastmec._solvers.registry import solver_recipe
from fastmec._world.population import Tasks, Users, equipment
from fastmec._world.streams import generator

_MOST_USERS_KEPT = 100_000
_REQUESTS_A_CALL = 2**12  # of the kernels, so that their tables stay in the processor's cache
_latest = threading.local()


@dataclass(frozen=True)
class Offloading:
    """The outcome of one slot, with arrays by user; or of many, with a row for each slot."""

    choice: Int32s  # 0 local, else the channel
    energy: Floats  # joules
    moves: Any  # an int, or an array by slot; so is `converged`, of bool
    converged: Any
    _log: Callable[[], Records] = field(repr=False, compare=False)
    delay: Floats = field(kw_only=True)  # seconds
    # From the solver `optimal`, else None. Each is one value, or an array by slot.
    bound: Any = field(kw_only=True, default=None)  # no choices have a lower total `cost`
    loose_bound: Any = field(kw_only=True, default=None)  # whether it fell back on a looser one
    solver: Any = field(kw_only=True, default=None, compare=False)  # a trained copy, if it learns
    _all_local: Callable[[], float] = field(kw_only=True, repr=False, compare=False)
    _scenario: Scenario = field(kw_only=True, repr=False, compare=False)

    @cached_property
    def cost(self) -> Floats:
        """The scenario's weighted sum of `energy` and `delay`."""
        return self._scenario.cost(self.energy, self.delay)

    @cached_property
    def cost_by_move(self) -> Floats:
        """The total cost with everyone local, then after each move. The game is replayed for it."""
        if self.choice.ndim > 1:
            raise InputError("moves are replayed for one slot: call offload on that slot alone")
        if not self.converged:
            raise InputError("this game did not converge, so its moves do not lead to its result")
        if not self.moves and self.choice.any():  # Its solver assigned everyone in one step.
            return np.array([self._all_local(), self.cost.sum()])
        savings = np.concatenate([[0.0], self._log()["saving"]])
        return self.cost.sum() + (savings[-1] - savings)

    @cached_property
    def energy_by_move(self) -> Floats:
        """`cost_by_move` in joules, for a scenario with no delay weight."""
        if self._scenario.delay_weight:
            raise InputError(
                "with a delay_weight, moves lower cost and not energy: see cost_by_move"
            )
        return self.cost_by_move / self._scenario.energy_weight


def offload(
    gain: ArrayLike,
    upload_bytes: ArrayLike,
    cycles: ArrayLike,
    scenario: Scenario,
    solver: str | Solver | type[Solver] | None = None,
    *,
    slot: int = 0,
    cached: ArrayLike | None = None,
    tx_power: ArrayLike | None = None,
    device_cpu: ArrayLike | None = None,
) -> Offloading:
    """Decide who offloads in one slot, or in many (by the paper's Algorithm 1, by default).

    The three arrays are by user, or (slot, user) for the slots from `slot` on. `upload_bytes`
    includes any software that is sent, and a user with no `cycles` is idle. `cached`, of the same
    shape, is false where the scenario's `on_miss` applies; by default it is true throughout.

    The scenario gives the channels, weights, server and deadline; the solver if none is named; and
    `tx_power` and `device_cpu`, unless they are given by user. Its seed and the slot's number fix
    the random order of moves. A solver that learns does so in a copy, the result's `solver`.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario: expected the result of load_scenario, not {scenario!r:.60}")
    if not isinstance(slot, int | np.integer) or not 0 <= slot < 2**62:
        raise InputError(f"slot: expected a whole number from 0, not {slot!r:.60}")
    values = checked_arrays({"gain": gain, "upload_bytes": upload_bytes, "cycles": cycles})
    many, users = values.ndim == 3, values.shape[-1]
    hits = None if cached is None else checked_mask(cached, values.shape[1:])
    devices = checked_devices(tx_power, device_cpu, users)
    shape = len(values[0]) if many else 1, users
    world = getattr(_latest, "world", None)
    if world is None or devices or not world.suits(scenario, solver, shape):
        world = _OwnTasksWorld(scenario, solver, shape, devices)
        _latest.world = world if world.reusable else None
    if world.recipe.own:
        world.start_solver(values[0].reshape(-1, users).mean(axis=0))

    def log() -> Records:
        again = _OwnTasksWorld(scenario, solver, shape, devices)
        return again.offloader.moves(again.load(values, hits, int(slot)), moves)

    def all_local() -> float:
        local = _OwnTasksWorld(scenario, "local", shape, devices)
        outcome = local.play(local.load(values, hits, int(slot)), by_user=True)
        return scenario.cost(outcome.energy[0], outcome.delay[0]).sum()

    moves: Any
    if many:
        totals, choice, energy, delay = world.play_many(values, hits, int(slot))
        moves, converged = totals["moves"].copy(), totals["converged"] > 0
    else:
        outcome = world.play(world.load(values, hits, int(slot)), by_user=True)
        totals, choice, energy = outcome.totals[0], outcome.choice[0], outcome.energy[0]
        moves, converged, delay = int(totals["moves"]), bool(totals["converged"]), outcome.delay[0]
    return Offloading(
        choice,
        energy,
        moves,
        converged,
        log,
        delay=delay,
        solver=world.trained,
        _all_local=all_local,
        _scenario=scenario,
        **_bounds(totals),
    )


def _bounds(totals: Records) -> dict[str, Any]:
    bound = totals["bound"]
    if bound.ndim:
        known = not np.isnan(bound[0])
        return {"bound": bound.copy(), "loose_bound": totals["loose_bound"] > 0} if known else {}
    if math.isnan(bound):
        return {}
    return {"bound": float(bound), "loose_bound": bool(totals["loose_bound"])}


class _OwnTasksWorld:
    """A few slots in which each request is for a task of its own.

    Making one costs more than a small game, so a loop of like calls shares it.
    """

    play: Callable[..., Outcome]

    def __init__(
        self, scenario: Scenario, solver: Any, shape: tuple[int, int], devices: dict[str, Floats]
    ) -> None:
        (rows, users), recipe = shape, solver_recipe(scenario, solver)
        self._scenario, self._solver, self._shape = scenario, solver, shape
        if not recipe.own:  # A user's solver may keep its games, so their table must stay.
            rows = min(rows, _REQUESTS_A_CALL // users + 1)
        self._tasks = Tasks(*np.zeros((3, rows * users)))
        drawn = {key: equipment(scenario, key, users) for key in ("tx_power", "device_cpu")}
        phones = Users(np.empty(users), **drawn | devices)
        self.recipe, self._made, self._phones = recipe, recipe.make(), phones
        self.offloader = Offloader(scenario, self._tasks, phones, self._made)
        self.play = self.offloader.play
        self.trained: Any = None
        self.reusable = not (recipe.own or devices) and users <= _MOST_USERS_KEPT
        requests = np.arange(1, rows * users + 1, dtype=np.int32).reshape(rows, users)
        self._requests, self._previous, self._rows = requests, requests[0], np.arange(rows)
        self._no_counts = np.empty((rows, 0), np.int32)
        self._all_cached = np.ones((1, rows * users), np.bool_)

    def suits(self, scenario: Scenario, solver: Any, shape: tuple[int, int]) -> bool:
        return scenario is self._scenario and solver == self._solver and shape == self._shape

    def start_solver(self, mean_gain: Floats) -> None:
        """If it learns, a copy plays from here on. There is no task library to tell it of."""
        users, rng = len(mean_gain), generator(self._scenario.seed, "solver")
        solver = self._made
        if has_hook(solver, "learn"):
            solver = self.trained = own_copy(self.recipe, "solver", solver)
            self.play = SolverRun(solver, self.offloader, rng).play
        no_sizes, no_figures = np.empty(0, np.int64), np.empty(0)
        setup = Setup(
            scenario=self._scenario.replace(users=users),
            task_names=(),
            input_bytes=no_sizes,
            software_bytes=no_sizes,
            cycles=no_figures,
            local_energy=no_figures,
            mean_gain=mean_gain,
            tx_power=np.broadcast_to(self._phones.tx_power, users),
            rng=rng,
            device_cpu=np.broadcast_to(self._phones.device_cpu, users),
        )
        start(solver, setup)

    def load(self, values: Floats, cached: Bools | None, slot: int) -> Slots:
        """`values` is (figure, user), or (figure, row, user) with at most this world's rows."""
        flat, gains = values.reshape(3, -1), values[0].reshape(-1, self._shape[1])
        count = flat.shape[1]
        self._tasks.input_bytes[:count], self._tasks.cycles[:count] = flat[1], flat[2]
        tabulate(self.offloader.model, *self._tasks)
        block = Block(slot, self._previous, self._requests, gains, self._no_counts)
        caches = self._all_cached if cached is None else cached.reshape(1, -1)
        return Slots(block, self._rows[: len(gains)], caches)

    def play_many(self, values: Floats, cached: Bools | None, slot: int) -> list[np.ndarray]:
        outcomes: list[Outcome] = []
        for first in range(0, values.shape[1], len(self._rows)):
            span = slice(first, first + len(self._rows))
            slots = self.load(
                values[:, span], None if cached is None else cached[span], slot + first
            )
            outcomes.append(self.play(slots, by_user=True))
        return [np.concatenate(parts) for parts in zip(*outcomes, strict=True)][:4]
