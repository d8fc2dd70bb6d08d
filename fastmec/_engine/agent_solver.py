"""An agent that was trained in an environment, as a solver or a dispatcher."""

import inspect
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastmec._engine.episodes import choice_masks
from fastmec._errors import InputError
from fastmec._kernels.queues.agents import ALL_VALID, SHARES, decide, observe
from fastmec._kernels.support.arrays import Floats
from fastmec._kernels.user_figures import user_features
from fastmec._plugins import as_numbers
from fastmec._queues.agents import blank_observations, invalid_action, open_options
from fastmec._queues.protocol import Dispatch, QueueObservation
from fastmec._solvers.protocol import Game


def as_solver(agent: Any, *, central: bool = False, name: str = "agent") -> "AgentSolver":
    """A trained agent as the `solver` of a run or a sweep, with queues or without.

    `agent` is a function, a torch module or a Stable-Baselines3 model that all users share; or a
    list of them, or a dictionary by agent, with one for each user. It gets observations as in
    `users_env`, with a row for each user. If `central`, it gets one row with those of all users, as
    in `Queues-v0` or `Offloading-v0`; a Stable-Baselines3 model knows that itself. It returns the
    actions, or a score for each option, of which the highest that is allowed wins.
    """
    if isinstance(agent, Mapping):
        if missing := {f"user_{user}" for user in range(len(agent))} - agent.keys():
            raise InputError(
                f"agent: a dictionary needs a key for each user, and lacks {min(missing)}"
            )
        agent = [agent[f"user_{user}"] for user in range(len(agent))]
    if isinstance(agent, list | tuple):
        return AgentSolver([_acting_part(each) for each in agent], False, name)
    return AgentSolver(_acting_part(agent), central, name)


def _acting_part(agent: Any) -> Any:
    """A Stable-Baselines3 model also holds its environments and logs, which cannot be sent."""
    agent = getattr(agent, "policy", agent) if _is_a_model(agent) else agent
    if not (callable(agent) or _is_a_model(agent)):
        raise InputError(
            f"agent: expected a function, a torch module or a model, not {agent!r:.60}"
        )
    return agent


def _is_a_model(agent: Any) -> bool:
    return hasattr(agent, "predict") and hasattr(agent, "observation_space")


@dataclass(frozen=True)
class AgentSolver:
    """Choices that the environment would reject have the same outcome here."""

    agent: Any
    central: bool
    name: str

    def __deepcopy__(self, memo: Any) -> "AgentSolver":
        """It learns nothing, so all policies can share it."""
        return self

    def solve(self, game: Game) -> np.ndarray:
        given, one = game._source
        features = user_features(given.model, one)[0]
        masks, idle = choice_masks(features, game.scenario), game.cycles == 0
        actions = self._actions(features, masks, (1, masks.shape[1]))
        if actions.shape[1] > 1:
            if (missing := np.isnan(actions).any(axis=1)).any():
                raise invalid_action(f"user {missing.argmax()}", actions[0], masks.shape[1])
            actions = np.where(masks, actions, -np.inf).argmax(axis=1)
        choice = given.checked(idle, np.where(idle, 0, actions.ravel()))
        return choice if game.scenario.on_late == "local" else given.accepted(one, choice)

    def dispatch(self, seen: QueueObservation) -> Dispatch:
        source, queues, arrivals = seen._source
        model, users, options = source.model, len(seen.site), open_options(source.model)
        shown = blank_observations(users, options)
        observe(queues, model, arrivals, 0, source.longest_deadline, len(model.sites), *shown)
        actions = self._actions(*shown, (1, options, options + SHARES))
        invalid = decide(queues, model, arrivals, 0, actions, np.empty(users, np.bool_))
        if invalid != ALL_VALID:
            raise invalid_action(f"user {invalid}", actions[invalid], options)
        shares = ["offloaded", "tx_power", "device_cpu"] if actions.shape[1] > options else []
        return Dispatch(**{name: queues.decisions[name].copy() for name in ["site", *shares]})

    def _actions(self, seen: np.ndarray, masks: np.ndarray, widths: tuple[int, ...]) -> Floats:
        """A row for each user, of one of these widths."""
        users = len(seen)
        if not isinstance(self.agent, list):
            answer = _ask(self.agent, seen.reshape(1, -1) if self.central else seen, masks)
        elif len(self.agent) == users:
            rows = zip(self.agent, seen[:, None], masks[:, None], strict=True)
            answer = np.concatenate([_ask(*each).ravel() for each in rows])
        else:
            raise InputError(f"it has agents for {len(self.agent):,} users, not for {users:,}")
        if answer.size / users not in widths:
            raise InputError(
                f"the agent gave the shape {answer.shape}, but each of the {users:,} users needs "
                f"{' or '.join(map(str, widths))} numbers"
            )
        return answer.astype(np.float64, order="C").reshape(users, -1)


def _ask(agent: Any, seen: np.ndarray, masks: np.ndarray) -> np.ndarray:
    if _is_a_model(agent):
        size = math.prod(agent.observation_space.shape)
        if size not in (seen.shape[1], seen.size):
            raise InputError(
                f"the model was trained on observations of {size:,} entries, but this scenario's "
                f"have {seen.size // len(masks)} for each of {len(masks):,} users"
            )
        rows, given = seen.reshape(-1, size), {}
        if "action_masks" in inspect.signature(agent.predict).parameters:
            given["action_masks"] = masks.reshape(len(rows), -1) > 0
        answer = agent.predict(rows, deterministic=True, **given)[0]
    elif hasattr(agent, "state_dict"):
        from fastmec._learners.agent_network import ask_network

        answer = ask_network(agent, seen)
    else:
        answer = agent(seen)
    values = as_numbers(answer.detach().cpu() if hasattr(answer, "detach") else answer)
    if values is None:
        raise InputError(f"the agent must give an array of numbers, not {answer!r:.60}")
    return values
