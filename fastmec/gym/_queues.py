"""The environment `fastmec/Queues-v0`, alone and as a vector of copies."""

import numbers
import os
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from fastmec._errors import InputError
from fastmec.gym._common import (
    RENDER_MODES,
    bar_chart,
    check_agent_settings,
    check_choices,
    check_under_way,
    make_job,
)

if TYPE_CHECKING:
    from fastmec._policies.protocol import Setup
    from fastmec._scenario.model import Scenario


class QueuesEnv(gymnasium.Env[np.ndarray, np.ndarray]):
    """One step is one slot: say where each user's new task goes, and earn minus the slot's cost.

    A user's action is 0 for the phone, 1 for its site, then the neighbours, and then any cloud. One
    that is not allowed leaves the task on the phone, and costs `penalty`. If `continuous`, it is a
    score for each of those, and then the share to offload, the power and the CPU's speed. The other
    arguments are those of `fastmec/Offloading-v0`.
    """

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": 10}  # noqa: RUF012

    def __init__(
        self,
        scenario: "str | os.PathLike[str] | Scenario" = "tang-wong",
        *,
        continuous: bool = False,
        penalty: float = 0.0,
        policy: Any = None,
        same_tasks: bool = False,
        render_mode: str | None = None,
        **overrides: Any,
    ) -> None:
        check_choices(render_mode)
        check_agent_settings(continuous, penalty)
        from fastmec._engine.queue_episodes import QueueEpisodes

        job = make_job(scenario, policy, same_tasks, overrides)
        if not job.scenario.queues:
            raise InputError("queues: there are none: set queues=True, or use Offloading-v0")
        self._settings = job, continuous, float(penalty)
        self._episodes = episodes = QueueEpisodes(*self._settings)
        self.observation_space = spaces.Box(0, 1, (episodes.observations.size,), np.float32)
        if continuous:
            self.action_space = spaces.Box(-1, 1, (episodes.users * episodes.width,), np.float32)
        else:
            self.action_space = spaces.MultiDiscrete(np.full(episodes.users, episodes.options))
        self.render_mode, self._steps_left = render_mode, 0
        self._cost: np.ndarray | None = None  # by user, in the last slot

    @property
    def setup(self) -> "Setup":
        """The scenario, tasks, users and sites of the current seed, as a policy is given them."""
        return self._episodes.setup

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """With a seed, show slot 0 of the run with that seed. Without, the slots that follow.

        The queues start empty. A file of requests, movement or gains starts again.
        """
        super().reset(seed=seed)
        self._episodes.reset(seed)
        self._steps_left, self._cost = self.setup.scenario.slots, np.zeros(self._episodes.users)
        return self._episodes.observations.ravel(), {"action_mask": self._episodes.masks}

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        check_under_way(self._steps_left)
        reward, info = self._episodes.step(action)
        self._steps_left -= 1
        self._cost, info["action_mask"] = info["user_cost"], self._episodes.masks
        return self._episodes.observations.ravel(), reward, False, not self._steps_left, info

    def action_masks(self) -> np.ndarray:
        """`info["action_mask"]` as flat booleans, which is how maskable trainers ask for it."""
        return self._episodes.masks.ravel() > 0

    def render(self) -> Any:
        """The last slot's cost as a bar for each user, blue where it has a new task."""
        active = self._episodes.observations[:, 0] > 0
        return bar_chart(self.render_mode, None if self._cost is None else (self._cost, active))


class QueuesVectorEnv(VectorEnv):
    """Copies of `QueuesEnv`, with its arguments, that step in one compiled call.

    All are truncated together, and the next step resets them. Until they are given seeds, copy i
    has the scenario's seed + i.
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(self, num_envs: int = 1, **arguments: Any) -> None:
        from fastmec._engine.queue_episodes import QueueCopies

        if not isinstance(num_envs, numbers.Integral) or num_envs < 1:
            raise InputError(f"num_envs: expected a whole number from 1, not {num_envs!r:.60}")
        if arguments.get("render_mode") is not None:
            raise InputError('render_mode: for pictures of copies, use vectorization_mode="sync"')
        single, self.num_envs = QueuesEnv(**arguments), int(num_envs)
        self._copies: QueueCopies = QueueCopies(*single._settings, self.num_envs)
        self.single_observation_space = single.observation_space
        self.single_action_space = single.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._steps_left: int = 0
        self._truncated: bool = False

    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """`seed` is a list with one for each copy, or a number n, which gives copy i n + i."""
        if not np.all((options or {}).get("reset_mask", True)):
            raise InputError('reset_mask: copies reset together, unless vectorization_mode="sync"')
        if isinstance(seed, numbers.Integral):
            seed = range(int(seed), int(seed) + self.num_envs)
        if seed is not None:
            seeds = np.asarray(seed)
            if seeds.shape != (self.num_envs,) or seeds.dtype.kind not in "iu" or seeds.min() < 0:
                raise InputError(
                    f"seed: expected a whole number from 0, or one for each of the "
                    f"{self.num_envs:,} copies, not {seed!r:.60}"
                )
            seed = seeds.tolist()
            super().reset(seed=seed[0])
        self._copies.reset(seed)
        self._steps_left, self._truncated = self._copies.setup.scenario.slots, False
        return self._report({})

    def step(self, actions: np.ndarray) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        if self._truncated:
            rewards, (observations, info) = np.zeros(self.num_envs), self.reset()
        else:
            check_under_way(self._steps_left)
            rewards, info = self._copies.step(actions)
            self._steps_left -= 1
            (observations, info), self._truncated = self._report(info), not self._steps_left
        terminated = np.zeros(self.num_envs, np.bool_)
        return observations, rewards, terminated, np.full(self.num_envs, self._truncated), info

    def _report(self, info: dict[str, Any]) -> tuple[np.ndarray, dict[str, Any]]:
        copies = self._copies
        info["action_mask"] = copies.masks.reshape(self.num_envs, copies.users, copies.options)
        every_copy = np.ones(self.num_envs, np.bool_)  # Gymnasium asks which copies have each key.
        present = {f"_{key}": every_copy for key in info}
        return copies.observations.reshape(self.num_envs, -1), info | present
