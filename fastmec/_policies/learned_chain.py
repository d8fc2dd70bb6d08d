"""The request chain as counted so far, which `lmp` and `forecast` both keep."""

import numpy as np

from fastmec._kernels.caches.transitions import COUNT, PAIR, Sources, rehash
from fastmec._kernels.support.arrays import Int64s
from fastmec._state import State

# Up to this many buckets, the table starts with one for every possible pair.
_MOST_BUCKETS_AT_START = 2**16


class LearnedChain:
    """Kernels take `buckets` and `sources`, and return the `buckets` to keep."""

    def __init__(self, tasks: int) -> None:
        self.sources = Sources(
            first_bucket=np.empty(tasks + 1, np.int64),
            departures=np.zeros(tasks + 1, np.int64),
            pairs=np.zeros(1, np.int64),
        )
        self._fill(np.empty((0, 2), np.int64))

    def get_state(self) -> State:
        used = self.buckets[self.buckets[:, PAIR] >= 0][:, [PAIR, COUNT]]
        return {
            "transitions": used[np.argsort(used[:, PAIR])],
            "departures": self.sources.departures.copy(),
        }

    def set_state(self, state: State) -> None:
        self._fill(np.array(state["transitions"], np.int64, order="C"))
        self.sources.departures[:] = state["departures"]

    def _fill(self, entries: Int64s) -> None:
        possible = self.sources.departures.size**2
        wanted = max(min(possible, _MOST_BUCKETS_AT_START), 2 * len(entries))
        self.buckets = rehash(entries, self.sources, 1 << (wanted - 1).bit_length())
