"""What a run file holds. docs/file-format.md describes it for users."""

from collections.abc import Container
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastmec._scenario.model import Scenario
from fastmec._storage.measures import BY_POLICY

FORMAT = "fastmec.run"
FORMAT_VERSION = 1
RECORD_LEVELS = ("totals", "cache", "users")

Rows = dict[str, np.ndarray]  # consecutive slots of every dataset that grows with the slots


class Dataset(NamedTuple):
    axes: tuple[str, ...]
    dtype: str
    units: str = "1"
    record: str = "totals"  # the least level that keeps it


DATASETS = {
    "task_input_bytes": Dataset(("task",), "i8", "byte"),
    "task_software_bytes": Dataset(("task",), "i8", "byte"),
    "task_cycles": Dataset(("task",), "f8", "cycle"),
    "user_tx_power": Dataset(("user",), "f8", "W", "users"),
    "user_device_cpu": Dataset(("user",), "f8", "Hz", "users"),
    "inexact_packings": Dataset(("policy",), "i8"),
    "slot": Dataset(("slot",), "i8"),
    "active": Dataset(("slot",), "i8"),
    **{name: Dataset(("slot", "policy"), s.dtype, s.units) for name, s in BY_POLICY.items()},
    "converged": Dataset(("slot", "policy"), "i1"),
    "reward": Dataset(("slot", "learner"), "f8", "J"),
    "loss": Dataset(("slot", "learner"), "f8"),
    "cache": Dataset(("slot", "policy", "task"), "i1", "1", "cache"),
    "request": Dataset(("slot", "user"), "i4", "1", "users"),
    "gain": Dataset(("slot", "user"), "f8", "1", "users"),
    "choice": Dataset(("slot", "policy", "user"), "i4", "1", "users"),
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

    def row_shape(self, name: str) -> tuple[int, ...]:
        return tuple(len(self.fixed[axis]) for axis in DATASETS[name].axes[1:])


def slot_datasets(record: str, learners: bool, absent: Container[str] = ()) -> dict[str, Dataset]:
    return {
        name: dataset
        for name, dataset in DATASETS.items()
        if dataset.axes[0] == "slot"
        and RECORD_LEVELS.index(dataset.record) <= RECORD_LEVELS.index(record)
        and (learners or "learner" not in dataset.axes)
        and name not in absent
    }
