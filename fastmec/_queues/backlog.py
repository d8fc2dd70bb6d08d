"""The queues' memory: it grows with the tasks under way, and goes into checkpoints."""

import numpy as np

from fastmec._destinations import PHONE
from fastmec._ended import ENDED
from fastmec._errors import BacklogTooLarge
from fastmec._kernels.costs import CostModel
from fastmec._kernels.evaluator.delay_histogram import BINS, ENTRY
from fastmec._kernels.queues.state import (
    CELL_TOTALS,
    CHANNEL,
    COUNTERS,
    DECISION,
    QUEUE_TOTALS,
    SITE,
    UNDER_WAY,
    USER,
    QueueOutcome,
    Queues,
)
from fastmec._kernels.support.arrays import Records
from fastmec._kernels.support.jit import records
from fastmec._memory import memory_available
from fastmec._state import State, part_of, with_prefix

UNDECIDED = {"offloaded": 1.0, "tx_power": np.nan, "device_cpu": np.nan, "band": 1.0, "channel": 0}
_GROWTH = 1.5
_SLOTS_AHEAD = 16  # over which the work at a server is predicted
_INDICES, _KEYS = 5, 3
# Its two places, its scratch, and a copy for the checkpoint.
BYTES_A_TASK = 3 * UNDER_WAY.itemsize + 4 * _INDICES + 8 * _KEYS
_NEGLIGIBLE_TASKS = 10_000


class Backlog:
    """Starts with empty queues."""

    def __init__(self, model: CostModel, users: int) -> None:
        sites, channels = len(model.sites), int(model.physics["channels"][0]) + 1
        self.queues = Queues(
            bounds=np.zeros((2, users + 1), np.int64),
            users=_zeros(users, USER),
            sites=_zeros(sites, SITE),
            channels=_zeros(sites * channels, CHANNEL).reshape(sites, channels),
            decisions=_zeros(users, DECISION),
            counters=_zeros(1, COUNTERS),
            expected=np.zeros((sites, _SLOTS_AHEAD), np.float32),
            server_starts=np.empty(sites + 1, np.int64),
            entry_of_bin=np.zeros(BINS, np.int32),
            **_room_for(users),
        )
        for name, value in UNDECIDED.items():
            self.queues.decisions[name] = value

    def __len__(self) -> int:
        """The tasks of the last slot, also those that ended in it."""
        return int(self.queues.bounds[self._side, -1])

    @property
    def _side(self) -> int:
        return int(self.queues.counters["side"][0])

    def reserve(self, arriving: int) -> None:
        """Kernels check no bounds, so call this before they admit that many more tasks."""
        old, held = self.queues, len(self)
        if held + arriving > old.tasks.shape[1]:
            self.queues = old._replace(**_room_for(int(_GROWTH * (held + arriving))))
            self.queues.tasks[self._side, :held] = old.tasks[self._side, :held]

    def check_memory(self, arriving: int) -> None:
        """A backlog of a task for each user has been allowed for before the run."""
        if len(self) > max(len(self.queues.users), _NEGLIGIBLE_TASKS):
            needed, available = _GROWTH * BYTES_A_TASK * (len(self) + arriving), memory_available()
            if needed > available:
                raise BacklogTooLarge(
                    f"{len(self):,} tasks are under way. The queues may soon need "
                    f"{needed / 1e9:,.2f} GB more, and {available / 1e9:,.2f} GB is available"
                )

    def get_state(self) -> State:
        state = {"bounds": self.queues.bounds[self._side].copy()}
        for name, table in self._tables().items():
            state |= with_prefix(by_field(table), name)
        return state

    def set_state(self, state: State) -> None:
        self.reserve(int(state["bounds"][-1]))
        self.queues.bounds[self._side] = state["bounds"]
        for name, table in self._tables().items():
            for field, values in part_of(state, name).items():
                table[field] = values

    def _tables(self) -> dict[str, Records]:
        tasks = self.queues.tasks[self._side, : len(self)]
        return {"tasks": tasks, "users": self.queues.users, "sites": self.queues.sites}


def by_field(table: Records) -> State:
    return {name: np.array(table[name]) for name in table.dtype.names}


def new_outcome(rows: int, users: int, cells: int, by_user: bool) -> QueueOutcome:
    """With no room for a histogram, or for the tasks that end."""
    shape = rows if by_user else 0, users
    return QueueOutcome(
        totals=_zeros(rows, QUEUE_TOTALS),
        choice=np.zeros(shape, np.int32),
        energy=np.zeros(shape),
        delay=np.zeros(shape),
        site=np.full((rows, users), PHONE, np.int32),
        histogram=records(0, ENTRY),
        cost=np.zeros(shape),
        cells=_zeros(rows * cells, CELL_TOTALS).reshape(rows, cells),
        ended=records(0, ENDED),
    )


def _room_for(tasks: int) -> dict[str, np.ndarray]:
    return {
        "tasks": records(2 * tasks, UNDER_WAY).reshape(2, tasks),
        "indices": np.empty((_INDICES, tasks), np.int32),
        "keys": np.empty((_KEYS, tasks)),
    }


def _zeros(count: int, dtype: np.dtype) -> Records:
    array = records(count, dtype)
    array.view(np.uint8, np.ndarray).fill(0)
    return array
