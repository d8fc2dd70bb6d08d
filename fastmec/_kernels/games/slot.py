"""From a slot's requests, gains and cache to a game."""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.costs import (
    CostModel,
    is_cached,
    local_cost,
    of_user,
    sinr_needed,
    upload_of,
    weighted,
)
from fastmec._kernels.games.game import TOLERANCE, Game
from fastmec._kernels.games.interference import clear_channels
from fastmec._kernels.support.arrays import Bools, Int32s, Int64s
from fastmec._kernels.support.by_reference import by_reference
from fastmec._kernels.support.draws import random_bits
from fastmec._kernels.support.jit import inline, lean
from fastmec._kernels.support.prefetch import prefetch
from fastmec._kernels.world.block import Block

_LARGE_TABLE = 2**13  # requests whose costs outgrow the processor's nearer caches


@by_reference
class Slots(NamedTuple):
    """A solver's input: game i is row `rows[i]` of the block, under `caches[i]`."""

    block: Block
    rows: Int64s
    caches: Bools  # or just one, for all the games

    def only(self, index: int) -> "Slots":
        cache = min(index, len(self.caches) - 1)
        return Slots(self.block, self.rows[index : index + 1], self.caches[cache : cache + 1])


@inline
def cache_row(slots: Slots, index: int) -> int:
    return min(index, len(slots.caches) - 1)


@lean
def enter_players(game: Game, model: CostModel, slots: Slots, index: int) -> None:
    """Set up game `index`, with everyone local."""
    state, block, row = game.state[0], slots.block, slots.rows[index]
    requests, gains, cache = (
        block.requests[row],
        block.gains[row],
        slots.caches[cache_row(slots, index)],
    )
    state.key = random_bits(state.run_key, block.first + row)
    state.players, state.most_local, state.most_share = 0, 0.0, 0.0
    if len(model.local) > _LARGE_TABLE + 8 * len(requests) and index + 1 < len(slots.rows):
        _prefetch_costs(model, cache, block.requests[slots.rows[index + 1]])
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
def _prefetch_costs(model: CostModel, cache: Bools, requests: Int32s) -> None:
    """A record may end in the next one's cache line."""
    for request in requests:
        for end in range(2):
            prefetch(model.local, request + end)
            prefetch(model.uploads, 2 * request + is_cached(cache, request) + end)


@inline
def describe_player(
    game: Game, model: CostModel, cache: Bools, user: int, request: int, gain: float
) -> None:
    """Describe a user in the first free place. Raising `state.players` keeps it there."""
    state, physics, upload = game.state[0], model.physics[0], upload_of(model, cache, request)
    place, local = state.players, model.local[request]
    player, tx_power = game.players[place], of_user(model.tx_power, user)
    power = tx_power * gain
    player.weight, player.local = weighted(physics, tx_power, 1.0) * upload.airtime, local.cost
    if of_user(model.device_cpu, user) < local.speed:
        player.local = local_cost(physics, local.cycles, of_user(model.device_cpu, user))
    player.local -= physics.delay_weight * upload.remote_seconds
    paying = upload.paying_sinr
    if len(model.tx_power) > 1 or len(model.device_cpu) > 1:
        paying = sinr_needed(player.weight, player.local)
    player.limit = np.inf
    if physics.deadline:
        # The margin keeps a deadline met when someone recomputes it with other rounding.
        player.limit = power / (upload.timely_sinr * (1.0 + TOLERANCE)) - state.noise
    player.user, player.channel, player.stayed_at = user, 0, -1
    player.power = game.power[place] = power
    player.reach = game.reach[place] = min(player.limit, power / paying - state.noise)
    game.may_move[place] = False
    if state.selfish | state.shared:
        game.moves_below[place] = player.reach
    if state.shared:
        demand = game.demands[place]
        demand.airtime, demand.share = upload.airtime, upload.share
        demand.pace = upload.remote_seconds / upload.share if upload.share else 0.0
        state.most_share = max(state.most_share, upload.share)
    state.most_local = max(state.most_local, player.local)
