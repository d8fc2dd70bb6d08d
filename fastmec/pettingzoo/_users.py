"""The environment behind `fastmec.pettingzoo.users_env`."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from fastmec._engine.episodes import OffloadingEpisodes
from fastmec._engine.queue_episodes import QueueEpisodes
from fastmec._errors import InputError, unknown
from fastmec._policies.protocol import Setup
from fastmec._scenario.model import Scenario
from fastmec.gym._common import RENDER_MODES, check_agent_settings, check_choices, make_job
from fastmec.pettingzoo._parallel import Infos, Observations, SlotEnv, Stepped

_REWARDS = "own", "mean"


class UsersEnv(SlotEnv):
    """One step is one slot: each user says where its new task goes, and earns minus its cost.

    The agents are "user_0", "user_1" and so on. With queues, each has its part of the spaces of
    `fastmec/Queues-v0`, whose arguments these are; without, of `fastmec/Offloading-v0`. Under
    `reward="mean"`, all get the mean of their rewards.
    """

    metadata = {"name": "fastmec_users_v0", "render_modes": list(RENDER_MODES), "render_fps": 10}  # noqa: RUF012

    def __init__(
        self,
        scenario: str | os.PathLike[str] | Scenario = "tang-wong",
        *,
        continuous: bool = False,
        reward: str = "own",
        penalty: float = 0.0,
        policy: Any = None,
        same_tasks: bool = False,
        render_mode: str | None = None,
        **overrides: Any,
    ) -> None:
        check_choices(render_mode)
        check_agent_settings(continuous, penalty)
        if reward not in _REWARDS:
            raise unknown("reward", str(reward), _REWARDS)
        job = make_job(scenario, policy, same_tasks, overrides)
        if continuous and not job.scenario.queues:
            raise InputError("continuous: shares, powers and speeds need queues: set queues=True")
        episodes: Any = (
            QueueEpisodes(job, continuous, 0.0) if job.scenario.queues else OffloadingEpisodes(job)
        )
        self._episodes = episodes
        self._scenario, self._penalty, self._shares_rewards = (
            job.scenario,
            penalty,
            reward == "mean",
        )
        # PettingZoo passes an "action_mask" to `sample`, which a Box refuses.
        self._mask_key = "allowed" if continuous else "action_mask"
        users, entries = self._episodes.observations.shape
        super().__init__([f"user_{user}" for user in range(users)], render_mode)
        self.state_space = spaces.Box(0, 1, (users * entries,), np.float32)
        self.action_spaces, self.observation_spaces = {}, {}
        for agent in self.possible_agents:
            self.observation_spaces[agent] = spaces.Box(0, 1, (entries,), np.float32)
            if continuous:
                self.action_spaces[agent] = spaces.Box(-1, 1, (self._episodes.width,), np.float32)
            else:
                self.action_spaces[agent] = spaces.Discrete(self._episodes.options)

    @property
    def setup(self) -> Setup:
        """The scenario, tasks, users and sites of the current seed, as a policy is given them."""
        return self._episodes.setup

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """With a seed, show slot 0 of the run with that seed. Without, the slots that follow.

        Queues start empty. A file of requests, movement or gains starts again.
        """
        self._episodes.reset(seed)
        self._steps_left, self.agents = self._scenario.slots, list(self.possible_agents)
        masks = zip(self.agents, self._episodes.masks, strict=True)
        infos = {agent: {self._mask_key: mask} for agent, mask in masks}
        return self._observe(np.zeros(len(self.agents))), infos

    def step(self, actions: Mapping[str, Any]) -> Stepped:
        _, info = self._episodes.step(self._in_order(actions))
        slot, cost, rejected = info["slot"], info["user_cost"], info["rejected"]
        charge = self._scenario.fetch_price * info["fetched_bytes"] / len(cost)
        rewards = -charge - np.where(rejected, cost + self._penalty, cost)
        if self._shares_rewards:
            rewards[:] = rewards.mean()
        agents, masks = self.agents, self._episodes.masks
        infos = {
            agent: {self._mask_key: mask, "slot": slot, "cost": own, "rejected": was_rejected}
            for agent, mask, own, was_rejected in zip(
                agents, masks, cost.tolist(), rejected.tolist(), strict=True
            )
        }
        if "ended" in info:
            for own in infos.values():
                own["ended"] = []
            for task in info["ended"]:
                infos[agents[task[0]]]["ended"].append(task)
        by_agent = dict(zip(agents, rewards.tolist(), strict=True))
        return self._end_step(self._observe(cost), by_agent, infos)

    def _observe(self, cost: np.ndarray) -> Observations:
        self._state = state = self._episodes.observations
        if self.render_mode:
            self._shown = cost, state[:, 0] > 0
        return dict(zip(self.agents, state.copy(), strict=True))
