"""The solvers `offload-all` and `random`, which assign channels and reject late uploads."""

import numpy as np

from fastmec._kernels.costs import CostModel, upload_of
from fastmec._kernels.games.game import Game
from fastmec._kernels.games.given_choices import assess
from fastmec._kernels.games.outcome import Outcome
from fastmec._kernels.games.slot import Slots, cache_row
from fastmec._kernels.support.arrays import Int32s
from fastmec._kernels.support.draws import random_bits, uniform
from fastmec._kernels.support.jit import inline, kernel


@kernel
def play_offload_all(game: Game, model: CostModel, slots: Slots, outcome: Outcome) -> None:
    choice, channels = np.empty(slots.block.requests.shape[1], np.int32), len(game.channels) - 1
    for index in range(len(slots.rows)):
        assigned = 0
        for user in range(len(choice)):
            may = _may_upload(model, slots, index, user)
            choice[user] = may * (assigned % channels + 1)
            assigned += may
        assess(game, model, slots, index, outcome, choice, True)


@kernel
def play_random(
    channels: int, game: Game, model: CostModel, slots: Slots, outcome: Outcome
) -> None:
    users = slots.block.requests.shape[1]
    drawn, choice = np.empty(users, np.int32), np.empty(users, np.int32)
    for index in range(len(slots.rows)):
        draw_options(game.state[0].run_key, slots.block.first + slots.rows[index], channels, drawn)
        for user in range(users):
            drawn[user] *= _may_upload(model, slots, index, user)
        renumber(drawn, choice)
        assess(game, model, slots, index, outcome, choice, True)
        for user in range(outcome.choice.shape[1]):
            outcome.choice[index, user] = drawn[user] * (outcome.choice[index, user] > 0)


@inline
def draw_options(run_key: np.uint64, slot: int, channels: int, drawn: Int32s) -> None:
    """Each user has a draw of its own, so the cache and the other users do not change it."""
    key = random_bits(run_key, slot)
    for user in range(len(drawn)):
        drawn[user] = min(int(uniform(key, user) * (channels + 1)), channels)


@inline
def _may_upload(model: CostModel, slots: Slots, index: int, user: int) -> bool:
    """Not the idle, nor those whom `on_miss` keeps local."""
    request = slots.block.requests[slots.rows[index], user]
    return upload_of(model, slots.caches[cache_row(slots, index)], request).airtime < np.inf


@kernel
def renumber(drawn: Int32s, choice: Int32s) -> None:
    """From 1 as they first occur, since a game has no more channels than uploads."""
    first_users, used = np.full(2 * len(drawn), -1, np.int32), 0  # a hash table, by channel
    for user in range(len(drawn)):
        place = drawn[user] % len(first_users)
        while first_users[place] >= 0 and drawn[first_users[place]] != drawn[user]:
            place = (place + 1) % len(first_users)
        if first_users[place] < 0:
            first_users[place] = user
            used += drawn[user] > 0
            choice[user] = used * (drawn[user] > 0)
        choice[user] = choice[first_users[place]]
