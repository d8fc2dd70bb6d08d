"""Puts games to a user's own solver, checks its choices and works out what they cost."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastmec._errors import InputError, warn
from fastmec._kernels.costs import CostModel
from fastmec._kernels.games import game as kernels
from fastmec._kernels.games.given_choices import USER_FIGURES, assess, describe_users
from fastmec._kernels.games.slot import Slots
from fastmec._kernels.network import outcome as network
from fastmec._kernels.network.state import Network
from fastmec._kernels.support.arrays import Floats, Int32s
from fastmec._kernels.totals import Outcome, new_outcome
from fastmec._kernels.world.block import block_row
from fastmec._kernels.world.places import one_row
from fastmec._plugins import as_numbers, label
from fastmec._scenario.model import Scenario
from fastmec._solvers.protocol import Game, Solver
from fastmec._world.population import Tasks
from fastmec._world.radio import hearing
from fastmec._world.streams import generator

_USER_FIGURES = USER_FIGURES.split()
_ONE_CELL = np.empty(0, np.int32)


@contextmanager
def blamed(solver: Solver, place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"solver {label(solver)!r}, {place}: {error}") from None
    except Exception as error:
        error.add_note(f"in solver {label(solver)!r}, {place}")
        raise


class OwnSolver:
    """For one thread, which plays the slots in order."""

    def __init__(self, solver: Solver, scenario: Scenario, tasks: Tasks) -> None:
        self._solver, self._scenario, self._tasks = solver, scenario, tasks
        self._sample: tuple[Slots, Int32s] | None = None  # a game to ask again, and its answer
        self._sample_slot, self._consistent = -1, True
        self._many = False

    def use(self, scratch: Any, model: CostModel) -> None:
        self._scratch, self._model, self._many = scratch, model, isinstance(scratch, Network)

    def play(self, scratch: Any, model: CostModel, slots: Slots, outcome: Outcome) -> None:
        """For a solver that does not learn."""
        self.use(scratch, model)
        for index in range(len(slots.rows)):
            slot = int(slots.block.first + slots.rows[index])
            with blamed(self._solver, f"slot {slot}"):
                _, choice = self.ask(slots, index)
                if self._consistent and not slot & (slot - 1):
                    self._check_consistency(slot, slots.only(index), choice)
                self.settle(slots, index, outcome, choice)

    def ask(self, slots: Any, index: int, what_if: bool = False) -> tuple[Game, Int32s]:
        """The game, and the solver's checked choices."""
        game = self.game(slots, index, what_if)
        idle = game.cycles == 0
        return game, self.checked(idle, self._solver.solve(game))

    def game(self, slots: Any, index: int, what_if: bool = False) -> Game:
        row, (inputs, software, _) = slots.rows[index], self._tasks
        slot, requests = int(slots.block.first + row), slots.block.requests[row]
        cache, many = slots.caches[min(index, len(slots.caches) - 1)], self._many
        if many and len(cache) < self._scenario.cells:  # a trial of the first cells alone
            requests = requests * (slots.places.site[row] < len(cache))
            cache = np.pad(cache, [(0, self._scenario.cells - len(cache)), (0, 0)])
        caches, site = (cache, slots.places.site[row]) if many else (cache[None], _ONE_CELL)
        gains = slots.block.gains[row]
        figures, cached = describe_users(
            self._model, requests, gains, caches, site, inputs, software
        )
        by_user = dict(zip(_USER_FIGURES, figures, strict=True))
        idle = by_user["cycles"] == 0
        if not slots.block.counts.shape[1]:  # in `offload`, each user has a task of its own
            requests, cache = np.arange(1, len(idle) + 1, dtype=np.int32) * ~idle, cached
        return Game(
            scenario=self._scenario,
            slot=slot,
            rng=generator(self._scenario.seed, f"solver in slot {slot}"),
            cached=cached,
            requests=requests.copy(),
            cache=cache.copy(),
            what_if=what_if,
            _figures=lambda given: self._figures(slots.only(index), self.checked(idle, given)),
            _hearing=lambda: _hearing(slots, row),
            **by_user,
        )

    def settle(self, slots: Slots, index: int, outcome: Outcome, choice: Int32s) -> None:
        """Write the outcome, with late uploads an error or rejected, as `on_late` says."""
        self._assess(slots, index, outcome, choice, self._scenario.on_late == "local")
        totals = outcome.totals[index]
        if not totals["cost"] < np.inf or (totals["late"] and self._scenario.deadline):
            self._refuse_late(slots.only(index), choice)

    def checked(self, idle: np.ndarray, given: ArrayLike) -> Int32s:
        users, channels = len(idle), self._scenario.channels
        choice = as_numbers(given)
        if choice is None or choice.shape != (users,):
            raise InputError(f"expected {users:,} choices, one number a user, not {given!r:.60}")
        wrong = ~((choice >= 0) & (choice <= channels) & (choice == np.floor(choice)))
        if wrong.any():
            raise InputError(
                f"user {wrong.argmax()} got the choice {choice[wrong.argmax()]}; "
                f"it must be 0 (local) or a channel from 1 to {channels}"
            )
        if (wrong := idle & (choice != 0)).any():
            raise InputError(f"user {wrong.argmax()} is idle, but was given a channel")
        return choice.astype(np.int32)

    def _assess(
        self, slots: Slots, index: int, outcome: Outcome, choice: Int32s, turning_away: bool
    ) -> None:
        renumbered = choice
        if choice.max() > np.count_nonzero(choice):
            renumbered = np.searchsorted(np.union1d([0], choice), choice).astype(np.int32)
        assess_in: Any = network.assess if self._many else assess
        assess_in(self._scratch, self._model, slots, index, outcome, renumbered, turning_away)
        if len(outcome.choice):
            outcome.choice[index] = choice * (outcome.choice[index] > 0)

    def _figures(self, one: Slots, choice: Int32s) -> tuple[Floats, Floats]:
        """By user: joules, infinite for an upload that is not allowed; and seconds."""
        outcome = new_outcome(len(one.rows), one.block.requests.shape[1], by_user=True)
        self._assess(one, 0, outcome, choice, turning_away=False)
        energy, delay = outcome.energy[0], outcome.delay[0]
        delay[np.isnan(delay)] = np.inf  # nothing to send, and no gain to send it with
        allowed = self._scenario.slot_length * (1 + kernels.TOLERANCE)
        late = delay > allowed if self._scenario.deadline else np.isinf(delay)
        energy[late & (choice > 0)] = np.inf
        return energy, delay

    def _refuse_late(self, one: Any, choice: Int32s) -> None:
        scenario, late = self._scenario, np.isinf(self._figures(one, choice)[0])
        if scenario.on_late == "local" or not late.any():
            return
        user = late.argmax()
        fault = (
            f"misses the {scenario.slot_length:g} s deadline"
            if scenario.deadline
            else "has no gain"
        )
        cache = one.caches[0, one.places.site[one.rows[0], user]] if self._many else one.caches[0]
        if scenario.on_miss == "local" and not cache[one.block.requests[one.rows[0], user] - 1]:
            fault = 'has a task that is not cached, which on_miss = "local" keeps local, but is'
        raise InputError(
            f"user {user} {fault} on channel {choice[user]}; "
            'set on_late = "local" to have such uploads run locally instead'
        )

    def _check_consistency(self, slot: int, one: Slots, choice: Int32s) -> None:
        """In slots 0, 1, 2, 4, 8, ...: ask an earlier game again, and keep one for next time."""
        if self._sample and slot > self._sample_slot:
            (earlier, answer), self._sample = self._sample, None
            self._consistent = np.array_equal(self.ask(earlier, 0)[1], answer)
            if not self._consistent:
                warn(
                    f"solver {label(self._solver)!r} answered the same game of slot "
                    f"{self._sample_slot} in two ways, so its results depend on the other policies "
                    "in the run, and resuming may fail. Keep no state, and draw from `game.rng`; "
                    "or give it a method learn(game, outcome)"
                )
        if not self._sample or choice.any():
            self._sample, self._sample_slot = (one, choice), slot


def _hearing(slots: Any, row: int) -> tuple[Int32s, Floats]:
    if isinstance(slots, Slots):
        gains = slots.block.gains[row][:, None].copy()
        return np.zeros(gains.shape, np.int32), gains
    sites, gains = hearing(slots.radio, block_row(slots.block, row), one_row(slots.places, row))
    return sites[0], gains[0]
