"""Experience replay, as a ring of slots. A transition is a slot and the one before it."""

import numpy as np

from fastmec._kernels.support.arrays import Int64s
from fastmec._policies.protocol import State


class Replay:
    """With many cells, what is added has a first axis of cells, and each makes a transition."""

    def __init__(self, slots: int, cells: int = 1) -> None:
        self.columns: State = {}
        self._rows, self._cells = slots + 1, cells
        self._added = 0

    def __len__(self) -> int:
        """The transitions held for each cell."""
        return max(0, min(self._added, self._rows) - 1)

    def add(self, **slot: np.ndarray | np.generic) -> None:
        row = self._added % self._rows
        for name, value in slot.items():
            if name not in self.columns:
                self._allocate(name, value)
            self.columns[name][row] = value
        self._added += 1

    def latest(self, name: str) -> np.ndarray | None:
        return self.columns[name][(self._added - 1) % self._rows] if self._added else None

    def rows(self, name: str) -> np.ndarray:
        """What `sample` indexes: a row for each slot and cell, that of cell `row % cells`."""
        column = self.columns[name]
        return column if self._cells == 1 else column.reshape(-1, *column.shape[2:])

    def sample(self, count: int, rng: np.random.Generator) -> Int64s:
        """The rows before `count` transitions, drawn with replacement, and then the rows after."""
        held, newest = len(self), (self._added - 1) % self._rows
        # Negative rows count from the ring's end.
        if (cells := self._cells) > 1:
            rows = (newest + 1) * cells - 1 - rng.integers(held * cells, size=count)
            return np.concatenate([rows - cells, rows])
        # On a batch this small, a list beats NumPy.
        after = [newest - int(draw * held) for draw in rng.random(count).tolist()]
        return np.array([row - 1 for row in after] + after)

    def get_state(self) -> State:
        held = {name: column[: self._added].copy() for name, column in self.columns.items()}
        return held | {"added": np.array(self._added)}

    def set_state(self, state: State) -> None:
        self._added = int(state["added"])
        for name in state.keys() - {"added"}:
            self._allocate(name, state[name][0])
            self.columns[name][: self._added] = state[name]

    def _allocate(self, name: str, like: np.ndarray | np.generic) -> None:
        self.columns[name] = np.zeros((self._rows, *like.shape), like.dtype)
