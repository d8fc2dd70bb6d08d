"""`random`: the floor that any policy which learns must beat."""

from fastmec._kernels.caches.ranking import fill_rows
from fastmec._kernels.support.arrays import Bools
from fastmec._kernels.world.block import Block
from fastmec._policies.classic import Empty
from fastmec._policies.protocol import Setup, WhatIf


class RandomCache(Empty):
    """Each slot, takes the tasks in a fresh random order, skipping what does not fit."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._rng = setup.rng

    def plan(self, block: Block, what_if: WhatIf) -> Bools:
        caches = super().plan(block, what_if)
        fill_rows(self._rng.random(caches.shape), self._sizes, self._capacity, caches)
        return caches
