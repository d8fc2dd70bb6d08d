"""Who serves whom."""

import numpy as np

from fastmec._kernels.support.arrays import Int32s
from fastmec._kernels.support.jit import kernel


@kernel
def count_forwarded(site: Int32s, ran_at: Int32s, neighbours: Int32s) -> Int32s:
    """(row, cell, neighbour) the tasks sent there, from two arrays by row and user."""
    counts = np.zeros((len(site), *neighbours.shape), np.int32)
    for row in range(len(site) if neighbours.size else 0):
        for user, server in enumerate(ran_at[row]):
            cell = site[row, user]
            if server >= 0 and server != cell:
                for rank, neighbour in enumerate(neighbours[cell]):
                    counts[row, cell, rank] += neighbour == server
    return counts
