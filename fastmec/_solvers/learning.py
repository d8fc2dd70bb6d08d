"""A user's solver that learns: how it is copied, told of real slots, and saved."""

import copy
import json
from typing import Any

import numpy as np

from fastmec._errors import InputError
from fastmec._kernels.games.slot import Slots
from fastmec._kernels.totals import Outcome, new_outcome
from fastmec._plugins import Recipe, checked_state, label
from fastmec._policies.protocol import Setup, State
from fastmec._solvers.hooks import has_hook
from fastmec._solvers.offloader import Offloader
from fastmec._solvers.own_solver import OwnSolver, blamed
from fastmec._solvers.protocol import SlotOutcome


def own_copy(recipe: Recipe, kind: str, made: Any) -> Any:
    """Another like `made`, which came from the same recipe."""
    if (fresh := recipe.make()) is not made:
        return fresh
    try:
        return copy.deepcopy(made)
    except Exception as error:
        raise InputError(
            f"{kind} {label(made)!r} must be copied, but cannot be ({error}): pass its class, or "
            "make that part in start()"
        ) from error


def start(solver: Any, setup: Setup) -> None:
    if has_hook(solver, "start"):
        with blamed(solver, "start()"):
            solver.start(setup)


class SolverRun:
    """One copy's course through a run. It stands in for an Offloader."""

    def __init__(self, solver: Any, offloader: Offloader, rng: np.random.Generator) -> None:
        self.solver, self.rng, self.scenario = solver, rng, offloader.scenario
        self.has_state = has_hook(solver, "get_state") and has_hook(solver, "set_state")
        self._asked = OwnSolver(solver, offloader.scenario, offloader.tasks)
        self._model, self.slots = offloader.model, offloader.slots
        self._scratch = offloader.new_game()
        self._latest: tuple[int, np.ndarray, Outcome] | None = None  # real slot, cache, outcome

    def play(self, slots: Slots, by_user: bool = True, histogram: bool = False) -> Outcome:
        """Real slots, in order. They are never played again, so their users' figures are kept."""
        outcome = new_outcome(len(slots.rows), slots.block.requests.shape[1], True, histogram)
        self._asked.use(self._scratch, self._model)
        for index, row in enumerate(slots.rows):
            slot = int(slots.block.first + row)
            with blamed(self.solver, f"slot {slot}"):
                game, asked = self._asked.ask(slots, index)
                self._asked.settle(slots, index, outcome, asked)
                choice = outcome.choice[index].copy()
                energy, delay = outcome.energy[index].copy(), outcome.delay[index].copy()
                cost = np.array(self.scenario.cost(energy, delay))
                self.solver.learn(game, SlotOutcome(choice, energy, delay, cost, choice != asked))
        self._latest = (slot, slots.caches.copy(), outcome) if len(slots.rows) == 1 else None
        return outcome

    def what_if(self, slots: Slots, by_user: bool = False) -> Outcome:
        """The cache that was really held has the outcome that it really had."""
        if self._latest and len(slots.rows) == 1:
            slot, cache, outcome = self._latest
            if slot == slots.block.first + slots.rows[0] and np.array_equal(cache, slots.caches):
                return outcome
        outcome = new_outcome(len(slots.rows), slots.block.requests.shape[1], by_user)
        self._asked.use(self._scratch, self._model)
        for index, row in enumerate(slots.rows):
            with blamed(self.solver, f"slot {slots.block.first + row}"):
                _, asked = self._asked.ask(slots, index, what_if=True)
                self._asked.settle(slots, index, outcome, asked)
        return outcome

    def snapshot(self) -> State:
        """Empty for a solver that keeps its state to itself."""
        if not self.has_state:
            return {}
        with blamed(self.solver, "get_state()"):
            own = checked_state(self.solver.get_state())
        rng = np.array(json.dumps(self.rng.bit_generator.state))
        return {f"solver/{key}": value for key, value in own.items()} | {"solver_rng": rng}

    def restore(self, own: State, rng: np.ndarray) -> None:
        with blamed(self.solver, "set_state()"):
            self.solver.set_state(own)
        self.rng.bit_generator.state = json.loads(str(rng))
