"""The steps of the solver `optimal` that read or change a game."""

import numpy as np

from fastmec._kernels.costs import CostModel
from fastmec._kernels.games.game import CellGame
from fastmec._kernels.games.interference import log_move, rebuild_channels
from fastmec._kernels.games.slot import enter_players
from fastmec._kernels.optimum.exact import MOST_PLAYERS
from fastmec._kernels.optimum.pricing import BIDDER, LIST, find_groups
from fastmec._kernels.request import Slots
from fastmec._kernels.search import NOBODY
from fastmec._kernels.support.arrays import Bools, Int32s, Int64s, Records
from fastmec._kernels.support.jit import kernel, records

_ALWAYS_SMALL = 14  # players; `exact` is then quick even if all can share a channel


@kernel
def find_small_games(game: CellGame, model: CostModel, slots: Slots, most_members: int) -> Bools:
    """By game, whether `exact` solves it quickly: its groups have this many members at most."""
    state, small = game.state[0], np.zeros(len(slots.rows), np.bool_)
    for index in range(len(small)):
        enter_players(game, model, slots, index)
        if state.players <= (_ALWAYS_SMALL if state.shared else max(_ALWAYS_SMALL, state.channels)):
            small[index] = True
        elif state.players <= MOST_PLAYERS:
            prices, limits = np.zeros(state.players), (MOST_PLAYERS * most_members, most_members)
            bidders, _ = bidders_of(game)
            _, _, _, small[index] = find_groups(bidders, state.noise, prices, 0.0, LIST, limits)
    return small


@kernel
def bidders_of(game: CellGame) -> tuple[Records, Int64s]:
    """The players by falling power, and which player each is."""
    players = np.argsort(-game.power[: game.state[0].players], kind="mergesort")
    bidders = records(len(players), BIDDER)
    for place in range(len(players)):
        bidder, player = bidders[place], game.players[players[place]]
        bidder.power, bidder.weight = player.power, player.weight
        bidder.budget, bidder.reach = player.budget, player.reach
    return bidders, players


@kernel
def adopt(game: CellGame, players: Int64s, channels: Int32s) -> None:
    """Put all the players on these channels, as one move."""
    game.state[0].moves += 1
    for place in range(len(players)):
        game.players[players[place]].channel = channels[place]
    rebuild_channels(game)
    log_move(game, NOBODY, 0)
