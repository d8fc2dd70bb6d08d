"""The environment `fastmec/Caching-v0`."""

import os
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np

from fastmec._errors import InputError
from fastmec.gym._common import RENDER_MODES, bar_chart, check_choices, check_under_way, make_job

if TYPE_CHECKING:
    from fastmec._engine.observation import NetworkView
    from fastmec._policies.protocol import Setup
    from fastmec._scenario.model import Scenario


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
        check_choices(render_mode, action, observation)
        from fastmec.gym._cell_agents import CellAgents

        job = make_job(scenario, "none", same_tasks, overrides)
        if job.scenario.cells > 1:
            raise InputError("cells: this environment is of one cell; fastmec.pettingzoo has many")
        self._agent = CellAgents(job, action, observation, by_user=False)
        self.render_mode, self._steps_left = render_mode, 0
        self._shown: tuple[np.ndarray, np.ndarray] | None = None  # the last counts and cache
        self.action_space = self._agent.action_space()
        self.observation_space = self._agent.observation_space()

    @property
    def setup(self) -> "Setup":
        """The scenario, tasks and users of the current seed, as a policy is given them."""
        return self._agent.setup

    @property
    def solver(self) -> Any:
        """This environment's copy of a solver that learns, else None."""
        return self._agent.solver

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """With a seed, play slot 0 of the run with that seed. Without, stay in the same cell.

        The tasks and users then stay as they are, which an agent needs if it is to learn them,
        and the episode has the requests that follow. A file of requests, movement or gains
        starts again.
        """
        super().reset(seed=seed)
        self._agent.reset(seed)
        self._steps_left = self.setup.scenario.slots - 1
        return self._report(self._agent.first_slot(), 0)

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        check_under_way(self._steps_left)
        caches = np.empty((1, self.setup.scenario.tasks), np.bool_)
        trimmed = self._agent.fill(caches, 0, action)
        seen = self._agent.step(caches)
        self._steps_left -= 1
        observation, info = self._report(seen, trimmed)
        return observation, seen.saving, False, not self._steps_left, info

    def render(self) -> Any:
        """The last slot's requests as a bar for each task, blue where it was cached."""
        return bar_chart(self.render_mode, self._shown)

    def _report(self, seen: "NetworkView", trimmed: int) -> tuple[np.ndarray, dict[str, Any]]:
        if self.render_mode:
            self._shown = seen.counts[0], seen.cache[0]
        info = {
            "slot": seen.slot,
            "energy": seen.energy,
            "delay": seen.delay,
            "cost": seen.cost,
            "cache": seen.cache[0],
            "fetched_bytes": seen.fetched_bytes,
            "trimmed": trimmed,
        }
        return self._agent.observations(seen)[0], info
