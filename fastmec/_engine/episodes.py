"""Runs that an environment advances slot by slot, with an agent as their policy or their solver."""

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
from fastmec._kernels.request import Slots
from fastmec._kernels.support.arrays import Bools, Int64s
from fastmec._kernels.user_figures import user_features
from fastmec._plugins import Recipe, own_copy
from fastmec._policies.protocol import Setup
from fastmec._solvers.learning import LearningOffloader
from fastmec._solvers.protocol import Game

_BLOCK_ENTRIES = 2**15  # slots times users, or times tasks


class Episodes:
    """Keeps a stepper supplied with the world's slots, from one episode to the next."""

    def __init__(self, job: Job, policy: Recipe, by_user: bool) -> None:
        self._job, self._policy, self._by_user = job, policy, by_user
        self.reset(job.scenario.seed)

    def reset(self, seed: int | None) -> None:
        """Without a seed, go on; or go back to slot 0 of files that end, with the same solver."""
        if seed is None and not self._job.inputs.go_by_slot:
            return
        learner = self._learner if seed is None else None
        self._set_up(self.setup.scenario.seed if seed is None else seed)
        self._stepper.offloader = learner or self._stepper.offloader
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
    def _learner(self) -> LearningOffloader | None:
        offloader = self._stepper.offloader
        return offloader if isinstance(offloader, LearningOffloader) else None

    def _set_up(self, seed: int) -> None:
        self._system = System(replace(self._job, scenario=self._job.scenario.replace(seed=seed)))
        self._stepper = Stepper(self._system, self._policy, self._by_user, histogram=False)

    def _begin(self) -> None:
        """Called at slot 0."""

    def _next_rows(self, whole_block: bool = False) -> Int64s:
        if self._row == len(self._block.rows):
            scenario = self.setup.scenario
            most = _BLOCK_ENTRIES // max(scenario.users, scenario.tasks * scenario.cells)
            # A user's solver is asked about no slot before its turn.
            rows = 1 if self._job.solver.own else max(1, min(2 * self._row, most))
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
        offloader = stepper.offloader if self._job.solver.own else None
        parts = rest, self.setup.scenario.seed, policy, offloader, stepper.cache.get_state()
        return {"job": cloudpickle.dumps(self._job), "parts": cloudpickle.dumps(parts)}

    def __setstate__(self, state: dict[str, bytes]) -> None:
        self._job = cloudpickle.loads(state["job"])
        for recipe in self._job.solver, *self._job.policies:
            recipe.make()  # runs a user's file, so that its class can be found
        rest, seed, policy, offloader, cache = cloudpickle.loads(state["parts"])
        vars(self).update(rest)
        self._set_up(seed)
        self._stepper.offloader = offloader or self._stepper.offloader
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


class OffloadingEpisodes(Episodes):
    """The agent is the solver of real slots, and the scenario's solver answers what-ifs."""

    def __init__(self, job: Job) -> None:
        (policy,), job = job.policies, replace(job, scenario=job.scenario.replace(on_late="local"))
        if policy.own:  # An object is copied, since each seed and each vector copy starts it anew.
            given = policy
            policy = replace(given, make=lambda: own_copy(given, "policy", given.make()))
        super().__init__(job, policy, by_user=True)

    @property
    def features(self) -> np.ndarray:
        """By user, of the slot that awaits its choices."""
        return np.array(self._features[self._index])

    @property
    def game(self) -> Game:
        return self._system.given.game(self._awaiting)

    def step(self, action: ArrayLike) -> tuple[Played, Bools]:
        """The slot as it was played, and who was rejected. The idle need no 0."""
        one, given, stepper = self._awaiting, self._system.given, self._stepper
        active = one.block.requests[one.rows[0]] > 0
        try:
            choice = np.where(active, given.checked(np.zeros_like(active), action), 0)
        except InputError as error:
            raise InputError(f"action: {error}") from None
        fetched = self._fetched[self._index : self._index + 1]
        played = Played(one, fetched, given.settle(one, choice, True, histogram=False))
        with stepper.policy.blamed():
            if self._learner:  # It learns from choices of its own, which count for nothing here.
                self._learner.play(one)
            stepper.decide(self._block, played)
        self._index += 1
        if self._index == len(self._loaded.rows):
            self._begin()
        return played, played.outcome.choice[0] != choice

    @property
    def _awaiting(self) -> Slots:
        return self._loaded.part(self._index, self._index + 1)

    def _begin(self) -> None:
        """Load the caches of as many slots as the policy can tell."""
        rows = self._next_rows(whole_block=self._stepper.policy.plans)
        with self._stepper.policy.blamed():
            held, self._fetched = self._stepper.load(self._block, rows)
        self._loaded, self._index = self._block.under(held, rows), 0
        self._features = user_features(self._system.model, self._loaded)
