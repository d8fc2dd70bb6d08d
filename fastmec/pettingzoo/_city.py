"""The environment behind `fastmec.pettingzoo.parallel_env`."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from fastmec._engine.observation import NetworkView
from fastmec._errors import InputError
from fastmec._kernels.support.arrays import Bools
from fastmec._policies.protocol import Setup
from fastmec._scenario.model import Scenario
from fastmec.gym._cell_agents import CellAgents
from fastmec.gym._common import RENDER_MODES, check_choices, make_job
from fastmec.pettingzoo._parallel import Infos, Observations, SlotEnv, Stepped


class CityEnv(SlotEnv):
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
        check_choices(render_mode, action, observation)
        job = make_job(scenario, "none", same_tasks, overrides)
        self._cells = cells = CellAgents(job, action, observation, by_user=True)
        super().__init__([f"cell_{cell}" for cell in range(job.scenario.cells)], render_mode)
        self.action_spaces = {name: cells.action_space() for name in self.possible_agents}
        self.observation_spaces = {name: cells.observation_space() for name in self.possible_agents}
        most = np.tile(cells.observation_space(by_counts=True).high, job.scenario.cells)
        self.state_space = spaces.Box(0, most, dtype=np.float32)

    @property
    def setup(self) -> Setup:
        """The scenario, tasks, users and sites of the current seed, as a policy is given them."""
        return self._cells.setup

    @property
    def solver(self) -> Any:
        """This environment's copy of a solver that learns, else None."""
        return self._cells.solver

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """With a seed, play slot 0 of the run with that seed. Without, stay in the same city.

        The episode then has the slots that follow. A file of requests, movement or gains starts
        again.
        """
        self._cells.reset(seed)
        self._steps_left, self.agents = self.setup.scenario.slots - 1, list(self.possible_agents)
        observations, _, infos = self._report(self._cells.first_slot(), [0] * len(self.agents))
        return observations, infos

    def step(self, actions: Mapping[str, np.ndarray]) -> Stepped:
        caches, trimmed = self._caches_of(self._in_order(actions))
        return self._end_step(*self._report(self._cells.step(caches), trimmed))

    def _caches_of(self, actions: list[Any]) -> tuple[Bools, list[int]]:
        """The caches by cell and task, and how many tasks each cell asked for in vain."""
        caches, trimmed = np.empty((len(self.agents), self.setup.scenario.tasks), np.bool_), []
        for cell, agent in enumerate(self.agents):
            try:
                trimmed.append(self._cells.fill(caches, cell, actions[cell]))
            except InputError as error:
                raise InputError(f"{agent}: {error}") from None
        return caches, trimmed

    def _report(
        self, seen: NetworkView, trimmed: list[int]
    ) -> tuple[Observations, dict[str, float], Infos]:
        self._state = self._cells.observations(seen, by_counts=True)
        saving, cost = seen.cell_saving, seen.cell_cost
        self._shown = cost, saving > 0
        columns = {
            "slot": [seen.slot] * len(cost),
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
            dict(zip(self.agents, self._cells.observations(seen), strict=True)),
            dict(zip(self.agents, saving.tolist(), strict=True)),
            dict(zip(self.agents, infos, strict=True)),
        )
