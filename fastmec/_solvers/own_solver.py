"""Plays slots under a user's own solver that does not learn."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from fastmec._errors import InputError, warn
from fastmec._kernels.evaluator.outcome import Outcome, joined
from fastmec._kernels.request import Slots
from fastmec._kernels.support.arrays import Int32s
from fastmec._plugins import label
from fastmec._solvers.given_choices import GivenChoices
from fastmec._solvers.offloader import Offloader
from fastmec._solvers.protocol import Game, Solver


@contextmanager
def blamed(solver: Solver, place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"solver {label(solver)!r}, {place}: {error}") from None
    except Exception as error:
        error.add_note(f"in solver {label(solver)!r}, {place}")
        raise


class OwnOffloader(Offloader):
    """For one thread, which plays the slots in order."""

    def __init__(self, given: GivenChoices, solver: Solver) -> None:
        super().__init__(given.scenario, given.model)
        self.given, self.solver, self._consistent = given, solver, True
        self._sample: tuple[Slots, Int32s] | None = None  # a game to ask again, and its answer

    def play(self, slots: Slots, by_user: bool = False, histogram: bool = False) -> Outcome:
        return self._play_each(slots, by_user, histogram, what_if=False)

    def _play_each(self, slots: Slots, by_user: bool, histogram: bool, what_if: bool) -> Outcome:
        outcomes = []
        for index in range(len(slots.rows)):
            one = slots.part(index, index + 1)
            with blamed(self.solver, f"slot {one.first_slot}"):
                game, choice = self._ask(one, what_if)
                outcomes.append(self.given.settle(one, choice, by_user, histogram))
                if not what_if:
                    self._after(one, game, choice, outcomes[-1])
        return joined(outcomes)

    def _ask(self, one: Slots, what_if: bool = False) -> tuple[Game, Int32s]:
        game = self.given.game(one, what_if)
        idle = game.cycles == 0
        return game, self.given.checked(idle, self.solver.solve(game))

    def _after(self, one: Slots, game: Game, choice: Int32s, outcome: Outcome) -> None:
        """In slots 0, 1, 2, 4, 8, ...: ask an earlier game again, and keep one for next time."""
        slot = one.first_slot
        if slot & (slot - 1) or not self._consistent:
            return
        if self._sample and slot > self._sample[0].first_slot:
            (earlier, answer), self._sample = self._sample, None
            self._consistent = np.array_equal(self._ask(earlier)[1], answer)
            if not self._consistent:
                warn(
                    f"solver {label(self.solver)!r} answered the same game of slot "
                    f"{earlier.first_slot} in two ways, so its results depend on the other "
                    "policies in the run, and resuming may fail. Keep no state, and draw from "
                    "`game.rng`; or give it a method learn(game, outcome)"
                )
        if not self._sample or choice.any():
            self._sample = one, choice
