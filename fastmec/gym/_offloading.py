"""The environment `fastmec/Offloading-v0`."""

import os
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np

from fastmec._errors import InputError
from fastmec.gym._common import RENDER_MODES, bar_chart, check_choices, check_under_way, make_job

if TYPE_CHECKING:
    from fastmec._policies.protocol import Setup
    from fastmec._scenario.model import Scenario
    from fastmec._solvers.protocol import Game


class OffloadingEnv(gymnasium.Env[np.ndarray, np.ndarray]):
    """One step is one slot: see each user's request, pick its channel, earn the cost saved.

    Late uploads are rejected. `policy` fills the cache, and is given as to `fastmec.run`; the
    scenario's solver answers its what-ifs. With `same_tasks`, every seed has the task library of
    the scenario's own. `scenario` and `overrides` are as for `fastmec.load_scenario`.
    """

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": 10}  # noqa: RUF012

    def __init__(
        self,
        scenario: "str | os.PathLike[str] | Scenario" = "paper",
        *,
        policy: Any = "lmp",
        same_tasks: bool = False,
        render_mode: str | None = None,
        **overrides: Any,
    ) -> None:
        check_choices(render_mode)
        from fastmec._engine.episodes import OffloadingEpisodes

        job = make_job(scenario, policy, same_tasks, overrides)
        if job.scenario.queues:
            raise InputError("queues: this environment has none; fastmec/Queues-v0 has them")
        self._episodes, self.render_mode, self._steps_left = OffloadingEpisodes(job), render_mode, 0
        self._shown: tuple[np.ndarray, np.ndarray] | None = None  # local costs, and who uploaded
        users, features = self._episodes.observations.shape
        self.action_space = gymnasium.spaces.MultiDiscrete(
            np.full(users, job.scenario.channels + 1)
        )
        self.observation_space = gymnasium.spaces.Box(0, 1, (users * features,), np.float32)

    @property
    def setup(self) -> "Setup":
        """The scenario, tasks and users of the current seed, as the policy is given them."""
        return self._episodes.setup

    @property
    def game(self) -> "Game":
        """The slot that awaits an action, as a solver is given it."""
        return self._episodes.game

    @property
    def solver(self) -> Any:
        """This environment's copy of a solver that learns, else None."""
        return self._episodes.solver

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """With a seed, show slot 0 of the run with that seed. Without, the run goes on.

        The tasks, the users, the policy and its cache then stay as they are. A file of requests,
        movement or gains starts again, and the policy with it.
        """
        super().reset(seed=seed)
        self._episodes.reset(seed)
        self._steps_left = self.setup.scenario.slots
        if self.render_mode:
            self._shown = self.game.local_cost, np.zeros(self.setup.scenario.users, np.bool_)
        return self._episodes.observations.ravel(), {}

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        check_under_way(self._steps_left)
        local_cost = self.game.local_cost if self.render_mode else None
        saving, info = self._episodes.step(action)
        self._steps_left -= 1
        if local_cost is not None:
            self._shown = local_cost, info["choice"] > 0
        return self._episodes.observations.ravel(), saving, False, not self._steps_left, info

    def render(self) -> Any:
        """The last slot's local costs as a bar for each user, blue where it uploaded."""
        return bar_chart(self.render_mode, self._shown)
