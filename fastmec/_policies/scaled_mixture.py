"""`forecast`'s prediction where a slot has few requests for the number of tasks."""

import numpy as np

from fastmec._kernels.caches.forecast import FLAT, FROM_IDLE, PARTS, Mixture
from fastmec._kernels.caches.scaled_forecast import Scaled, expect_scaled, learn_scaled
from fastmec._kernels.support.arrays import Floats, Int32s, Int64s
from fastmec._kernels.world.block import Block
from fastmec._policies.learned_chain import LearnedChain
from fastmec._state import State


class ScaledMixture:
    """Works in the memory of `mixture`. Its checkpoint is that of an unscaled one."""

    def __init__(self, chain: LearnedChain, mixture: Mixture) -> None:
        self._chain, self._scaled = chain, Scaled(mixture, np.ones(PARTS), np.zeros(PARTS))
        self._asked = np.empty(0, np.int32)  # in the latest row
        self.rescale()

    def learn(self, block: Block, row: int) -> None:
        chain, before = self._chain, self._asked if row else _distinct(block.previous)
        self._asked = _distinct(block.requests[row])
        given = self._scaled, block, row, self._asked, before
        chain.buckets = learn_scaled(chain.buckets, chain.sources, *given)

    def expected(self, tasks: Int64s) -> Floats:
        return expect_scaled(self._scaled, tasks)

    def get_state(self) -> State:
        mixture, scales, _ = self._scaled
        return mixture._replace(parts=mixture.parts * scales[:, None])._asdict()

    def rescale(self) -> None:
        """Call it once the chain and the mixture have been restored."""
        (parts, *_), scales, sums = self._scaled
        counted = self._chain.counts_out_of_idle()
        scales[:] = 1
        scales[FLAT], parts[FLAT] = parts[FLAT, 0], 1
        scales[FROM_IDLE] = parts[FROM_IDLE].sum() / max(counted.sum(), 1)
        parts[FROM_IDLE] = counted
        sums[:] = parts[:, 1:].sum(axis=1)


def _distinct(requests: Int32s) -> Int32s:
    """As `np.unique`, in a third of its time."""
    rising, is_new = np.sort(requests), np.ones(len(requests), np.bool_)
    is_new[1:] = rising[1:] != rising[:-1]
    return rising[is_new]
