"""Cells as agents that pick their caches: the spaces, actions and observations of each."""

from typing import Any

import numpy as np
from gymnasium import spaces

from fastmec._engine.episodes import CachingEpisodes
from fastmec._engine.job import Job
from fastmec._engine.observation import NetworkView
from fastmec._errors import InputError
from fastmec._kernels.caches.knapsack import pack
from fastmec._kernels.caches.trim import trim
from fastmec._kernels.support.arrays import Bools
from fastmec._plugins import as_numbers


class CellAgents(CachingEpisodes):
    def __init__(self, job: Job, action: str, observation: str, by_user: bool) -> None:
        if job.scenario.slots < 2:
            raise InputError("slots: an episode needs at least 2, as slot 0 has an empty cache")
        super().__init__(job, by_user)
        self._by_scores, self._by_counts = action == "scores", observation == "counts"
        self._shows_cache = job.scenario.loading_matters or self.setup.loading_matters

    def action_space(self) -> Any:
        tasks = self.setup.scenario.tasks
        return (
            spaces.Box(-1, 1, (tasks,), np.float32)
            if self._by_scores
            else spaces.MultiBinary(tasks)
        )

    def observation_space(self, by_counts: bool = False) -> Any:
        users, tasks = self.setup.scenario.users, self.setup.scenario.tasks
        states = tasks if self._shows_cache else 0
        if by_counts or self._by_counts:
            return spaces.Box(0, np.repeat(np.array([users, 1], np.float32), [tasks, states]))
        return spaces.MultiDiscrete(np.repeat([tasks + 1, 3], [users, states]), np.int32)

    def fill(self, caches: Bools, cell: int, action: Any) -> int:
        """Put a cell's action into `caches`. Returns how many tasks it asked for in vain."""
        sizes, room = self.setup.software_bytes, int(self.setup.cell_cache_size[cell])
        values = as_numbers(action)
        if values is None or values.shape != sizes.shape:
            found = f"{action!r:.60}" if values is None else values.shape
            raise InputError(
                f"an action has numbers, one for each of the {sizes.size:,} tasks, in the shape "
                f"{sizes.shape}, not {found}"
            )
        values = values.astype(np.float64)
        if not self._by_scores:
            if (trimmed := trim(values, sizes, room, caches[cell])) < 0:
                raise InputError(
                    'an action must hold only 0 and 1; for finite scores, use action="scores"'
                )
            return trimmed
        if np.count_nonzero(np.isfinite(values)) < values.size:
            raise InputError("an action's scores must be finite")
        budget = self.setup.scenario.knapsack_budget
        pack(values, sizes, room, budget, caches[cell])
        return 0

    def observations(self, seen: NetworkView, by_counts: bool = False) -> np.ndarray:
        """A row for each cell, in which the users of other cells appear idle."""
        if by_counts or self._by_counts:
            rows = seen.counts.astype(np.float32)
            if self._shows_cache:
                loaded = seen.loaded_bytes / self.setup.software_bytes.clip(1)
                return np.hstack([rows, np.where(seen.cache, 1, loaded)], dtype=np.float32)
            return np.asarray(rows)
        rows = seen.requests[None]
        if (cells := self.setup.scenario.cells) > 1:
            rows = np.where(seen.site == np.arange(cells)[:, None], rows, 0)
        if self._shows_cache:  # Each task is absent, loading or held.
            return np.hstack([rows, seen.cache.astype(np.int32) + seen.wanted])
        return np.asarray(rows)
