"""What the environments of cells and of users share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import error, spaces
from pettingzoo import ParallelEnv

from fastmec._errors import InputError, unknown
from fastmec._kernels.support.arrays import Bools, Floats
from fastmec.gym._common import bar_chart, check_under_way

Observations = dict[str, np.ndarray]
Infos = dict[str, dict[str, Any]]
Stepped = tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]


class SlotEnv(ParallelEnv):
    """All agents act in every slot, until the episode is truncated."""

    action_spaces: dict[str, spaces.Space[Any]]
    observation_spaces: dict[str, spaces.Space[Any]]

    def __init__(self, agents: list[str], render_mode: str | None) -> None:
        self.possible_agents, self.render_mode, self._steps_left = agents, render_mode, 0
        self.agents: list[str] = []
        self._nobody = dict.fromkeys(agents, False)
        self._state: np.ndarray | None = None
        self._shown: tuple[Floats, Bools] | None = None  # by agent: its cost, and if it is marked

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def state(self) -> np.ndarray:
        """Every agent's observation in a row, for a central critic. A cell's is its counts."""
        if self._state is None:
            raise error.ResetNeeded("there is no state yet: call reset()")
        return self._state.flatten()

    def render(self) -> np.ndarray | None:
        """The last slot's cost as a bar for each agent."""
        return bar_chart(self.render_mode, self._shown)

    def _in_order(self, actions: Mapping[str, Any]) -> list[Any]:
        check_under_way(self._steps_left)
        if not isinstance(actions, Mapping):
            raise InputError(f"actions must be a dictionary by agent, not {actions!r:.60}")
        if actions.keys() != self._nobody.keys():
            if strangers := actions.keys() - self._nobody.keys():
                raise unknown("agent", min(map(str, strangers)), self.agents)
            agent = next(agent for agent in self.agents if agent not in actions)
            raise InputError(f"{agent} has no action: every agent needs one in every step")
        return [actions[agent] for agent in self.agents]

    def _end_step(self, seen: Observations, rewards: dict[str, float], infos: Infos) -> Stepped:
        self._steps_left -= 1
        if self._steps_left:
            return seen, rewards, self._nobody.copy(), self._nobody.copy(), infos
        self.agents = []
        return seen, rewards, self._nobody.copy(), dict.fromkeys(self._nobody, True), infos
