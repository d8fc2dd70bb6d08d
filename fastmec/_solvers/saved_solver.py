"""The part of a checkpoint that is a user's solver's or dispatcher's own."""

import json
from typing import Any

import numpy as np

from fastmec._plugins import checked_state
from fastmec._solvers.hooks import has_state
from fastmec._solvers.own_solver import blamed
from fastmec._state import State, part_of, with_prefix


class SavedSolver:
    def __init__(self, solver: Any, rng: np.random.Generator) -> None:
        self._solver, self._rng, self._has_state = solver, rng, has_state(solver)

    def snapshot(self) -> State:
        """Empty for one that keeps its state to itself."""
        if not self._has_state:
            return {}
        with blamed(self._solver, "get_state()"):
            own = checked_state(self._solver.get_state())
        rng = np.array(json.dumps(self._rng.bit_generator.state))
        return with_prefix(own, "solver") | {"solver_rng": rng}

    def can_restore(self, state: State) -> bool:
        return self._has_state and "solver_rng" in state

    def restore(self, state: State) -> None:
        with blamed(self._solver, "set_state()"):
            self._solver.set_state(part_of(state, "solver"))
        self._rng.bit_generator.state = json.loads(str(state["solver_rng"]))
