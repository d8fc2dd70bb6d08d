"""Each cell's requests in a block, in the order in which an evicting policy is fed them."""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.support.arrays import Int32s, Int64s
from fastmec._kernels.support.jit import lean_kernel
from fastmec._kernels.world.block import Block
from fastmec._kernels.world.places import Places


class Streams(NamedTuple):
    requests: Int32s  # by cell, then row, then user; idle users too
    starts: Int64s  # (cell, row) where each stream begins in `requests`
    ends: Int64s  # (cell, row)


def streams_of(block: Block, places: Places) -> Streams:
    rows, cells = places.counts.shape[:2]
    if cells == 1:
        edges = np.arange(rows + 1)[None] * block.requests.shape[1]
        return Streams(block.requests.ravel(), edges[:, :-1], edges[:, 1:])
    users = places.counts.sum(axis=2, dtype=np.int64).T.ravel()
    starts = (users.cumsum() - users).reshape(cells, rows)
    streams = Streams(np.empty(block.requests.size, np.int32), starts, starts.copy())
    _distribute(block.requests, places.site, streams)
    return streams


@lean_kernel
def _distribute(requests: Int32s, site: Int32s, streams: Streams) -> None:
    for row in range(len(requests)):
        for user in range(requests.shape[1]):
            cell = np.uint32(site[row, user])
            streams.requests[np.uint64(streams.ends[cell, row])] = requests[row, user]
            streams.ends[cell, row] += 1
