"""Plays slots under any solver, built in or a user's own."""

from collections.abc import Callable
from functools import partial
from math import inf
from typing import Any

import numpy as np

from fastmec._kernels.costs import CostModel
from fastmec._kernels.games.game import FEW_CHANNELS, TOLERANCE, PlainGame, new_game
from fastmec._kernels.games.slot import Slots
from fastmec._kernels.support.arrays import Bools, Int64s, Record, Records
from fastmec._kernels.support.fixed_types import with_fixed_types
from fastmec._kernels.totals import Outcome, new_outcome
from fastmec._kernels.world.block import Block
from fastmec._kernels.world.places import Places
from fastmec._plugins import built_in
from fastmec._scenario.model import Scenario
from fastmec._solvers.own_solver import OwnSolver
from fastmec._solvers.protocol import Solver
from fastmec._solvers.registry import Entry
from fastmec._world.cost_model import cost_model
from fastmec._world.population import Tasks, Users
from fastmec._world.sites import Sites
from fastmec._world.streams import stream_key

Play = Callable[[Any, CostModel, Any, Outcome], None]  # (game, model, slots, outcome)
_CROWDED_USERS, _CROWDED_SINR = 300, 1 / 64


class Offloader:
    """For one cell. With a built-in solver, several threads may play at once."""

    def __init__(
        self,
        scenario: Scenario,
        tasks: Tasks,
        users: Users,
        solver: Entry | Solver,
        sites: Sites | None = None,
    ) -> None:
        self.scenario, self.tasks, self._users = scenario, tasks, len(users.mean_gain)
        self.model, self.threads = cost_model(scenario, tasks, users, sites), 1
        # Only for the solver with a crowded form, the default: each other would compile twice.
        self._plain = isinstance(solver, Entry) and bool(solver.crowded) and _is_plain(scenario)
        self._play = (
            self._built_in(solver)
            if isinstance(solver, Entry)
            else OwnSolver(solver, scenario, tasks).play
        )
        self._spare_games: list[Any] = []

    def slots(self, block: Block, places: Places, rows: Int64s, caches: Bools) -> Any:
        """What `play` takes."""
        return Slots(block, rows, caches)

    def play(
        self,
        slots: Any,
        by_user: bool = False,
        histogram: bool = False,
        model: CostModel | None = None,
    ) -> Outcome:
        try:
            game = self._spare_games.pop()
        except IndexError:
            game = self.new_game()
        outcome = new_outcome(len(slots.rows), slots.block.requests.shape[1], by_user, histogram)
        self._play(game, model or self.model, slots, outcome)
        self._spare_games.append(game)
        return outcome

    what_if = play  # only a solver that learns tells the two apart

    def new_game(self, logged_moves: int = 0) -> Any:
        scenario, shared = self.scenario, self.scenario.server_sharing != "none"
        game = new_game(self._users, len(self.model.local), scenario.channels, shared, logged_moves)
        self._set_rules(game.state[0])
        return PlainGame._make(game) if self._plain else game

    def moves(self, one: Slots, count: int) -> Records:
        """The first moves of one game."""
        game = self.new_game(logged_moves=count)
        if count:
            self._play(game, self.model, one, new_outcome(1, self._users, by_user=False))
        return game.log

    def _built_in(self, solver: Entry) -> Play:
        play: Play = built_in(solver.home)
        if self.scenario.cells == 1:
            play = with_fixed_types(play)
        if self._plain and self._users >= _CROWDED_USERS:
            play = partial(_by_crowding, play, built_in(solver.crowded))
        settings = [getattr(self.scenario, key) for key in solver.keys]
        return partial(play, *settings) if settings else play

    def _set_rules(self, state: Record) -> None:
        scenario = self.scenario
        state["noise"], state["effort"] = scenario.noise_power, scenario.effort
        state["random_order"] = scenario.update_order == "random"
        state["delay_weight"] = scenario.delay_weight
        allowed = scenario.slot_length * (1 - TOLERANCE)
        state["seconds_allowed"] = allowed if scenario.deadline else inf
        state["run_key"] = stream_key(scenario.seed, "update order")


def _is_plain(scenario: Scenario) -> bool:
    unshared = scenario.cells == 1 and scenario.server_sharing == "none"
    return unshared and scenario.channels <= FEW_CHANNELS


def _by_crowding(
    usual: Play, crowded: Play, game: Any, model: CostModel, slots: Any, outcome: Outcome
) -> None:
    """A channel holds about as many as one over the SINR that they need. Both move alike."""
    cached = model.uploads[1::2]
    cached = cached[:: 1 + len(cached) // 1000]
    needed = cached["paying_sinr"]
    if model.physics["deadline"][0]:
        needed = np.maximum(needed, cached["timely_sinr"])
    (crowded if needed.min() < _CROWDED_SINR else usual)(game, model, slots, outcome)
