"""A block of the world's slots, each of which can be played under any caches."""

import numpy as np

from fastmec._kernels.request import Slots
from fastmec._kernels.support.arrays import Bools, Floats, Int64s
from fastmec._kernels.world.block import Block, block_row
from fastmec._kernels.world.places import Places, one_row
from fastmec._solvers.offloader import Offloader


class SlotBlock:
    def __init__(self, block: Block, places: Places) -> None:
        self.block, self.places = block, places
        self.rows: Int64s = np.arange(len(block.requests))
        self._empty_costs: dict[int, Floats] = {}

    def only(self, row: int) -> "SlotBlock":
        return SlotBlock(block_row(self.block, row), one_row(self.places, row))

    def under(self, caches: Bools, rows: Int64s) -> Slots:
        """`caches` is by row, cell and task."""
        return Slots(self.block, self.places, rows, caches)

    def empty_cost(self, offloader: Offloader, row: int) -> float:
        """With nothing cached. It is worked out for the whole block at once."""
        if id(offloader) not in self._empty_costs:
            cells, requests = self.places.counts.shape[1:]
            empty = self.under(np.zeros((1, cells, requests - 1), np.bool_), self.rows)
            self._empty_costs[id(offloader)] = offloader.what_if(empty).totals["cost"]
        return float(self._empty_costs[id(offloader)][row])
