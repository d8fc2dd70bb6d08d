"""A run of consecutive slots, as the world hands it to policies and solvers."""

from typing import NamedTuple

from fastmec._kernels.support.arrays import Floats, Int32s


class Block(NamedTuple):
    """All policies share its arrays: change nothing."""

    first: int  # the slot of row 0
    previous: Int32s  # (user) the requests of slot first - 1; all idle before slot 0
    requests: Int32s  # (row, user) 0 idle, else task index + 1
    gains: Floats  # (row, user)
    counts: Int32s  # (row, task + 1) users with each request; column 0 counts the idle


def block_row(block: Block, row: int) -> Block:
    first, previous, requests, gains, counts = block
    before, span = requests[row - 1] if row else previous, slice(row, row + 1)
    return Block(int(first + row), before, requests[span], gains[span], counts[span])
