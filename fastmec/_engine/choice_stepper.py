"""A run under one caching policy, which its caller advances with each slot's offloading choices."""

import copy
from dataclasses import replace
from typing import Any

import cloudpickle
import numpy as np
from numpy.typing import ArrayLike

from fastmec._engine.job import Job
from fastmec._engine.policy_run import Columns, PolicyRun
from fastmec._engine.signals import Stop
from fastmec._engine.system import SlotBlock, System
from fastmec._errors import InputError
from fastmec._kernels.games.slot import Slots
from fastmec._kernels.games.user_features import user_features
from fastmec._kernels.support.arrays import Bools, Int64s
from fastmec._kernels.totals import Outcome, new_outcome
from fastmec._kernels.world.block import Block
from fastmec._kernels.world.places import Places
from fastmec._plugins import Recipe
from fastmec._policies.protocol import Setup
from fastmec._solvers.learning import SolverRun, own_copy
from fastmec._solvers.own_solver import OwnSolver
from fastmec._solvers.protocol import Game
from fastmec._world.state import WorldState


class _PreviewedRun(PolicyRun):
    """Can tell a slot's cache before the slot is played."""

    @property
    def setup(self) -> Setup:
        return self._setup

    def coming_cache(self, one: SlotBlock) -> Bools:
        wish, first = self._wish[None], one.block.first
        if self.compiled and self._policy.sees_ahead and first:
            before = copy.deepcopy(self.snapshot())
            wish = self._policy.plan(one.block, one.places, one.what_if)[:, 0].copy()
            self.restore(before)
        if not one.scenario.loading_matters:
            return wish.copy()
        return copy.deepcopy(self._cache).load(first, wish)[0]

    def dump(self) -> Any:
        """A user's policy goes whole, with the Setup whose generator it may hold."""
        if not self.own:
            return self.snapshot()
        return self._policy, self._setup, self._wish, self._cache.get_state()

    def load(self, dumped: Any) -> None:
        if self.own:
            self._policy, self._setup, self._wish, cache = dumped
            self._cache.set_state(cache)
        else:
            self.restore(dumped)


class ChoiceStepper:
    """To its policy it stands in for an Offloader, whose real slots have the caller's choices."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self.learner: SolverRun | None = None
        self.reset(job.scenario.seed)

    def reset(self, seed: int) -> None:
        self._start(seed, self._job.solver.make())
        self._turn_to(0, self._system.world.start(), {})

    def next_episode(self) -> None:
        """Go on, or back to slot 0 of files that end. A solver keeps what it has learned."""
        if not self._job.inputs.go_by_slot:
            return
        learner = self.learner
        self._start(self.scenario.seed, self._job.solver.make())
        self.learner = learner
        self._turn_to(0, self._system.world.start(), {})

    def _start(self, seed: int, solver: Any) -> None:
        self.scenario = self._job.scenario.replace(seed=seed, on_late="local")
        self._system = System(replace(self._job, scenario=self.scenario), solver)
        self.scenario = self._system.job.scenario
        self.run = _PreviewedRun(_fresh(self._job.policies[0]), self._system, "users", Stop())
        self.learner, self.run.solver = self.run.solver, None
        self._costing = OwnSolver(solver, self.scenario, self._system.world.tasks)
        self._costing.use(self._system.offloader.new_game(), self._system.offloader.model)

    def _turn_to(self, slot: int, before: WorldState, answers: dict[bytes, Outcome]) -> None:
        slots, self._after = self._system.slots(slot, 1, before)
        self._slots = SlotBlock(self, slots.block, slots.places)
        self._before, self._answers = before, answers
        self._awaiting = Slots(slots.block, slots.rows, self.run.coming_cache(self._slots))

    def features(self) -> np.ndarray:
        return user_features(self._system.offloader.model, self._awaiting, 0)

    def game(self) -> Game:
        return self._costing.game(self._awaiting, 0)

    def step(self, choice: ArrayLike) -> tuple[Columns, Bools]:
        """The slot's row of each dataset, and who was rejected. The idle need no 0."""
        active = self._slots.block.requests[0] > 0
        try:
            checked = self._costing.checked(np.zeros_like(active), choice)
        except InputError as error:
            raise InputError(f"action: {error}") from None
        self._choice = checked * active
        columns = self.run.advance(self._slots)
        row = {name: rows[0] for name, rows in columns.items() if len(rows)}
        self._turn_to(self._slots.block.first + 1, self._after, {})
        return row, row["choice"] != self._choice

    def slots(self, block: Block, places: Places, rows: Int64s, caches: Bools) -> Slots:
        return Slots(block, rows, caches)

    def play(self, slots: Slots, by_user: bool, histogram: bool) -> Outcome:
        if self.learner:  # it learns from choices of its own, which count for nothing here
            self.learner.play(slots)
        outcome = new_outcome(1, len(self._choice), True, histogram)
        self._costing.settle(slots, 0, outcome, self._choice)
        return outcome

    def what_if(self, slots: Slots, by_user: bool) -> Outcome:
        """Asked once in a slot, so that a previewed plan comes out the same again."""
        question = np.append([by_user, *(slots.block.first + slots.rows)], slots.caches).tobytes()
        if question not in self._answers:
            self._answers[question] = (self.learner or self._system.offloader).what_if(
                slots, by_user
            )
        return self._answers[question]

    def __getstate__(self) -> dict[str, bytes]:
        """Users' classes may be ones that pickle cannot name."""
        learned = self.learner and (self.learner.solver, self.learner.rng)
        position = self._slots.block.first, self._before, self._answers
        parts = self.scenario.seed, self._system.solver, learned, self.run.dump(), position
        return {"job": cloudpickle.dumps(self._job), "parts": cloudpickle.dumps(parts)}

    def __setstate__(self, state: dict[str, bytes]) -> None:
        self._job = cloudpickle.loads(state["job"])
        for recipe in self._job.solver, *self._job.policies:
            recipe.make()  # runs a user's file, so that its class can be found
        seed, solver, learned, dumped, position = cloudpickle.loads(state["parts"])
        self._start(seed, solver)
        self.learner = learned and SolverRun(learned[0], self._system.offloader, learned[1])
        self.run.load(dumped)
        self._turn_to(*position)


def _fresh(recipe: Recipe) -> Recipe:
    """An object is copied, since each seed and each vector copy starts it anew."""
    if not recipe.own:
        return recipe
    return replace(recipe, make=lambda: own_copy(recipe, "policy", recipe.make()))
