"""Plays slots under a user's solver that learns, and tells it of each real one."""

from typing import Any

import numpy as np

from fastmec._kernels.evaluator.outcome import Outcome
from fastmec._kernels.request import Slots
from fastmec._kernels.support.arrays import Int32s
from fastmec._plugins import Recipe, own_copy
from fastmec._policies.protocol import Setup
from fastmec._solvers.given_choices import GivenChoices
from fastmec._solvers.hooks import has_hook
from fastmec._solvers.own_solver import OwnOffloader, blamed
from fastmec._solvers.protocol import Game, SlotOutcome
from fastmec._solvers.saved_solver import SavedSolver
from fastmec._state import State


def own_offloader(recipe: Recipe, made: Any, given: GivenChoices, setup: Setup) -> OwnOffloader:
    """With its solver started. One that learns is copied, and `made` is left as it is."""
    offloader = OwnOffloader(given, made)
    if has_hook(made, "learn"):
        offloader = LearningOffloader(given, own_copy(recipe, "solver", made), setup.rng)
    solver: Any = offloader.solver
    if has_hook(solver, "start"):
        with blamed(solver, "start()"):
            solver.start(setup)
    return offloader


class LearningOffloader(OwnOffloader):
    solver: Any

    def __init__(self, given: GivenChoices, solver: Any, rng: np.random.Generator) -> None:
        super().__init__(given, solver)
        self._saved = SavedSolver(solver, rng)
        self._latest: tuple[int, np.ndarray, Outcome] | None = None  # real slot, caches, outcome

    def play(self, slots: Slots, by_user: bool = False, histogram: bool = False) -> Outcome:
        return super().play(slots, True, histogram)

    def what_if(self, slots: Slots, by_user: bool = False) -> Outcome:
        """The caches that were really held have the outcome that they really had."""
        if self._latest and len(slots.rows) == 1:
            slot, caches, outcome = self._latest
            if slot == slots.first_slot and np.array_equal(caches, slots.caches):
                return outcome
        return self._play_each(slots, by_user, histogram=False, what_if=True)

    def _after(self, one: Slots, game: Game, choice: Int32s, outcome: Outcome) -> None:
        played, energy, delay = (rows[0].copy() for rows in outcome[1:4])
        cost = np.array(self.scenario.cost(energy, delay))
        self.solver.learn(game, SlotOutcome(played, energy, delay, cost, played != choice))
        self._latest = one.first_slot, one.caches.copy(), outcome

    def snapshot(self) -> State:
        return self._saved.snapshot()

    def can_restore(self, state: State) -> bool:
        return self._saved.can_restore(state)

    def restore(self, state: State) -> None:
        self._saved.restore(state)
