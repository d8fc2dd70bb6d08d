"""`lmp`, the paper's "local most popular" baseline."""

from fastmec._kernels.caches.transitions import run_lmp
from fastmec._kernels.support.arrays import Bools
from fastmec._kernels.world.block import Block
from fastmec._kernels.world.places import Places
from fastmec._policies.classic import Empty
from fastmec._policies.learned_chain import LearnedChain
from fastmec._policies.protocol import Setup, WhatIf, rows_taken
from fastmec._state import State


class Lmp(Empty):
    """Fills the cache by expected requests in the next slot, skipping what does not fit."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._chain = LearnedChain(self._sizes.size)

    def plan(self, block: Block, places: Places, what_if: WhatIf) -> Bools:
        caches, chain = super().plan(block, places, what_if), self._chain
        chain.buckets = run_lmp(
            chain.buckets,
            chain.sources,
            block,
            places.counts,
            self._sizes,
            self._capacities,
            rows_taken(block, self._period),
            caches,
        )
        return caches

    def get_state(self) -> State:
        return self._chain.get_state()

    def set_state(self, state: State) -> None:
        self._chain.set_state(state)
