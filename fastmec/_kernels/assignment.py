"""The solvers that assign channels without a search: `local`, `offload-all` and `random`."""

import numpy as np

from fastmec._kernels.costs import CostModel
from fastmec._kernels.request import Slots, may_upload, site_of
from fastmec._kernels.search import AnyGame, Choices
from fastmec._kernels.support.arrays import Int32s
from fastmec._kernels.support.draws import random_bits, uniform
from fastmec._kernels.support.jit import kernel


def stay_local(game: AnyGame, model: CostModel, slots: Slots, choices: Choices) -> None:
    """Choices begin with everyone local."""


def offload_all(game: AnyGame, model: CostModel, slots: Slots, choices: Choices) -> None:
    _assign_in_turn(model, slots, choices.channel)


def choose_at_random(game: AnyGame, model: CostModel, slots: Slots, choices: Choices) -> None:
    _draw_options(game.state[0]["run_key"], model, slots, choices.channel)


@kernel
def _assign_in_turn(model: CostModel, slots: Slots, channel: Int32s) -> None:
    """Each cell deals its own users out to the channels."""
    for index in range(len(channel)):
        assigned = np.zeros(len(model.sites), np.int64)
        for user in range(channel.shape[1]):
            if may_upload(model, slots, index, user):
                site = site_of(slots, index, user)
                channel[index, user] = assigned[site] % model.physics[0].channels + 1
                assigned[site] += 1


@kernel
def _draw_options(run_key: np.uint64, model: CostModel, slots: Slots, channel: Int32s) -> None:
    """Each user has a draw of its own, so the cache and the other users do not change it."""
    channels = model.physics[0].channels
    for index in range(len(channel)):
        key = random_bits(run_key, slots.block.first + slots.rows[index])
        for user in range(channel.shape[1]):
            if may_upload(model, slots, index, user):
                channel[index, user] = min(int(uniform(key, user) * (channels + 1)), channels)
