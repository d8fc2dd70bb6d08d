"""Puts games to a user's own solver, checks its choices and works out what they cost."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastmec._errors import InputError
from fastmec._kernels.costs import CostModel
from fastmec._kernels.games import game as kernels
from fastmec._kernels.games.outcome import Outcome, assess, new_outcome
from fastmec._kernels.games.slot import Slots
from fastmec._kernels.support.arrays import Floats, Int32s
from fastmec._plugins import as_numbers, label
from fastmec._scenario.model import Scenario
from fastmec._solvers.protocol import Game, Solver
from fastmec._world.population import Tasks
from fastmec._world.streams import generator


class OwnSolver:
    def __init__(self, solver: Solver, scenario: Scenario, tasks: Tasks) -> None:
        self._solver, self._scenario, self._tasks = solver, scenario, tasks

    def play(self, scratch: kernels.Game, model: CostModel, slots: Slots, outcome: Outcome) -> None:
        self._scratch, self._model = scratch, model
        for index in range(len(slots.rows)):
            one = slots._replace(rows=slots.rows[index : index + 1], caches=slots.caches[[index]])
            game = self._describe(one)
            where = f"solver {label(self._solver)!r}, slot {game.slot}"
            try:
                choice = self._checked(one, self._solver.solve(game))
                totals, energy = self._assess(one, choice)
                self._refuse_late(choice, energy)
            except InputError as error:
                raise InputError(f"{where}: {error}") from None
            except Exception as error:
                error.add_note(f"in {where}")
                raise
            outcome.totals[index] = totals
            if len(outcome.choice):
                outcome.choice[index], outcome.energy[index] = choice, energy

    def _describe(self, one: Slots) -> Game:
        scenario, tasks, row = self._scenario, self._tasks, one.rows[0]
        slot = int(one.block.first + row)
        cycles = _by_user(one, tasks.cycles)
        return Game(
            scenario=scenario,
            slot=slot,
            gain=one.block.gains[row].copy(),
            tx_power=np.broadcast_to(self._model.tx_power, cycles.shape).copy(),
            upload_bytes=_by_user(one, tasks.input_bytes + tasks.software_bytes * ~one.caches[0]),
            cycles=cycles,
            local_energy=self._model.local["cost"][one.block.requests[row]],
            rng=generator(scenario.seed, f"solver in slot {slot}"),
            _energy=lambda choice: self._assess(one, self._checked(one, choice))[1],
        )

    def _checked(self, one: Slots, given: ArrayLike) -> Int32s:
        users, channels = one.block.requests.shape[1], self._scenario.channels
        choice = as_numbers(given)
        if choice is None or choice.shape != (users,):
            raise InputError(f"expected {users:,} choices, one number a user, not {given!r:.60}")
        wrong = ~((choice >= 0) & (choice <= channels) & (choice == np.floor(choice)))
        if wrong.any():
            raise InputError(
                f"user {wrong.argmax()} got the choice {choice[wrong.argmax()]}; "
                f"it must be 0 (local) or a channel from 1 to {channels}"
            )
        idle = (choice != 0) & (_by_user(one, self._tasks.cycles) == 0)
        if idle.any():
            raise InputError(f"user {idle.argmax()} is idle, but was given a channel")
        return choice.astype(np.int32)

    def _assess(self, one: Slots, choice: Int32s) -> tuple[Any, Floats]:
        outcome = new_outcome(one, by_user=True)
        renumbered = np.searchsorted(np.union1d([0], choice), choice).astype(np.int32)
        assess(self._scratch, self._model, one, renumbered, outcome)
        energy = outcome.energy[0]
        energy[np.isnan(energy)] = np.inf  # nothing to send, and no gain to send it with
        if self._scenario.deadline:
            serving = self._model.uploads["remote_seconds"][2 * one.block.requests[one.rows[0]]]
            delay = energy / self._model.tx_power + serving
            energy[(choice > 0) & (delay > self._scenario.slot_length * (1 + 1e-12))] = np.inf
        return outcome.totals[0], energy

    def _refuse_late(self, choice: Int32s, energy: Floats) -> None:
        if np.isinf(energy).any():
            user, seconds = np.isinf(energy).argmax(), self._scenario.slot_length
            fault = (
                f"misses the {seconds:g} s deadline" if self._scenario.deadline else "has no gain"
            )
            raise InputError(f"user {user} {fault} on channel {choice[user]}")


def _by_user(one: Slots, by_task: Floats) -> Floats:
    return np.concatenate([[0.0], by_task])[one.block.requests[one.rows[0]]]
