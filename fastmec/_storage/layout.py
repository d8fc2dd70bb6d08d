"""What a run file holds. docs/file-format.md describes it for users."""

from collections.abc import Container
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastmec._ended import ENDED
from fastmec._scenario.model import Scenario
from fastmec._storage.histogram import COUNTS, HISTOGRAM
from fastmec._storage.measures import BY_POLICY, COST, resolved
from fastmec._storage.ragged import Ragged

FORMAT = "fastmec.run"
FORMAT_VERSION = 1
RECORD_LEVELS = ("totals", "cache", "users")
MOST_USERS_WITH_TOTALS = 1000

# Consecutive slots of all that grows with them, ragged groups included.
Rows = dict[str, np.ndarray]


class Dataset(NamedTuple):
    axes: tuple[str, ...]
    dtype: str
    units: str = "1"
    record: str = "totals"  # the least level that keeps it
    later: bool = False  # added after the first release, so a file may lack it
    needs: str = ""  # what a run must have for it, as `absent_datasets` names it


DATASETS = {
    "task_input_bytes": Dataset(("task",), "i8", "byte"),
    "task_software_bytes": Dataset(("task",), "i8", "byte"),
    "task_cycles": Dataset(("task",), "f8", "cycle"),
    "task_deadline": Dataset(("task",), "f8", "s", later=True),
    "user_tx_power": Dataset(("user",), "f8", "W", "users"),
    "user_device_cpu": Dataset(("user",), "f8", "Hz", "users"),
    "site_x": Dataset(("cell",), "f8", "m", later=True, needs="cells"),
    "site_y": Dataset(("cell",), "f8", "m", later=True, needs="cells"),
    "cell_cache_size": Dataset(("cell",), "i8", "byte", later=True, needs="cells"),
    "cell_server_cpu": Dataset(("cell",), "f8", "Hz", later=True, needs="cells"),
    "cell_backhaul_rate": Dataset(("cell",), "f8", "bit/s", later=True, needs="cells"),
    "cell_neighbours": Dataset(("cell", "neighbour"), "i4", later=True, needs="neighbours"),
    "inexact_packings": Dataset(("policy",), "i8"),
    "slot": Dataset(("slot",), "i8"),
    "active": Dataset(("slot",), "i8"),
    **{
        name: Dataset(("slot", "policy"), s.dtype, s.units, later=s.later, needs=s.needs)
        for name, s in BY_POLICY.items()
    },
    "delay_bins": Dataset(("slot", "policy"), "i4", later=True),  # see histogram.py
    "peak_server": Dataset(("slot", "policy"), "i4", later=True, needs="cells"),
    "converged": Dataset(("slot", "policy"), "i1"),
    "reward": Dataset(("slot", "learner"), "f8", COST),
    "loss": Dataset(("slot", "learner"), "f8"),
    "cache": Dataset(("slot", "policy", "cell", "task"), "i1", "1", "cache"),
    "request": Dataset(("slot", "user"), "i4", "1", "users"),
    "gain": Dataset(("slot", "user"), "f8", "1", "users"),
    "choice": Dataset(("slot", "policy", "user"), "i4", "1", "users"),
    "user_energy": Dataset(("slot", "policy", "user"), "f8", "J", "users", later=True),
    "user_delay": Dataset(("slot", "policy", "user"), "f8", "s", "users", later=True),
    "user_cost": Dataset(("slot", "policy", "user"), "f8", COST, "users", True, "queues"),
    "user_site": Dataset(("slot", "policy", "user"), "i4", "1", "users", later=True),
    "user_x": Dataset(("slot", "user"), "f8", "m", "users", True, "positions"),
    "user_y": Dataset(("slot", "user"), "f8", "m", "users", True, "positions"),
    "handovers": Dataset(("slot",), "i8", later=True, needs="cells"),
    "heard_site": Dataset(("slot", "user", "heard"), "i4", "1", "users", True, "cells"),
    "heard_gain": Dataset(("slot", "user", "heard"), "f8", "1", "users", True, "cells"),
    "cell_active": Dataset(("slot", "cell"), "i4", "1", "cache", True, "cells"),
    **{
        f"cell_{name}": Dataset(("slot", "policy", "cell"), dtype, units, "cache", True, "cells")
        for name, dtype, units in (
            ("energy", "f8", "J"),
            ("delay", "f8", "s"),
            ("cost", "f8", COST),
            ("hits", "i4", "1"),
            ("offloaded", "i4", "1"),
            ("fetched_bytes", "i8", "byte"),
        )
    },
    **{
        f"cell_{name}": Dataset(
            ("slot", "policy", "cell"), dtype, "1", "cache", True, "queues in cells"
        )
        for name, dtype in (
            ("server_load", "f8"),
            ("server_backlog", "i4"),
            ("finished", "i4"),
            ("dropped", "i4"),
        )
    },
    "cell_forwarded": Dataset(
        ("slot", "policy", "cell", "neighbour"), "i4", "1", "cache", True, "neighbours"
    ),
}
LABELLED_AXES = ("policy", "learner", "task", "user", "cell", "heard", "neighbour")
ENDED_TASKS = Ragged(
    "ended",
    ENDED,
    {"delay": "s", "energy": "J", "cost": COST, "deadline": "s"},
    ("finished", "dropped"),
)


@dataclass(frozen=True)
class Header:
    """What is known of a run before its first slot."""

    scenario: Scenario
    provenance: dict[str, Any]
    record: str
    fixed: dict[str, np.ndarray]  # the axes' labels, and the datasets by task and by user
    absent: frozenset[str] = frozenset()  # what this run has no use for, or its file predates

    @property
    def slot_datasets(self) -> dict[str, Dataset]:
        return slot_datasets(self.record, "learner" in self.fixed, self.absent)

    def setting(self, key: str) -> list[Any]:
        return [getattr(self.scenario, key)]

    def units(self, name: str) -> str:
        return resolved(DATASETS[name].units, self.setting)

    def axes(self, name: str) -> tuple[str, ...]:
        """A run of one cell has no cell axis."""
        return tuple(axis for axis in DATASETS[name].axes if axis != "cell" or "cell" in self.fixed)

    def row_shape(self, name: str) -> tuple[int, ...]:
        return tuple(len(self.fixed[axis]) for axis in self.axes(name)[1:])


def keeps_user_totals(scenario: Scenario, record: str) -> bool:
    """A crowded cell is fast because it does not visit the users who stay on their phones."""
    return scenario.users <= MOST_USERS_WITH_TOTALS or scenario.cells > 1 or record == "users"


def absent_datasets(scenario: Scenario, positions: bool, record: str = "totals") -> frozenset[str]:
    has = {"": True, "cells": scenario.cells > 1, "positions": positions}
    has["neighbours"] = scenario.cells > 1 and scenario.forward_to > 0
    has["user totals"] = keeps_user_totals(scenario, record)
    has["queues"], has["queues in cells"] = scenario.queues, scenario.queues and has["cells"]
    has["bound"] = scenario.solver == "optimal"
    return frozenset(name for name, dataset in DATASETS.items() if not has[dataset.needs])


def ragged_groups(datasets: Container[str]) -> list[Ragged]:
    """Of a run that has these datasets by slot."""
    kept_with = {COUNTS: HISTOGRAM, "user_cost": ENDED_TASKS}
    return [group for name, group in kept_with.items() if name in datasets]


def joined_rows(blocks: list[Rows]) -> Rows:
    if len(blocks) == 1:
        return blocks[0]
    return {
        name: np.concatenate([rows[name] for rows in blocks], dtype=values.dtype)
        for name, values in blocks[0].items()
    }


def slot_datasets(record: str, learners: bool, absent: Container[str] = ()) -> dict[str, Dataset]:
    return {
        name: dataset
        for name, dataset in DATASETS.items()
        if dataset.axes[0] == "slot"
        and RECORD_LEVELS.index(dataset.record) <= RECORD_LEVELS.index(record)
        and (learners or "learner" not in dataset.axes)
        and name not in absent
    }
