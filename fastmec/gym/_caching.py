"""The environment `fastmec/Caching-v0`."""

import os
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np

from fastmec._errors import InputError, unknown
from fastmec.gym._common import RENDER_MODES, bar_chart, checked_render_mode, make_job

if TYPE_CHECKING:
    from fastmec._policies.protocol import Observation, Setup
    from fastmec._scenario.model import Scenario

_ACTIONS = ("cache", "scores")
_OBSERVATIONS = ("requests", "counts")


class CachingEnv(gymnasium.Env[np.ndarray, np.ndarray]):
    """One step is one slot: see its requests, pick the next cache, earn the cost that it saves.

    `action` is "cache" (a 0 or 1 for each task, trimmed if too large) or "scores" (a value for
    each task, packed by the knapsack). `observation` is "requests" (by user) or "counts" (by
    task); where loading is slow or priced, each task's state in the cache follows them.
    With `same_tasks`, every seed has the task library of the scenario's own.
    `scenario` and `overrides` are as for `fastmec.load_scenario`.
    """

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": 10}  # noqa: RUF012

    def __init__(
        self,
        scenario: "str | os.PathLike[str] | Scenario" = "paper",
        *,
        action: str = "cache",
        observation: str = "requests",
        same_tasks: bool = False,
        render_mode: str | None = None,
        **overrides: Any,
    ) -> None:
        if action not in _ACTIONS:
            raise unknown("action", str(action), _ACTIONS)
        if observation not in _OBSERVATIONS:
            raise unknown("observation", str(observation), _OBSERVATIONS)
        self.render_mode = checked_render_mode(render_mode)
        from fastmec._engine.stepper import Stepper
        from fastmec._kernels.caches.knapsack import pack_rows
        from fastmec._kernels.caches.trim import trim

        job = make_job(scenario, "none", same_tasks, overrides)
        self._scenario = job.scenario
        users, tasks = job.scenario.users, job.scenario.tasks
        if job.scenario.slots < 2:
            raise InputError("slots: an episode needs at least 2, as slot 0 has an empty cache")
        self._stepper = Stepper(job)
        self._pack_rows, self._trim = pack_rows, trim
        self._by_scores, self._by_counts = action == "scores", observation == "counts"
        self._steps_left: int | None = None
        self._shown: tuple[np.ndarray, np.ndarray] | None = None  # the last counts and cache

        self._shows_cache = job.scenario.loading_matters
        spaces, states = gymnasium.spaces, tasks * self._shows_cache
        self.action_space = (
            spaces.Box(-1, 1, (tasks,), np.float32)
            if self._by_scores
            else spaces.MultiBinary(tasks)
        )
        self.observation_space = (
            spaces.Box(
                0, np.repeat(np.array([users, 1], np.float32), [tasks, states]), dtype=np.float32
            )
            if self._by_counts
            else spaces.MultiDiscrete(np.repeat([tasks + 1, 3], [users, states]), np.int32)
        )

    @property
    def setup(self) -> "Setup":
        """The scenario, tasks and users of the current seed, as a policy is given them."""
        return self._stepper.setup

    @property
    def solver(self) -> Any:
        """This environment's copy of a solver that learns, else None."""
        return self._stepper.solver and self._stepper.solver.solver

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """With a seed, play slot 0 of the run with that seed. Without, stay in the same cell.

        The tasks and users then stay as they are, which an agent needs if it is to learn them,
        and the episode has the requests that follow. A file of requests, movement or gains
        starts again.
        """
        super().reset(seed=seed)
        if seed is not None:
            self._stepper.reset(seed)
        else:
            self._stepper.next_episode()
        self._steps_left = self._scenario.slots - 1
        self._stepper.empty_cache()
        return self._report(self._stepper.step(np.zeros(self._scenario.tasks, np.bool_)), 0)

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        if not self._steps_left:
            raise gymnasium.error.ResetNeeded("no episode is under way: call reset()")
        cache, trimmed = self._cache_of(action)
        seen = self._stepper.step(cache)
        self._steps_left -= 1
        observation, info = self._report(seen, trimmed)
        return observation, seen.saving, False, not self._steps_left, info

    def render(self) -> Any:
        """The last slot's requests as a bar for each task, blue where it was cached."""
        if self.render_mode is None:
            return None
        if self._shown is None:
            raise gymnasium.error.ResetNeeded("there is nothing to draw yet: call reset()")
        return bar_chart(*self._shown)

    def _cache_of(self, action: np.ndarray) -> tuple[np.ndarray, int]:
        scenario, sizes = self._scenario, self._stepper.setup.software_bytes
        try:
            values = np.array(action, np.float64)
        except (TypeError, ValueError):
            raise InputError(f"an action must be an array of numbers, not {action!r:.60}") from None
        if values.shape != sizes.shape:
            raise InputError(f"an action must have the shape {sizes.shape}, not {values.shape}")
        cache = np.empty(sizes.size, np.bool_)
        if self._by_scores:
            if np.count_nonzero(np.isfinite(values)) < values.size:
                raise InputError("an action's scores must be finite")
            budget = scenario.knapsack_budget
            self._pack_rows(values[None], sizes, scenario.cache_size, budget, cache[None])
            return cache, 0
        trimmed = self._trim(values, sizes, scenario.cache_size, cache)
        if trimmed < 0:
            raise InputError('an action must hold only 0 and 1; for scores, use action="scores"')
        return cache, trimmed

    def _report(self, seen: "Observation", trimmed: int) -> tuple[np.ndarray, dict[str, Any]]:
        if self.render_mode:
            self._shown = seen.counts, seen.cache
        observation: np.ndarray = (
            seen.counts.astype(np.float32) if self._by_counts else seen.requests
        )
        if self._shows_cache:
            state: np.ndarray = seen.cache.astype(np.int32) + seen.wanted  # absent, loading or held
            if self._by_counts:
                state = np.where(
                    state == 1, seen.loaded_bytes / self.setup.software_bytes.clip(1), seen.cache
                )
            observation = np.concatenate([observation, state], dtype=observation.dtype)
        info = {
            "slot": seen.slot,
            "energy": seen.energy,
            "delay": seen.delay,
            "cost": seen.cost,
            "cache": seen.cache,
            "fetched_bytes": seen.fetched_bytes,
            "trimmed": trimmed,
        }
        return observation, info
