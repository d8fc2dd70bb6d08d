"""A network's table by cell, for export."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from fastmec._analysis.cells import by_cell
from fastmec._analysis.result import Result
from fastmec._policies.registry import REFERENCES


def cell_rows(result: Result, first: int) -> Iterator[pl.DataFrame]:
    cells = by_cell(result, range(first, result.slots_done))
    figures = {name.replace("energy", "energy_j"): each for name, each in cells.figures().items()}
    rates = result["cell_backhaul_rate"]
    for index, policy in enumerate(result.policies):
        columns = {
            "cell": result["cell"].tolist(),
            "policy": policy,
            "reference": policy in REFERENCES,
            "x_m": result["site_x"],
            "y_m": result["site_y"],
            "cache_size_bytes": result["cell_cache_size"],
            "server_cpu_hz": result["cell_server_cpu"],
            "backhaul_rate_bps": np.where(np.isinf(rates), np.nan, rates),
            "from_slot": first,
            "slots_done": cells.slots.stop,
        }
        yield pl.DataFrame(columns | {name: each[index] for name, each in figures.items()})
