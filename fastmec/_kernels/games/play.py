"""Plays many slots' best-response games in one call."""

from fastmec._kernels.games.dynamics import equilibrate
from fastmec._kernels.games.game import Game
from fastmec._kernels.games.interference import clear_channels
from fastmec._kernels.games.slot import Cell, Outcome, Slots, enter_players, settle
from fastmec._kernels.support.jit import kernel


@kernel
def play_games(game: Game, cell: Cell, slots: Slots, outcome: Outcome) -> None:
    for index in range(len(slots.rows)):
        enter_players(game, cell, slots, index)
        settle(game, cell, slots, index, outcome, equilibrate(game))


@kernel
def play_local(game: Game, cell: Cell, slots: Slots, outcome: Outcome) -> None:
    game.state[0].players = 0
    clear_channels(game)
    for index in range(len(slots.rows)):
        settle(game, cell, slots, index, outcome, True)
