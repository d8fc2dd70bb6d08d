"""What a run file holds. docs/file-format.md describes it for users."""

from collections.abc import Container
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastmec._scenario.model import Scenario
from fastmec._storage.measures import BY_POLICY, COST, resolved

FORMAT = "fastmec.run"
FORMAT_VERSION = 1
RECORD_LEVELS = ("totals", "cache", "users")

Rows = dict[str, np.ndarray]  # consecutive slots of all that grows with them, histograms included


class Dataset(NamedTuple):
    axes: tuple[str, ...]
    dtype: str
    units: str = "1"
    record: str = "totals"  # the least level that keeps it
    later: bool = False  # added after the first release, so a file may lack it


DATASETS = {
    "task_input_bytes": Dataset(("task",), "i8", "byte"),
    "task_software_bytes": Dataset(("task",), "i8", "byte"),
    "task_cycles": Dataset(("task",), "f8", "cycle"),
    "user_tx_power": Dataset(("user",), "f8", "W", "users"),
    "user_device_cpu": Dataset(("user",), "f8", "Hz", "users"),
    "inexact_packings": Dataset(("policy",), "i8"),
    "slot": Dataset(("slot",), "i8"),
    "active": Dataset(("slot",), "i8"),
    **{
        name: Dataset(("slot", "policy"), series.dtype, series.units, later=series.later)
        for name, series in BY_POLICY.items()
    },
    "delay_bins": Dataset(("slot", "policy"), "i4", later=True),  # see histogram.py
    "converged": Dataset(("slot", "policy"), "i1"),
    "reward": Dataset(("slot", "learner"), "f8", COST),
    "loss": Dataset(("slot", "learner"), "f8"),
    "cache": Dataset(("slot", "policy", "task"), "i1", "1", "cache"),
    "request": Dataset(("slot", "user"), "i4", "1", "users"),
    "gain": Dataset(("slot", "user"), "f8", "1", "users"),
    "choice": Dataset(("slot", "policy", "user"), "i4", "1", "users"),
    "user_energy": Dataset(("slot", "policy", "user"), "f8", "J", "users", later=True),
    "user_delay": Dataset(("slot", "policy", "user"), "f8", "s", "users", later=True),
}
LABELLED_AXES = ("policy", "learner", "task", "user")


@dataclass(frozen=True)
class Header:
    """What is known of a run before its first slot."""

    scenario: Scenario
    provenance: dict[str, Any]
    record: str
    fixed: dict[str, np.ndarray]  # the axes' labels, and the datasets by task and by user
    absent: frozenset[str] = frozenset()  # the datasets declared since its file was begun

    @property
    def slot_datasets(self) -> dict[str, Dataset]:
        return slot_datasets(self.record, "learner" in self.fixed, self.absent)

    def setting(self, key: str) -> list[Any]:
        return [getattr(self.scenario, key)]

    def units(self, name: str) -> str:
        return resolved(DATASETS[name].units, self.setting)

    def row_shape(self, name: str) -> tuple[int, ...]:
        return tuple(len(self.fixed[axis]) for axis in DATASETS[name].axes[1:])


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
