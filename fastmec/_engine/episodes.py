"""Runs that an environment advances slot by slot, with an agent as their policy or their solver."""

import math
from dataclasses import replace
from typing import Any

import cloudpickle
import numpy as np
from numpy.typing import ArrayLike

from fastmec._engine.job import Job
from fastmec._engine.observation import NetworkView, Played
from fastmec._engine.stepper import Stepper
from fastmec._engine.system import System
from fastmec._errors import InputError
from fastmec._kernels.agent_choices import play_choices
from fastmec._kernels.evaluator.outcome import new_outcome
from fastmec._kernels.search import all_local
from fastmec._kernels.support.arrays import Bools, Int64s
from fastmec._kernels.user_figures import user_features
from fastmec._plugins import Recipe, as_numbers, own_copy
from fastmec._policies.protocol import Setup
from fastmec._scenario.model import Scenario
from fastmec._solvers.hooks import has_state
from fastmec._solvers.learning import LearningOffloader
from fastmec._solvers.protocol import Game

_BLOCK_ENTRIES = 2**15  # slots times users, or times tasks
Info = dict[str, Any]


class Episodes:
    """Keeps a stepper supplied with the world's slots, from one episode to the next."""

    _record = "cache"  # as for a run

    def __init__(
        self,
        job: Job,
        policy: Recipe,
        by_user: bool,
        seed: int | None = None,
        most_rows: int = _BLOCK_ENTRIES,
    ) -> None:
        self._job, self._policy, self._by_user, self._most_rows = job, policy, by_user, most_rows
        self.reset(job.scenario.seed if seed is None else seed)

    def reset(self, seed: int | None) -> None:
        """Without a seed, go on; or go back to slot 0 of files that end, with the same solver."""
        if seed is None and not self._job.inputs.go_by_slot:
            return
        learner = self._learner if seed is None else None
        self._set_up(self.setup.scenario.seed if seed is None else seed)
        fresh: Any = self._stepper.offloader
        if learner and self._job.scenario.queues:
            learner.backlog = fresh.backlog
        self._stepper.offloader = learner or fresh
        self._block, self._after = self._system.slots(0, 1, self._system.world.start())
        self._row = 0
        self._begin()

    @property
    def setup(self) -> Setup:
        return self._stepper.policy.setup

    @property
    def solver(self) -> Any:
        """The copy of a solver that learns, else None."""
        return self._learner and self._learner.solver

    @property
    def _learner(self) -> Any:
        """The offloader, if its solver learns or its dispatcher has a state."""
        offloader: Any = self._stepper.offloader
        if self._job.scenario.queues:
            return offloader if self._job.solver.own and has_state(offloader.solver) else None
        return offloader if isinstance(offloader, LearningOffloader) else None

    def _set_up(self, seed: int) -> None:
        job = replace(self._job, scenario=self._job.scenario.replace(seed=seed))
        self._system = System(job, self._record)
        self._stepper = Stepper(self._system, self._policy, self._by_user, histogram=False)

    def _begin(self) -> None:
        """Called at slot 0."""

    def _next_rows(self, whole_block: bool = False) -> Int64s:
        if self._row == len(self._block.rows):
            scenario = self.setup.scenario
            by_task = 0 if self._system.uncached else scenario.tasks * scenario.cells
            most = min(_BLOCK_ENTRIES // max(scenario.users, by_task), self._most_rows)
            # A user's solver is asked about no slot before its turn.
            rows = 1 if self._job.solver.own else max(1, min(2 * self._row, most))
            self._stepper.offloader.check_memory(rows)
            first, self._row = self._block.block.first + self._row, 0
            self._block, self._after = self._system.slots(first, rows, self._after)
        rows_taken = self._block.rows[self._row : None if whole_block else self._row + 1]
        self._row += len(rows_taken)
        return rows_taken

    def __getstate__(self) -> dict[str, bytes]:
        """Our own policies go by their state, as copies of their arrays would not share memory.

        Users' code goes whole, and its classes may be ones that pickle cannot name.
        """
        rest = {key: value for key, value in vars(self).items() if key not in ("_job", "_system")}
        stepper = rest.pop("_stepper")
        policy = (
            stepper.policy.snapshot()
            if stepper.policy.has_state and not stepper.policy.own
            else stepper.policy
        )
        offloader = stepper.offloader if self._job.solver.own else stepper.offloader.snapshot()
        parts = rest, self.setup.scenario.seed, policy, offloader, stepper.cache.get_state()
        return {"job": cloudpickle.dumps(self._job), "parts": cloudpickle.dumps(parts)}

    def __setstate__(self, state: dict[str, bytes]) -> None:
        self._job = cloudpickle.loads(state["job"])
        for recipe in self._job.solver, *self._job.policies:
            recipe.make()  # runs a user's file, so that its class can be found
        rest, seed, policy, offloader, cache = cloudpickle.loads(state["parts"])
        vars(self).update(rest)
        self._set_up(seed)
        if isinstance(offloader, dict):
            self._stepper.offloader.restore(offloader)
        else:
            self._stepper.offloader = offloader
        self._stepper.cache.set_state(cache)
        if isinstance(policy, dict):
            self._stepper.policy.restore(policy)
        else:
            self._stepper.policy = policy


class _Agent:
    """A policy whose wishes its caller sets, and whose only state they are."""

    def get_state(self) -> dict[str, np.ndarray]:
        return {}

    def set_state(self, state: dict[str, np.ndarray]) -> None:
        pass


class CachingEpisodes(Episodes):
    """The agent is the policy."""

    def __init__(self, job: Job, by_user: bool = False) -> None:
        super().__init__(job, Recipe("stepper", _Agent), by_user)

    def first_slot(self) -> NetworkView:
        """Of an episode, which is played with empty caches."""
        self._stepper.cache = self._system.empty_cache()
        return self.step(np.zeros_like(self._stepper.policy.wish))

    def step(self, caches: Bools) -> NetworkView:
        """Play the next slot. `caches` is by cell and task, and is not checked: each must fit."""
        self._stepper.policy.wish, rows = caches, self._next_rows()
        return self._stepper.observe(self._block, self._stepper.step(self._block, rows))


class SolverEpisodes(Episodes):
    """The agent is the solver of real slots, under the job's caching policy."""

    def __init__(self, job: Job, seed: int | None = None, most_rows: int = _BLOCK_ENTRIES) -> None:
        (policy,) = job.policies
        if policy.own:  # An object is copied, since each seed and each vector copy starts it anew.
            given = policy
            policy = replace(given, make=lambda: own_copy(given, "policy", given.make()))
        super().__init__(job, policy, True, seed, most_rows)

    def _begin(self) -> None:
        """Load the caches of as many slots as the policy can tell."""
        rows = self._next_rows(whole_block=self._stepper.policy.plans)
        with self._stepper.policy.blamed():
            held, self.fetched = self._stepper.load(self._block, rows)
        self.loaded = self._block.under(held, rows)


class OffloadingEpisodes(SolverEpisodes):
    """Without queues. The scenario's solver answers the policy's what-ifs."""

    def __init__(self, job: Job) -> None:
        super().__init__(replace(job, scenario=job.scenario.replace(on_late="local")))
        self.users, self.options = job.scenario.users, job.scenario.channels + 1

    @property
    def observations(self) -> np.ndarray:
        """By user, of the slot that awaits its choices."""
        return self._features[self._index].copy()

    @property
    def masks(self) -> np.ndarray:
        return choice_masks(self._features[self._index], self._job.scenario)

    @property
    def game(self) -> Game:
        return self._system.given.game(self.loaded.part(self._index, self._index + 1))

    def step(self, action: ArrayLike) -> tuple[float, Info]:
        """What the uploads saved, and the slot's figures. The idle need no 0."""
        one, index, out, users = self._one, self._index, self._out, self.users
        one.rows[0], one.caches[0] = self.loaded.rows[index], self.loaded.caches[index]
        values, saving = as_numbers(action), math.nan
        user_cost, rejected = np.empty(users), np.empty(users, np.bool_)
        if values is not None and values.shape == (users,):
            asked, model = values.astype(np.float64), self._system.model
            saving = play_choices(model, one, asked, self._choices, out, user_cost, rejected)
        if math.isnan(saving):
            self._refuse(action)
        (cost, energy, delay, *_), fetched = out.totals.item(), self._fetched_bytes[index]
        info = {
            "slot": self._first_slot + index,
            "energy": energy,
            "delay": delay,
            "cost": cost + self._job.scenario.fetch_price * fetched,
            "fetched_bytes": fetched,
            "cache": (one.caches[0] if one.caches.shape[1] > 1 else one.caches[0, 0]).copy(),
            "choice": out.choice.flatten(),
            "rejected": rejected,
            "user_cost": user_cost,
        }
        self._index += 1
        if self._index == len(self._fetched_bytes):
            self._tell_learners()
            self._begin()
        return saving, info

    def _refuse(self, action: ArrayLike) -> None:
        try:
            self._system.given.checked(np.zeros(self.users, np.bool_), action)
        except InputError as error:
            raise InputError(f"action: {error}") from None

    def _tell_learners(self) -> None:
        """Where there is one, slots are loaded one at a time."""
        with self._stepper.policy.blamed():
            if self._learner:  # It learns from choices of its own, which count for nothing here.
                self._learner.play(self._one)
            self._stepper.decide(self._block, Played(self._one, self.fetched, self._out))

    def _begin(self) -> None:
        """A step only overwrites the arrays made here, since making them takes longer than it."""
        super()._begin()
        loaded, self._index = self.loaded, 0
        self._first_slot, self._fetched_bytes = loaded.first_slot, self.fetched.sum(axis=1).tolist()
        self._features = user_features(self._system.model, loaded)
        self._one = self._block.under(loaded.caches[:1].copy(), loaded.rows[:1].copy())
        self._choices = all_local(1, self._job.scenario.users)
        self._out = new_outcome(self._choices.channel, by_user=True, histogram=False)


def choice_masks(features: np.ndarray, scenario: Scenario) -> np.ndarray:
    """(user, channels + 1) all but the uploads that would be rejected even if nobody else sent."""
    masks, timeliness = np.ones((len(features), scenario.channels + 1), np.int8), features[:, 5:6]
    masks[:, 1:] = timeliness >= 0.5 if scenario.deadline else timeliness > 0
    return masks
