"""Plays slots under any solver, built in or a user's own."""

from collections.abc import Callable
from functools import partial
from math import inf

from fastmec._kernels.games.game import TOLERANCE, Game, new_game
from fastmec._kernels.games.slot import Slots
from fastmec._kernels.support.arrays import Records
from fastmec._kernels.totals import Outcome, new_outcome
from fastmec._plugins import built_in
from fastmec._scenario.model import Scenario
from fastmec._solvers.own_solver import OwnSolver
from fastmec._solvers.protocol import Solver
from fastmec._solvers.registry import Entry
from fastmec._world.cost_model import cost_model
from fastmec._world.population import Tasks, Users
from fastmec._world.streams import stream_key


class Offloader:
    """With a built-in solver, several threads may play at once."""

    def __init__(self, scenario: Scenario, tasks: Tasks, users: Users, solver: Entry | Solver):
        self.scenario, self.tasks, self._users = scenario, tasks, len(users.mean_gain)
        self.model = cost_model(scenario, tasks, users)
        self._play: Callable[..., None]
        if isinstance(solver, Entry):
            self._play = built_in(solver.home)
            if solver.keys:
                self._play = partial(self._play, *(getattr(scenario, key) for key in solver.keys))
        else:
            self._play = OwnSolver(solver, scenario, tasks).play
        self._spare_games: list[Game] = []

    def play(self, slots: Slots, by_user: bool = False, histogram: bool = False) -> Outcome:
        try:
            game = self._spare_games.pop()
        except IndexError:
            game = self.new_game()
        outcome = new_outcome(len(slots.rows), slots.block.requests.shape[1], by_user, histogram)
        self._play(game, self.model, slots, outcome)
        self._spare_games.append(game)
        return outcome

    what_if = play  # only a solver that learns tells the two apart

    def new_game(self, logged_moves: int = 0) -> Game:
        scenario = self.scenario
        game = new_game(
            self._users,
            len(self.model.local),
            scenario.channels,
            scenario.server_sharing != "none",
            logged_moves,
        )
        state = game.state[0]
        state["noise"], state["effort"] = scenario.noise_power, scenario.effort
        state["random_order"] = scenario.update_order == "random"
        state["delay_weight"] = scenario.delay_weight
        state["seconds_allowed"] = (
            scenario.slot_length * (1 - TOLERANCE) if scenario.deadline else inf
        )
        state["run_key"] = stream_key(scenario.seed, "update order")
        return game

    def moves(self, one: Slots, count: int) -> Records:
        """The first moves of one game."""
        game = self.new_game(logged_moves=count)
        if count:
            self._play(
                game,
                self.model,
                one,
                new_outcome(len(one.rows), one.block.requests.shape[1], by_user=False),
            )
        return game.log
