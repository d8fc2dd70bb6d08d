"""Cells that do not interfere, solved one at a time by a search of single cells."""

from collections.abc import Callable

import numpy as np

from fastmec._errors import InputError
from fastmec._kernels.costs import CostModel
from fastmec._kernels.games.game import CellGame
from fastmec._kernels.request import Slots
from fastmec._kernels.search import Choices, all_local
from fastmec._kernels.support.arrays import Int64s
from fastmec._kernels.world.block import Block
from fastmec._kernels.world.places import in_one_cell
from fastmec._world.cost_model import one_site


def search_each_cell(
    search: Callable[..., None], game: CellGame, model: CostModel, slots: Slots, choices: Choices
) -> None:
    """Each cell's search takes far longer than a turn of these loops."""
    for index, row in enumerate(slots.rows):
        one, ends = slots.part(index, index + 1), slots.places.counts[row].sum(axis=1).cumsum()
        by_cell = np.split(np.argsort(slots.places.site[row], kind="stable"), ends)
        whole = choices.searches[index]
        for cell, users in enumerate(by_cell[: one.caches.shape[1]]):
            if not len(users):
                continue
            part = all_local(1, len(users))
            try:
                search(game, *_cell_alone(model, one, cell, users), part)
            except InputError as error:
                raise InputError(f"{error} (in cell {cell})") from None
            choices.channel[index, users] = part.channel[0]
            for name in part.searches.dtype.names:  # Counts add up, and a flag holds if any does.
                whole[name] += part.searches[name][0]


def _cell_alone(model: CostModel, one: Slots, cell: int, users: Int64s) -> tuple[CostModel, Slots]:
    row, phones = one.rows[0], (model.tx_power, model.device_cpu)
    tx_power, device_cpu = (each[users] if len(each) > 1 else each for each in phones)
    requests, counts = one.block.requests[row, users], one.places.counts[row, cell][None]
    block = Block(
        one.first_slot, requests, requests[None], one.block.gains[row, users][None], counts
    )
    cache = one.caches[:, cell : cell + 1].copy()
    extra_cost = one.extra_cost[0, users][None] if len(one.extra_cost) else one.extra_cost
    slots = Slots(block, in_one_cell(counts), np.zeros(1, np.int64), cache, extra_cost)
    alone = one_site(model, cell)._replace(tx_power=tx_power, device_cpu=device_cpu)
    return alone, slots
