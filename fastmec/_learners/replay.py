"""Experience replay, as a ring of slots. A transition is one cell's slot and the one before it."""

import numpy as np

from fastmec._kernels.support.arrays import Int64s
from fastmec._state import State


class Replay:
    """What is added is by cell. A column has a row for each slot and cell: cell `row % cells`."""

    def __init__(self, slots: int, cells: int = 1) -> None:
        self.columns: State = {}
        self._slots, self._cells, self._added = slots + 1, cells, 0

    def __len__(self) -> int:
        """The transitions held for each cell."""
        return max(0, min(self._added, self._slots) - 1)

    def add(self, **slot: np.ndarray) -> None:
        self._added += 1
        for name, values in slot.items():
            self._column(name, values)[self._newest] = values

    def latest(self, name: str) -> np.ndarray | None:
        return self.columns[name][self._newest] if self._added else None

    def sample(self, count: int, rng: np.random.Generator) -> tuple[Int64s, Int64s]:
        """The rows before `count` transitions, drawn with replacement, and the rows after."""
        if self._cells > 1:
            ages = rng.integers(len(self) * self._cells, size=count)
        else:  # the first release drew so, and seeds keep their figures
            ages = (rng.random(count) * len(self)).astype(np.int64)
        after = self._newest.stop - 1 - ages  # negative rows count from the ring's end
        return after - self._cells, after

    def get_state(self) -> State:
        """A checkpoint has a cell axis only where there are many cells."""
        axes = (-1, self._cells) if self._cells > 1 else (-1,)
        return {"added": np.array(self._added)} | {
            name: column[: self._added * self._cells].reshape(*axes, *column.shape[1:]).copy()
            for name, column in self.columns.items()
        }

    def set_state(self, state: State) -> None:
        self._added = int(state["added"])
        for name in state.keys() - {"added"}:
            rows = np.concatenate(state[name]) if self._cells > 1 else state[name]
            self._column(name, rows)[: len(rows)] = rows

    @property
    def _newest(self) -> slice:
        first = (self._added - 1) % self._slots * self._cells
        return slice(first, first + self._cells)

    def _column(self, name: str, like: np.ndarray) -> np.ndarray:
        if name not in self.columns:
            self.columns[name] = np.zeros((self._slots * self._cells, *like.shape[1:]), like.dtype)
        return self.columns[name]
