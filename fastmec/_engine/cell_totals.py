"""What every run of many cells keeps for its map, in room that does not grow with the slots."""

import numpy as np

from fastmec._engine.slot_block import SlotBlock
from fastmec._scenario.model import Scenario
from fastmec._state import State
from fastmec._storage.cell_map import places_of_work, sampled_users, totals_kept
from fastmec._storage.layout import DATASETS


class CellTotals:
    """One policy's figures by cell over all slots so far, and some users of the latest slot."""

    def __init__(self, scenario: Scenario) -> None:
        kinds = {name: DATASETS[f"cell_{name}"].dtype[0] + "8" for name in totals_kept(scenario)}
        self._arrays = {name: np.zeros(scenario.cells, kind) for name, kind in kinds.items()}
        self._scenario = scenario

    def add(self, slots: SlotBlock, columns: dict[str, np.ndarray]) -> None:
        totals, places, some = self._arrays, slots.places, sampled_users(self._scenario.users)
        if self._scenario.forward_to:
            totals["forwarded"] = totals.get("forwarded", 0) + columns["cell_forwarded"].sum(axis=0)
        for name in totals_kept(self._scenario):
            # One row after another, so that the rounding does not depend on where blocks are cut.
            rows = np.vstack([totals[name], columns[f"cell_{name}"]])
            totals[name][:] = rows.cumsum(axis=0)[-1]
        totals["x"], totals["y"] = places.x[-1, some], places.y[-1, some]
        last = slots.block.requests, places.site, columns["user_site"]
        totals["place"] = places_of_work(*(by_user[-1, some] for by_user in last))
        totals["slots"] = np.array(slots.block.first + len(slots.rows))

    def get_state(self) -> State:
        return {name: array.copy() for name, array in self._arrays.items()}

    def set_state(self, state: State) -> None:
        self._arrays |= {name: array.copy() for name, array in state.items()}
