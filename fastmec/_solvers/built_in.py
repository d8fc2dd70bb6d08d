"""Plays slots under a built-in solver: its search, and then the evaluator."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from fastmec._kernels.costs import CostModel
from fastmec._kernels.evaluator.outcome import Outcome, joined
from fastmec._kernels.evaluator.totals import evaluate
from fastmec._kernels.evaluator.turning_away import turn_away
from fastmec._kernels.games.game import FEW_CHANNELS, new_cell_game
from fastmec._kernels.network.game import new_network_game
from fastmec._kernels.request import Slots
from fastmec._kernels.search import AnyGame, Choices, all_local
from fastmec._kernels.support.arrays import Records
from fastmec._plugins import built_in
from fastmec._scenario.model import Scenario
from fastmec._solvers.cell_by_cell import search_each_cell
from fastmec._solvers.offloader import Offloader
from fastmec._solvers.registry import SolverEntry
from fastmec._world.streams import stream_key

Search = Callable[[AnyGame, CostModel, Slots, Choices], None]
_CROWDED_USERS, _CROWDED_SINR = 300, 1 / 64
_REQUESTS_WORTH_A_THREAD = 5000


class BuiltInOffloader(Offloader):
    """Slots are independent once their caches are known, so several threads may play at once."""

    def __init__(self, scenario: Scenario, model: CostModel, solver: SolverEntry, users: int):
        super().__init__(scenario, model)
        self._solver, self._users = solver, users
        self._heard = min(scenario.heard_by, len(model.sites))
        self._spare_games: list[AnyGame] = []
        apart = solver.searches and self._heard == 1 and not model.neighbours.size
        self._in_network = len(model.sites) > 1 and not apart
        simple = self._simple = len(model.sites) == 1 and _is_simple(scenario, solver)
        self._search: Search = built_in(solver.network if self._in_network else solver.home)
        if len(model.sites) > 1 and apart:
            self._search = partial(search_each_cell, self._search)
        elif solver.crowded and users >= _CROWDED_USERS and simple:
            self._search = partial(_by_crowding, self._search, built_in(solver.crowded))

    def play(self, slots: Slots, by_user: bool = False, histogram: bool = False) -> Outcome:
        def play_part(part: Slots) -> Outcome:
            return evaluate(self.model, part, self.choose(part), by_user, histogram)

        games = len(slots.rows)
        parts = min(self.threads, games, games * self._users // _REQUESTS_WORTH_A_THREAD)
        if parts < 2:
            return play_part(slots)
        cuts = np.arange(parts + 1) * games // parts
        with ThreadPoolExecutor(parts, thread_name_prefix="fastmec") as pool:
            return joined(list(pool.map(play_part, map(slots.part, cuts[:-1], cuts[1:]))))

    def choose(self, slots: Slots) -> Choices:
        try:
            game = self._spare_games.pop()
        except IndexError:
            game = self.new_game()
        choices = all_local(len(slots.rows), slots.block.requests.shape[1])
        self._search(game, self.model, slots, choices)
        self._spare_games.append(game)
        if self._solver.may_be_late:
            turn_away(self.model, slots, choices)
        return choices

    def moves(self, one: Slots, count: int) -> Records:
        """The first moves of one cell's game."""
        game = self.new_game(logged_moves=count)
        self._search(game, self.model, one, all_local(1, self._users))
        return game.log

    def new_game(self, logged_moves: int = 0) -> AnyGame:
        scenario, users, channels = self.scenario, self._users, self.scenario.channels
        game: AnyGame
        if self._in_network:
            game = new_network_game(users, channels, len(self.model.sites), self._heard)
        else:
            game = new_cell_game(users, channels, scenario.server_sharing != "none", logged_moves)
            game.state["simple"] = self._simple
        state = game.state[0]
        state["noise"], state["effort"] = scenario.noise_power, scenario.effort
        state["delay_weight"], state["selfish"] = scenario.delay_weight, self._solver.selfish
        state["random_order"] = scenario.update_order == "random"
        state["run_key"] = stream_key(scenario.seed, "update order")
        return game


def _is_simple(scenario: Scenario, solver: SolverEntry) -> bool:
    few_channels = scenario.channels <= FEW_CHANNELS
    return few_channels and scenario.server_sharing == "none" and not solver.selfish


def _by_crowding(
    usual: Search, crowded: Search, game: AnyGame, model: CostModel, slots: Slots, choices: Choices
) -> None:
    """A channel holds about as many as one over the SINR that they need. Both move alike."""
    cached = model.uploads[1::2]
    cached = cached[:: 1 + len(cached) // 1000]
    needed = cached["paying_sinr"]
    if model.physics["deadline"][0]:
        needed = np.maximum(needed, cached["timely_sinr"])
    (crowded if needed.min() < _CROWDED_SINR else usual)(game, model, slots, choices)
