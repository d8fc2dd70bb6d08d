"""Where a run's games are played: the engine's one door to every solver."""

from typing import Any

import numpy as np

from fastmec._errors import InputError
from fastmec._kernels.games.exact import MOST_PLAYERS, play_exact
from fastmec._kernels.games.exchange import play_exchange
from fastmec._kernels.games.game import Game, new_game
from fastmec._kernels.games.play import play_games, play_local
from fastmec._kernels.games.regroup import new_table
from fastmec._kernels.games.slot import TERMS, TOTALS, Cell, Outcome, Physics, Slots, fill_terms
from fastmec._kernels.support.jit import records
from fastmec._scenario.model import Scenario
from fastmec._solvers.own_solver import OwnSolver
from fastmec._solvers.protocol import Solver
from fastmec._world.population import Tasks, Users
from fastmec._world.streams import stream_key


class Offloader:
    """Several threads may play at once. `solver` is a built-in's name, or the user's object."""

    def __init__(self, scenario: Scenario, tasks: Tasks, users: Users, solver: str | Solver):
        self._scenario, self._solver = scenario, solver
        self._users = len(users.mean_gain)
        self._cell = Cell(
            terms=records(2 * len(tasks.cycles) + 2, TERMS),
            tx_power=users.tx_power,
            device_cpu=users.device_cpu,
            deadline=scenario.deadline,
            key=stream_key(scenario.seed, "update order"),
        )
        self._physics = Physics(
            scenario.slot_length,
            scenario.bandwidth / scenario.channels,
            scenario.server_cpu,
            scenario.noise_power,
            scenario.energy_coefficient,
        )
        self._spare_games: list[Game] = []
        self.load(tasks)

    def load(self, tasks: Tasks) -> None:
        """Replace the tasks by as many others."""
        self._tasks = tasks
        fill_terms(self._physics, *tasks, self._cell)

    def play(self, slots: Slots, by_user: bool = False) -> Outcome:
        try:
            game = self._spare_games.pop()
        except IndexError:
            game = self.new_game()
        outcome = self.play_in(game, slots, by_user)
        self._spare_games.append(game)
        return outcome

    def new_game(self, logged_moves: int = 0) -> Game:
        game = new_game(self._users, self._scenario.channels, logged_moves)
        state: Any = game.state[0]
        state["noise"] = self._scenario.noise_power
        state["selfish"] = self._solver == "selfish"
        state["random_order"] = self._scenario.update_order == "random"
        return game

    def play_in(self, game: Game, slots: Slots, by_user: bool) -> Outcome:
        shape = (len(slots.rows) if by_user else 0, self._users)
        outcome = Outcome(
            records(len(slots.rows), TOTALS), np.empty(shape, np.int32), np.empty(shape)
        )
        match self._solver:
            case "cooperative" | "selfish":
                play_games(game, self._cell, slots, outcome)
            case "local":
                play_local(game, self._cell, slots, outcome)
            case "exchange":
                play_exchange(game, self._cell, slots, outcome, new_table(), self._scenario.effort)
            case "exact":
                play_exact(game, self._cell, slots, outcome)
                _refuse_unsolved(slots, outcome)
            case str():
                raise AssertionError(f"the solver {self._solver!r} has no kernel")
            case own:
                OwnSolver(self._scenario, self._tasks, self._cell, game).play(own, slots, outcome)
        return outcome


def _refuse_unsolved(slots: Slots, outcome: Outcome) -> None:
    if not outcome.totals["solved"].all():
        index = outcome.totals["solved"].argmin()
        raise InputError(
            f"solver 'exact' takes at most {MOST_PLAYERS} users who could offload, but slot "
            f"{slots.first + slots.rows[index]} has {outcome.totals['players'][index]:,}: "
            "use 'exchange', which comes close at any size"
        )
