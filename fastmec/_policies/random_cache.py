"""`random`: the floor that any policy which learns must beat."""

from fastmec._kernels.caches.filling import fill_cells
from fastmec._kernels.support.arrays import Bools
from fastmec._kernels.world.block import Block
from fastmec._kernels.world.places import Places
from fastmec._policies.classic import Empty
from fastmec._policies.protocol import Setup, WhatIf, rows_taken


class RandomCache(Empty):
    """Each slot, takes the tasks in a fresh random order, skipping what does not fit."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._rng = setup.rng

    def plan(self, block: Block, places: Places, what_if: WhatIf) -> Bools:
        caches = super().plan(block, places, what_if)
        draws, taken = self._rng.random(caches.shape), rows_taken(block, self._period)
        filled = caches[taken]
        fill_cells(draws[taken], self._sizes, self._capacities, filled)
        caches[taken] = filled
        return caches
