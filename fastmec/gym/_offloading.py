"""The environment `fastmec/Offloading-v0`."""

import os
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np

from fastmec.gym._common import RENDER_MODES, bar_chart, checked_render_mode, make_job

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
        self.render_mode = checked_render_mode(render_mode)
        from fastmec._engine.choice_stepper import ChoiceStepper

        job = make_job(scenario, policy, same_tasks, overrides)
        self._scenario, self._stepper = job.scenario, ChoiceStepper(job)
        self._steps_left: int | None = None
        self._shown: tuple[np.ndarray, np.ndarray] | None = None  # local costs, and who uploaded
        users, features = self._stepper.features().shape
        self.action_space = gymnasium.spaces.MultiDiscrete(
            np.full(users, job.scenario.channels + 1)
        )
        self.observation_space = gymnasium.spaces.Box(0, 1, (users * features,), np.float32)

    @property
    def setup(self) -> "Setup":
        """The scenario, tasks and users of the current seed, as the policy is given them."""
        return self._stepper.run.setup

    @property
    def game(self) -> "Game":
        """The slot that awaits an action, as a solver is given it."""
        return self._stepper.game()

    @property
    def solver(self) -> Any:
        """This environment's copy of a solver that learns, else None."""
        return self._stepper.learner and self._stepper.learner.solver

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """With a seed, show slot 0 of the run with that seed. Without, the run goes on.

        The tasks, the users, the policy and its cache then stay as they are. A file of requests,
        movement or gains starts again, and the policy with it.
        """
        super().reset(seed=seed)
        if seed is not None:
            self._stepper.reset(seed)
        else:
            self._stepper.next_episode()
        self._steps_left = self._scenario.slots
        if self.render_mode:
            self._shown = self.game.local_cost, np.zeros(self._scenario.users, np.bool_)
        return self._stepper.features().ravel(), {}

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        if not self._steps_left:
            raise gymnasium.error.ResetNeeded("no episode is under way: call reset()")
        game = self.game
        played, rejected = self._stepper.step(action)
        self._steps_left -= 1
        info = {
            "slot": game.slot,
            **{key: played[key].item() for key in ("energy", "delay", "cost", "fetched_bytes")},
            "cache": played["cache"],
            "choice": played["choice"],
            "rejected": rejected,
            "user_cost": self._scenario.cost(played["user_energy"], played["user_delay"]),
        }
        uploaded = played["choice"] > 0
        if self.render_mode:
            self._shown = game.local_cost, uploaded
        saving = float((game.local_cost - info["user_cost"])[uploaded].sum())
        return self._stepper.features().ravel(), saving, False, not self._steps_left, info

    def render(self) -> Any:
        """The last slot's local costs as a bar for each user, blue where it uploaded."""
        if self.render_mode is None:
            return None
        if self._shown is None:
            raise gymnasium.error.ResetNeeded("there is nothing to draw yet: call reset()")
        return bar_chart(*self._shown)
