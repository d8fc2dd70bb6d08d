"""Offloading alone, for callers with arrays of their own."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastmec._errors import InputError
from fastmec._kernels.support.arrays import Floats, Int32s, Records
from fastmec._scenario.model import Scenario
from fastmec._solvers.offload_arguments import (
    checked_arrays,
    checked_devices,
    checked_extra_cost,
    checked_mask,
)
from fastmec._solvers.own_tasks import OwnTasks, Problem
from fastmec._solvers.protocol import Solver

_MOST_USERS_KEPT = 100_000
_NO_EXTRA_COST = np.empty((0, 0))
_latest = threading.local()  # Setting up costs more than a small game, so like calls share it.


@dataclass(frozen=True)
class Offloading:
    """The outcome of one slot, with arrays by user; or of many, with a row for each slot."""

    choice: Int32s
    """0 local, else the channel."""
    energy: Floats
    """Joules."""
    moves: Any
    """The number of moves made, or an array of them by slot."""
    converged: Any
    """Whether the game ended before it was cut off, or an array of that by slot."""
    _log: Callable[[], Records] = field(repr=False, compare=False)
    delay: Floats = field(kw_only=True)
    """Seconds."""
    bound: Any = field(kw_only=True, default=None)
    """No choices have a lower total `cost`. Only `optimal` with no extra cost gives it."""
    loose_bound: Any = field(kw_only=True, default=None)
    """Whether `optimal` fell back on a looser bound; None where `bound` is."""
    solver: Any = field(kw_only=True, default=None, compare=False)
    """The trained copy of a solver that learns."""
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
        savings = np.concatenate([[0.0], self._log()["saving"] if self.moves else []])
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
    extra_cost: ArrayLike | None = None,
) -> Offloading:
    """Decide who offloads in one slot, or in many (by the paper's Algorithm 1, by default).

    The three arrays are by user, or (slot, user) for the slots from `slot` on. `upload_bytes`
    includes any software that is sent, and a user with no `cycles` is idle. `cached`, of the same
    shape, is false where the scenario's `on_miss` applies; by default it is true throughout.
    `extra_cost` is what offloading costs each user beyond the model, and may be negative or
    infinite. It steers the choices, and is in none of the result's figures.

    The scenario gives the channels, weights, server and deadline; the solver if none is named; and
    `tx_power` and `device_cpu`, unless they are given by user. Its seed and the slot's number fix
    the random order of moves. A solver that learns does so in a copy, the result's `solver`.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario: expected the result of load_scenario, not {scenario!r:.60}")
    if not isinstance(slot, int | np.integer) or not 0 <= slot < 2**62:
        raise InputError(f"slot: expected a whole number from 0, not {slot!r:.60}")
    values = checked_arrays({"gain": gain, "upload_bytes": upload_bytes, "cycles": cycles})
    many, shape = values.ndim == 3, values[0].reshape(-1, values.shape[-1]).shape
    hits = None if cached is None else checked_mask(cached, values.shape[1:]).reshape(shape)
    extra = _NO_EXTRA_COST if extra_cost is None else checked_extra_cost(extra_cost, shape)
    values, steered = values.reshape(3, *shape), extra_cost is not None and extra.any()
    problem = Problem(int(slot), values, hits, extra)
    devices = checked_devices(tx_power, device_cpu, shape[1])
    tasks = getattr(_latest, "tasks", None)
    if tasks is None or devices or not tasks.suit(scenario, solver, shape):
        tasks = OwnTasks(scenario, solver, values, devices)
        reusable = not (tasks.own_solver or devices) and shape[1] <= _MOST_USERS_KEPT
        _latest.tasks = tasks if reusable else None

    def log() -> Records:
        if steered:
            raise InputError("with an extra_cost, moves lower more than the model's cost")
        return OwnTasks(scenario, solver, values, devices).moves(problem, moves)

    def all_local() -> float:
        local = OwnTasks(scenario, "local", values, devices).play(problem)
        return float(scenario.cost(local.energy[0], local.delay[0]).sum())

    def column(name: str, kind: type) -> Any:
        return totals[name].astype(kind) if many else kind(totals[name][0])

    totals, choice, energy, delay, *_ = tasks.play(problem)
    if not many:
        choice, energy, delay = choice[0], energy[0], delay[0]
    moves, bounded = column("moves", int), not (steered or np.isnan(totals["bound"][0]))
    return Offloading(
        choice,
        energy,
        moves,
        column("converged", bool),
        log,
        delay=delay,
        bound=column("bound", float) if bounded else None,
        loose_bound=column("loose_bound", bool) if bounded else None,
        solver=tasks.trained,
        _all_local=all_local,
        _scenario=scenario,
    )
