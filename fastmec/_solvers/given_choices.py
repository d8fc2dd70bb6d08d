"""Shows a slot to a solver or an agent in Python, checks its choices, and has them evaluated."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fastmec._destinations import PHONE
from fastmec._errors import InputError, unknown
from fastmec._kernels.costs import CostModel
from fastmec._kernels.evaluator.move_costs import move_costs
from fastmec._kernels.evaluator.outcome import Outcome
from fastmec._kernels.evaluator.totals import evaluate
from fastmec._kernels.evaluator.turning_away import turn_away
from fastmec._kernels.request import Slots
from fastmec._kernels.search import Choices, all_local
from fastmec._kernels.support.arrays import Bools, Floats, Int32s
from fastmec._kernels.user_figures import FIGURES, describe_users
from fastmec._kernels.world.block import block_row
from fastmec._kernels.world.places import one_row
from fastmec._plugins import as_numbers
from fastmec._scenario.model import Scenario
from fastmec._solvers.built_in import BuiltInOffloader
from fastmec._solvers.offload_arguments import checked_extra_cost
from fastmec._solvers.protocol import Game
from fastmec._solvers.registry import BUILT_IN, check_cells, solver_recipe
from fastmec._world.radio import hearing
from fastmec._world.streams import generator


@dataclass(frozen=True)
class GivenChoices:
    """Each method's `one` is a single game."""

    scenario: Scenario
    model: CostModel
    software_bytes: Floats
    _built_in: dict[str, BuiltInOffloader] = field(default_factory=dict)  # for `Game.solve`

    def game(self, one: Slots, what_if: bool = False) -> Game:
        row, shown = one.rows[0], _with_every_cell(one, len(self.model.sites))
        figures, cached, server = describe_users(self.model, shown, self.software_bytes)
        by_user = dict(zip(FIGURES.split(), figures, strict=True))
        idle, allowed = by_user["cycles"] == 0, by_user.pop("allowed")
        requests, cache = shown.block.requests[shown.rows[0]], shown.caches[0]
        if not one.block.counts.shape[1]:  # In `offload`, each user has a task of its own.
            requests, cache = np.where(idle, 0, np.arange(1, len(idle) + 1)), cached[None]
        return Game(
            scenario=self.scenario,
            slot=one.first_slot,
            rng=generator(self.scenario.seed, f"solver in slot {one.first_slot}"),
            gain=one.block.gains[row].copy(),
            cached=cached,
            requests=requests.astype(np.int32),
            cache=(cache if len(cache) > 1 else cache[0]).copy(),
            what_if=what_if,
            server=server,
            extra_cost=one.extra_cost[0].copy() if len(one.extra_cost) else np.zeros(len(idle)),
            _solve=lambda name, extra_cost: self._solve(one, name, extra_cost),
            _move_costs=lambda given: self._move_costs(shown, self.checked(idle, given), allowed),
            _figures=lambda given: self._figures(one, self.checked(idle, given), allowed),
            _hearing=lambda: hearing(block_row(one.block, row), one_row(one.places, row)),
            _source=(self, shown),
            **by_user,
        )

    def checked(self, idle: Bools, given: ArrayLike) -> Int32s:
        users, channels = len(idle), self.scenario.channels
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

    def settle(self, one: Slots, choice: Int32s, by_user: bool, histogram: bool) -> Outcome:
        """Late uploads are an error or rejected, as `on_late` says."""
        choices = _as_choices(choice)
        if self.scenario.on_late == "local":
            turn_away(self.model, one, choices)
            return evaluate(self.model, one, choices, by_user, histogram)
        outcome = evaluate(self.model, one, choices, by_user, histogram)
        if outcome.totals["late"][0]:
            advice = 'set on_late = "local" to have such uploads run locally instead'
            self._refuse_late(self.game(one), choice, advice)
        return outcome

    def accepted(self, one: Slots, choice: Int32s) -> Int32s:
        """The choices that are left when late uploads have been rejected."""
        turn_away(self.model, one, choices := _as_choices(choice))
        return choices.channel[0]

    def _figures(self, one: Slots, choice: Int32s, allowed: Floats) -> tuple[Floats, Floats]:
        """By user: joules, infinite for an upload that is not allowed; and seconds."""
        outcome = evaluate(self.model, one, _as_choices(choice), by_user=True)
        energy, delay = outcome.energy[0], outcome.delay[0]
        energy[(delay > allowed) & (choice > 0)] = np.inf
        return energy, delay

    def _move_costs(self, one: Slots, choice: Int32s, allowed: Floats) -> Floats:
        if np.isinf(self._figures(one, choice, allowed)[0]).any():
            self._refuse_late(self.game(one), choice, "move_costs starts from allowed choices")
        return move_costs(self.model, one, choice)

    def _solve(self, one: Slots, name: str, given: ArrayLike | None) -> Int32s:
        users = one.block.requests.shape[1]
        if not isinstance(name, str) or name not in BUILT_IN:
            raise unknown("built-in solver", str(name), BUILT_IN)
        if name not in self._built_in:
            if len(self.model.sites) > 1:
                check_cells(solver_recipe(self.scenario, name), self.scenario)
            self._built_in[name] = BuiltInOffloader(
                self.scenario, self.model, BUILT_IN[name], users
            )
        if given is not None:
            one = one._replace(extra_cost=checked_extra_cost(given, (1, users)))
        return self._built_in[name].choose(one).channel[0]

    def _refuse_late(self, game: Game, choice: Int32s, advice: str) -> None:
        scenario, late = self.scenario, np.isinf(game.energy(choice))
        if not late.any():
            return
        user, fault = late.argmax(), "has no gain"
        if scenario.on_miss == "local" and not game.cached[user]:
            fault = 'has a task that is not cached, which on_miss = "local" keeps local, but is'
        elif game.server[user] == PHONE:
            fault = "is at a bare base station, with no neighbour that holds its task, but is"
        elif scenario.deadline:
            fault = f"misses the {game.deadline[user]:g} s deadline"
        raise InputError(f"user {user} {fault} on channel {choice[user]}; {advice}")


def _as_choices(choice: Int32s) -> Choices:
    choices = all_local(1, len(choice))
    choices.channel[0] = choice
    return choices


def _with_every_cell(one: Slots, cells: int) -> Slots:
    """A trial may leave out the later cells. They are shown with empty caches and idle users."""
    tried, row = one.caches.shape[1], one.rows[0]
    if tried == cells:
        return one
    block, places = block_row(one.block, row), one_row(one.places, row)
    block = block._replace(requests=np.where(places.site < tried, block.requests, 0))
    caches = np.pad(one.caches, [(0, 0), (0, cells - tried), (0, 0)])
    return Slots(block, places, np.zeros(1, np.int64), caches)
