"""What every run of many cells keeps for its map, in room that does not grow with the slots."""

import numpy as np

from fastmec._engine.system import SlotBlock
from fastmec._kernels.totals import Outcome
from fastmec._policies.protocol import State
from fastmec._storage.cell_map import TOTALS, places_of_work, sampled_users
from fastmec._storage.layout import DATASETS


class CellTotals:
    """One policy's figures by cell over all slots so far, and some users of the latest slot."""

    def __init__(self, cells: int) -> None:
        self._arrays = {
            name: np.zeros(cells, DATASETS[f"cell_{name}"].dtype[0] + "8") for name in TOTALS
        }

    def add(self, slots: SlotBlock, outcome: Outcome, columns: dict[str, np.ndarray]) -> None:
        totals, places = self._arrays, slots.places
        site = places.site.ravel().astype(np.intp)
        # One user after another, so that the rounding does not depend on where blocks are cut.
        np.add.at(totals["energy"], site, outcome.energy.ravel())
        np.add.at(totals["delay"], site, outcome.delay.ravel())
        np.add.at(totals["offloaded"], site[outcome.choice.ravel() > 0], 1)
        totals["active"] += np.bincount(
            site[slots.block.requests.ravel() > 0], minlength=len(totals["active"])
        )
        totals["hits"] += columns["cell_hits"].sum(axis=0)
        totals["fetched_bytes"] += columns["cell_fetched_bytes"].sum(axis=0)
        some = sampled_users(slots.scenario.users)
        totals["x"], totals["y"] = places.x[-1, some], places.y[-1, some]
        totals["place"] = places_of_work(
            slots.scenario,
            slots.block.requests[-1, some],
            outcome.choice[-1, some],
            places.site[-1, some],
            columns["cache"][-1],
        )
        totals["slots"] = np.array(slots.block.first + len(slots.rows))

    def get_state(self) -> State:
        return {name: array.copy() for name, array in self._arrays.items()}

    def set_state(self, state: State) -> None:
        self._arrays |= {name: array.copy() for name, array in state.items()}
