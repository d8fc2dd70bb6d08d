"""The step between the cache that a policy wants and the cache that the server holds."""

import numpy as np

from fastmec._kernels.support.arrays import Bools, Int64s


class Cache:
    def __init__(self, sizes: Int64s) -> None:
        self._sizes, self.held = sizes, np.zeros(len(sizes), np.bool_)

    def load(self, wanted: Bools) -> tuple[Bools, Int64s]:
        """For consecutive slots: what is held in each, and the bytes fetched for it."""
        loaded = wanted & ~np.concatenate([self.held[None], wanted[:-1]])
        self.held = wanted[-1].copy()
        return wanted, np.einsum("st,t->s", loaded, self._sizes)
