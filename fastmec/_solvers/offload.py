"""One slot's offloading, for callers with arrays of their own."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fastmec._errors import InputError
from fastmec._kernels.arrays import Floats, Int32s, Records
from fastmec._kernels.slot import Slots
from fastmec._scenario.model import Scenario
from fastmec._solvers.arena import Arena
from fastmec._solvers.protocol import Solver
from fastmec._solvers.registry import solver_recipe
from fastmec._world.population import Tasks, Users

_LARGEST = 1e30  # keeps every product in the energy formulas finite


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
    gain, upload_bytes = _checked("gain", gain), _checked("upload_bytes", upload_bytes)
    cycles, count = _checked("cycles", cycles), len(gain)
    if not count == len(upload_bytes) == len(cycles):
        raise InputError(
            "gain, upload_bytes and cycles need one value a user, but have "
            f"{count}, {len(upload_bytes)} and {len(cycles)}"
        )
    # Each user has a task of its own.
    tasks = Tasks(upload_bytes, np.zeros(count), cycles)
    users = Users(gain, np.array([scenario.tx_power]), np.array([scenario.device_cpu]))
    arena = Arena(scenario, tasks, users, solver_recipe(scenario, solver).make())
    slots = Slots(
        first=int(slot),
        requests=np.arange(1, count + 1, dtype=np.int32)[None],
        gains=gain[None],
        counts=np.ones((1, count + 1), np.int32),
        rows=np.zeros(1, np.int64),
        caches=np.zeros((1, count), np.bool_),
    )
    outcome = arena.play(slots, by_user=True)
    moves, converged = int(outcome.totals["moves"][0]), bool(outcome.totals["solved"][0])

    def log() -> Records:
        game = arena.new_game(logged_moves=moves)
        arena.play_in(game, slots, by_user=False)
        return game.log

    return Offloading(outcome.choice[0], outcome.energy[0], moves, converged, log)


def _checked(name: str, given: ArrayLike) -> Floats:
    try:
        values = np.asarray(given)
    except ValueError:
        values = np.asarray(None)
    if values.dtype.kind not in "iuf" or values.ndim != 1 or not len(values):
        raise InputError(f"{name}: expected a flat array with a number a user, not {given!r:.60}")
    values = values.astype(np.float64)
    if not (values.min() >= 0 and values.max() <= _LARGEST):
        user = ((values >= 0) & (values <= _LARGEST)).argmin()
        raise InputError(f"{name}[{user}] is {values[user]}; it must be from 0 to {_LARGEST:g}")
    return values
