"""A network's main figures by cell, from those by user."""

import numpy as np

from fastmec._engine.system import SlotBlock
from fastmec._kernels.support.arrays import Int64s
from fastmec._kernels.totals import Outcome


def cell_figures(slots: SlotBlock, outcome: Outcome, fetched: Int64s) -> dict[str, np.ndarray]:
    """Each is by row and cell, over the users that the cell served."""
    entries = (slots.places.site + fetched.shape[1] * slots.rows[:, None]).ravel()

    def total(by_user: np.ndarray) -> np.ndarray:
        return np.bincount(entries, by_user.ravel(), fetched.size).reshape(fetched.shape)

    energy, delay = total(outcome.energy), total(outcome.delay)
    return {
        "cell_energy": energy,
        "cell_delay": delay,
        "cell_cost": slots.scenario.cost(energy, delay) + slots.scenario.fetch_price * fetched,
        "cell_offloaded": total(outcome.choice > 0),
    }
