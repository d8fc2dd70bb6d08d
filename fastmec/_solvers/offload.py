"""One slot's offloading, for callers with arrays of their own."""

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
from fastmec._kernels.support.arrays import Floats, Int32s, Records
from fastmec._kernels.world.block import Block
from fastmec._plugins import as_numbers
from fastmec._scenario.model import Scenario
from fastmec._solvers.offloader import Offloader
from fastmec._solvers.protocol import Solver
from fastmec._solvers.registry import BUILT_IN, solver_recipe
from fastmec._world.population import Tasks, Users

_LARGEST = 1e30  # keeps every product in the energy formulas finite
_MOST_USERS_KEPT = 100_000
_latest = threading.local()


@dataclass(frozen=True)
class Offloading:
    """The outcome of one slot. The arrays are by user."""

    choice: Int32s  # 0 local, else the channel
    energy: Floats  # joules
    moves: int
    converged: bool
    _log: Callable[[], Records] = field(repr=False, compare=False)

    @cached_property
    def energy_by_move(self) -> Floats:
        """Total joules with everyone local, then after each move. The game is replayed for it."""
        savings = np.concatenate([[0.0], self._log()["saving"]])
        return self.energy.sum() + (savings[-1] - savings)


def offload(
    gain: ArrayLike,
    upload_bytes: ArrayLike,
    cycles: ArrayLike,
    scenario: Scenario,
    solver: str | Solver | type[Solver] | None = None,
    *,
    slot: int = 0,
) -> Offloading:
    """Decide who offloads in one slot (the paper's Algorithm 1, by default).

    The three arrays are by user. `upload_bytes` includes software that is not cached, and a user
    with no `cycles` is idle. The scenario gives the channels, powers, speeds and deadline, and the
    solver if none is named. Its seed and `slot` fix the random order of moves.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario: expected the result of load_scenario, not {scenario!r:.60}")
    if not isinstance(slot, int | np.integer) or not 0 <= slot < 2**62:
        raise InputError(f"slot: expected a whole number from 0, not {slot!r:.60}")
    values = _checked({"gain": gain, "upload_bytes": upload_bytes, "cycles": cycles})
    users = values.shape[1]
    world = getattr(_latest, "world", None)
    if world is None or not world.suits(scenario, solver, users):
        world = _OneSlotWorld(scenario, solver, users)
        _latest.world = world if world.reusable else None
    outcome = world.offloader.play(world.load(values, int(slot)), by_user=True)
    moves, converged = int(outcome.totals["moves"][0]), bool(outcome.totals["converged"][0])

    def log() -> Records:
        again = _OneSlotWorld(scenario, solver, users)
        game = again.offloader.new_game(logged_moves=moves)
        again.offloader.play_in(game, again.load(values, int(slot)), by_user=False)
        return game.log

    return Offloading(outcome.choice[0], outcome.energy[0], moves, converged, log)


class _OneSlotWorld:
    """A one-slot world in which each user has a task of its own.

    Making one costs more than a small game, so a loop of like calls shares it.
    """

    def __init__(self, scenario: Scenario, solver: Any, users: int) -> None:
        self._scenario, self._solver = scenario, solver
        self._tasks, recipe = Tasks(*np.zeros((3, users))), solver_recipe(scenario, solver)
        powers, speeds = np.array([[scenario.tx_power], [scenario.device_cpu]])
        devices = Users(np.empty(users), powers, speeds)
        self.offloader = Offloader(scenario, self._tasks, devices, recipe.make())
        self.reusable = recipe.name in BUILT_IN and users <= _MOST_USERS_KEPT
        requests = np.arange(1, users + 1, dtype=np.int32)
        self._requests, self._counts = requests[None], np.ones((1, users + 1), np.int32)
        self._previous, self._users = requests, users
        self._rows, self._caches = np.zeros(1, np.int64), np.zeros((1, users), np.bool_)

    def suits(self, scenario: Scenario, solver: Any, users: int) -> bool:
        return scenario is self._scenario and solver == self._solver and users == self._users

    def load(self, values: Floats, slot: int) -> Slots:
        self._tasks.input_bytes[:], self._tasks.cycles[:] = values[1], values[2]
        tabulate(self.offloader.model, *self._tasks)
        block = Block(slot, self._previous, self._requests, values[:1], self._counts)
        return Slots(block, self._rows, self._caches)


def _checked(arguments: dict[str, ArrayLike]) -> Floats:
    """A copy of the arrays, one a row."""
    rows: list[Any] = []
    for name, given in arguments.items():
        rows.append(row := as_numbers(given))
        if row is None or row.ndim != 1 or not len(row):
            raise InputError(f"{name}: expected a flat array, a number a user, not {given!r:.60}")
    try:
        values = np.array(rows, np.float64)
    except ValueError:
        lengths = "{}, {} and {}".format(*map(np.size, rows))
        raise InputError(f"the three arrays need one value a user, but have {lengths}") from None
    if not (values.min() >= 0 and values.max() <= _LARGEST):
        which, user = np.argwhere(~((values >= 0) & (values <= _LARGEST)))[0]
        raise InputError(
            f"{list(arguments)[which]}[{user}] is {values[which, user]}; "
            f"it must be from 0 to {_LARGEST:g}"
        )
    return values
