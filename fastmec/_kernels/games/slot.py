"""From a slot's requests, gains and cache to a game."""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.costs import CostModel, paying_sinr, upload_of
from fastmec._kernels.games.game import TOLERANCE, Game
from fastmec._kernels.games.interference import clear_channels
from fastmec._kernels.support.arrays import Bools, Int64s
from fastmec._kernels.support.draws import random_bits
from fastmec._kernels.support.jit import inline, lean
from fastmec._kernels.world.block import Block


class Slots(NamedTuple):
    """A solver's input: game i is row `rows[i]` of the block, under `caches[i]`."""

    block: Block
    rows: Int64s
    caches: Bools


@lean
def enter_players(game: Game, model: CostModel, slots: Slots, index: int) -> None:
    """Set up game `index`, with everyone local."""
    state, block, row = game.state[0], slots.block, slots.rows[index]
    requests, gains, cache = block.requests[row], block.gains[row], slots.caches[index]
    state.key = random_bits(state.run_key, block.first + row)
    state.players, state.most_local = 0, 0.0
    for first in range(0, len(requests), 1024):
        # Listing without a branch is faster than mispredicting; a short list stays in cache.
        start = listed = state.players
        for user in range(first, min(first + 1024, len(requests))):
            game.players[np.uint64(listed)].user = user
            listed += gains[np.uint64(user)] > upload_of(model, cache, requests[user]).least_gain
        for position in range(start, listed):
            user = game.players[position].user
            describe_player(game, model, cache, user, requests[user], gains[user])
            state.players += game.reach[state.players] > 0.0
    clear_channels(game)


@inline
def describe_player(
    game: Game, model: CostModel, cache: Bools, user: int, request: int, gain: float
) -> None:
    """Describe a user in the first free place. Raising `state.players` keeps it there."""
    state, upload = game.state[0], upload_of(model, cache, request)
    place = state.players
    player, same_power = game.players[place], len(model.tx_power) == 1
    tx_power = model.tx_power[0 if same_power else user]
    power = tx_power * gain
    player.weight, player.local = tx_power * upload.airtime, model.local[request].cost
    paying = upload.paying_sinr if same_power else paying_sinr(player.weight, player.local)
    player.limit = np.inf
    if model.physics[0].deadline:
        # The margin keeps a deadline met when someone recomputes it with other rounding.
        player.limit = power / (upload.timely_sinr * (1.0 + TOLERANCE)) - state.noise
    player.user, player.channel, player.stayed_at = user, 0, -1
    player.power = game.power[place] = power
    player.reach = game.reach[place] = min(player.limit, power / paying - state.noise)
    game.may_move[place] = False
    if state.selfish:
        game.moves_below[place] = player.reach
    state.most_local = max(state.most_local, player.local)
