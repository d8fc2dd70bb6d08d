"""Plays slots under any solver, built in or a user's own."""

from fastmec._kernels.games.game import Game, new_game
from fastmec._kernels.games.outcome import Outcome, new_outcome
from fastmec._kernels.games.slot import Slots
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
        self._scenario, self._users = scenario, len(users.mean_gain)
        self.model = cost_model(scenario, tasks, users)
        self._selfish = isinstance(solver, Entry) and solver.selfish
        self._play = (
            built_in(solver.home)
            if isinstance(solver, Entry)
            else OwnSolver(solver, scenario, tasks).play
        )
        self._spare_games: list[Game] = []

    def play(self, slots: Slots, by_user: bool = False) -> Outcome:
        try:
            game = self._spare_games.pop()
        except IndexError:
            game = self.new_game()
        outcome = self.play_in(game, slots, by_user)
        self._spare_games.append(game)
        return outcome

    def new_game(self, logged_moves: int = 0) -> Game:
        scenario = self._scenario
        game = new_game(self._users, scenario.channels, logged_moves)
        state = game.state[0]
        state["noise"], state["effort"] = scenario.noise_power, scenario.effort
        state["selfish"], state["random_order"] = self._selfish, scenario.update_order == "random"
        state["run_key"] = stream_key(scenario.seed, "update order")
        return game

    def play_in(self, game: Game, slots: Slots, by_user: bool) -> Outcome:
        outcome = new_outcome(slots, by_user)
        self._play(game, self.model, slots, outcome)
        return outcome
