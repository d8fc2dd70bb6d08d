"""The environment behind `fastmec.pettingzoo.parallel_env`."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import error, spaces
from pettingzoo import ParallelEnv

from fastmec._engine.network_observation import NetworkView
from fastmec._engine.stepper import Stepper
from fastmec._errors import InputError, unknown
from fastmec._kernels.caches.knapsack import pack_rows
from fastmec._kernels.caches.trim import trim
from fastmec._kernels.support.arrays import Bools, Floats
from fastmec._policies.protocol import Setup
from fastmec._scenario.model import Scenario
from fastmec.gym._common import RENDER_MODES, bar_chart, checked_render_mode, make_job

_ACTIONS = ("cache", "scores")
_OBSERVATIONS = ("counts", "requests")

Observations = dict[str, np.ndarray]
Infos = dict[str, dict[str, Any]]


class CityEnv(ParallelEnv):
    """One step is one slot: each cell picks its next cache, and earns the cost that its users save.

    The agents are "cell_0", "cell_1" and so on. The arguments are those of `fastmec/Caching-v0`,
    for each cell. Under `observation="requests"`, the users of other cells appear idle.
    """

    metadata = {"name": "fastmec_city_v0", "render_modes": list(RENDER_MODES), "render_fps": 10}  # noqa: RUF012

    def __init__(
        self,
        scenario: str | os.PathLike[str] | Scenario = "city",
        *,
        action: str = "cache",
        observation: str = "counts",
        same_tasks: bool = False,
        render_mode: str | None = None,
        **overrides: Any,
    ) -> None:
        for kind, given, valid in (
            ("action", action, _ACTIONS),
            ("observation", observation, _OBSERVATIONS),
        ):
            if given not in valid:
                raise unknown(kind, str(given), valid)
        self.render_mode = checked_render_mode(render_mode)
        job = make_job(scenario, "none", same_tasks, overrides, many_cells=True)
        self._scenario = city = job.scenario
        if city.slots < 2:
            raise InputError("slots: an episode needs at least 2, as slot 0 has empty caches")
        self._stepper = Stepper(job)
        self._by_scores, self._by_counts = action == "scores", observation == "counts"
        self._shows_cache = (
            city.loading_matters or np.isfinite(self.setup.cell_backhaul_rate).any().item()
        )
        self._steps_left = 0
        self._state: np.ndarray | None = None
        self._shown: tuple[Floats, Bools] | None = None  # by cell: its cost, and whether it saved
        self.possible_agents = [f"cell_{cell}" for cell in range(city.cells)]
        self.agents: list[str] = []
        self.action_spaces = {agent: self._action_space() for agent in self.possible_agents}
        self.observation_spaces = {
            agent: self._observation_space(self._by_counts) for agent in self.possible_agents
        }
        most = np.tile(self._observation_space(by_counts=True).high, city.cells)
        self.state_space = spaces.Box(0, most, dtype=np.float32)

    @property
    def setup(self) -> Setup:
        """The scenario, tasks, users and sites of the current seed, as a policy is given them."""
        return self._stepper.setup

    @property
    def solver(self) -> Any:
        """This environment's copy of a solver that learns, else None."""
        return self._stepper.solver and self._stepper.solver.solver

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """With a seed, play slot 0 of the run with that seed. Without, stay in the same city.

        The episode then has the slots that follow. A file of requests, movement or gains starts
        again.
        """
        city = self._scenario
        if seed is not None:
            self._stepper.reset(seed)
        else:
            self._stepper.next_episode()
        self._steps_left, self.agents = city.slots - 1, list(self.possible_agents)
        self._stepper.empty_cache()
        empty = np.zeros((city.cells, city.tasks), np.bool_)
        observations, _, infos = self._play(empty, [0] * city.cells)
        return observations, infos

    def step(
        self, actions: Mapping[str, np.ndarray]
    ) -> tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        if not self._steps_left:
            raise error.ResetNeeded("no episode is under way: call reset()")
        observations, rewards, infos = self._play(*self._caches_of(actions))
        self._steps_left -= 1
        terminated = dict.fromkeys(self.agents, False)
        truncated = dict.fromkeys(self.agents, not self._steps_left)
        if not self._steps_left:
            self.agents = []
        return observations, rewards, terminated, truncated, infos

    def state(self) -> np.ndarray:
        """Every cell's observation by counts, one after another, for a central critic."""
        if self._state is None:
            raise error.ResetNeeded("there is no state yet: call reset()")
        return self._state.flatten()

    def render(self) -> np.ndarray | None:
        """The last slot's cost as a bar for each cell, blue where its reward was above 0."""
        if self.render_mode is None:
            return None
        if self._shown is None:
            raise error.ResetNeeded("there is nothing to draw yet: call reset()")
        return bar_chart(*self._shown)

    def _action_space(self) -> spaces.Space[Any]:
        if self._by_scores:
            return spaces.Box(-1, 1, (self._scenario.tasks,), np.float32)
        return spaces.MultiBinary(self._scenario.tasks)

    def _observation_space(self, by_counts: bool) -> Any:
        users, tasks = self._scenario.users, self._scenario.tasks
        states = tasks * self._shows_cache
        if by_counts:
            return spaces.Box(0, np.repeat(np.array([users, 1], np.float32), [tasks, states]))
        return spaces.MultiDiscrete(np.repeat([tasks + 1, 3], [users, states]), np.int32)

    def _caches_of(self, actions: Mapping[str, np.ndarray]) -> tuple[Bools, list[int]]:
        """The caches by cell and task, and how many tasks each cell asked for in vain."""
        if not isinstance(actions, Mapping):
            raise InputError(f"actions must be a dictionary by agent, not {actions!r:.60}")
        if strangers := actions.keys() - self.action_spaces.keys():
            raise unknown("agent", min(map(str, strangers)), self.agents)
        sizes, budget = self.setup.software_bytes, self._scenario.knapsack_budget
        caches = np.empty((len(self.agents), sizes.size), np.bool_)
        rooms, trimmed = self.setup.cell_cache_size.tolist(), [0] * len(caches)
        for cell, agent in enumerate(self.agents):
            values = _numbers(actions, agent, sizes.size)
            if self._by_scores:
                pack_rows(values[None], sizes, rooms[cell], budget, caches[cell : cell + 1])
            elif (skipped := trim(values, sizes, rooms[cell], caches[cell])) >= 0:
                trimmed[cell] = skipped
            else:
                raise InputError(
                    f'{agent}: an action must hold only 0 and 1; for scores, use action="scores"'
                )
        return caches, trimmed

    def _play(
        self, caches: Bools, trimmed: list[int]
    ) -> tuple[Observations, dict[str, float], Infos]:
        wish = caches if len(caches) > 1 else caches[0]
        seen = NetworkView(self._stepper.step(wish, by_user=True))
        saving, cost = seen.cell_saving, seen.cell_cost
        self._shown = cost, saving > 0
        columns = {
            "slot": [seen.slot] * len(caches),
            "energy": seen.cell_energy.tolist(),
            "delay": seen.cell_delay.tolist(),
            "cost": cost.tolist(),
            "cache": seen.cache,
            "fetched_bytes": seen.cell_fetched_bytes.tolist(),
            "trimmed": trimmed,
        }
        infos = (
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        )
        return (
            dict(zip(self.agents, self._observe(seen), strict=True)),
            dict(zip(self.agents, saving.tolist(), strict=True)),
            dict(zip(self.agents, infos, strict=True)),
        )

    def _observe(self, seen: NetworkView) -> np.ndarray:
        """A row for each cell."""
        held, wanted, counts = seen.cache, seen.wanted, [seen.counts]
        if self._shows_cache:
            loaded = seen.loaded_bytes / self.setup.software_bytes.clip(1)
            counts.append(np.where(held, 1, loaded))
        self._state = np.hstack(counts, dtype=np.float32)
        if self._by_counts:
            return self._state.copy()
        requests = seen.whole.requests * (seen.site == np.arange(len(held))[:, None])
        states = [held.astype(np.int32) + wanted] * self._shows_cache  # absent, loading or held
        return np.hstack([requests, *states], dtype=np.int32)


def _numbers(actions: Mapping[str, np.ndarray], agent: str, tasks: int) -> Floats:
    if agent not in actions:
        raise InputError(f"{agent} has no action: every cell needs one in every step")
    try:
        values = np.array(actions[agent], np.float64)
    except (TypeError, ValueError):
        values = None
    if values is None or values.shape != (tasks,) or not np.isfinite(values).all():
        raise InputError(
            f"{agent}: an action is a finite number for each of the {tasks:,} tasks, "
            f"not {actions[agent]!r:.60}"
        )
    return values
