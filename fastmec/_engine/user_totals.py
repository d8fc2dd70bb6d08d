"""Each user's cost over all slots so far, from which comes the fairness of a whole run."""

import numpy as np

from fastmec._kernels.evaluator.user_fairness import add_user_costs
from fastmec._kernels.support.arrays import Floats, Int32s
from fastmec._scenario.model import Scenario
from fastmec._state import State

_BY_COLUMN = np.empty((0, 0), np.int32)


class UserTotals:
    def __init__(self, scenario: Scenario) -> None:
        self._weights = float(scenario.energy_weight), float(scenario.delay_weight)
        self._arrays = {"cost": np.zeros(scenario.users), "sums": np.zeros(3)}

    def add(self, columns: dict[str, np.ndarray], users: Int32s = _BY_COLUMN) -> Floats:
        """Gives the fairness up to each slot. A sparse run says in `users` whose figures it has."""
        figures = self._weights, columns["user_energy"], columns["user_delay"]
        if "user_cost" in columns:  # With queues, drops add to it.
            figures = (1.0, 0.0), columns["user_cost"], columns["user_cost"]
        return add_user_costs(*figures, users, self._arrays["cost"], self._arrays["sums"])

    def get_state(self) -> State:
        return {name: array.copy() for name, array in self._arrays.items()}

    def set_state(self, state: State) -> None:
        """A file whose checkpoint has no totals has no dataset of this fairness either."""
        self._arrays |= {name: array.copy() for name, array in state.items()}
