"""A policy's columns in a run with queues, whose kernels add up by cell themselves."""

from typing import Any

import numpy as np

from fastmec._engine.recorded_stepper import Columns, RecordedStepper


class QueueStepper(RecordedStepper):
    def _joined(self, outcomes: list[Any]) -> Any:
        if len(outcomes) == 1:
            return outcomes[0]
        return outcomes[0]._make(map(np.concatenate, zip(*outcomes, strict=True)))

    def _columns(self, outcome: Any, hits: np.ndarray, fetched: np.ndarray) -> Columns:
        by_cell = {f"cell_{name}": outcome.cells[name] for name in outcome.cells.dtype.names}
        by_cell["cell_cost"] = by_cell["cell_cost"] + self._scenario.fetch_price * fetched
        own = {"user_cost": outcome.cost, "ended": outcome.ended.copy()}
        return super()._columns(outcome, hits, fetched) | by_cell | own

    def _sums_by_cell(self, site: np.ndarray, columns: Columns) -> Columns:
        return {}
