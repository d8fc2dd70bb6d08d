"""Turning any 0/1 wish into a cache that fits."""

from fastmec._kernels.support.arrays import Bools, Floats, Int64s
from fastmec._kernels.support.jit import kernel


@kernel
def trim(wished: Floats, sizes: Int64s, room: int, chosen: Bools) -> int:
    """Take the wished tasks by rising index, skipping what does not fit.

    Returns the number skipped, or -1 if `wished` holds anything but 0 and 1.
    """
    skipped, valid = 0, True
    for task in range(sizes.size):
        valid &= (wished[task] == 0) | (wished[task] == 1)
        wanted, fits = wished[task] == 1, sizes[task] <= room
        chosen[task] = wanted & fits
        room -= sizes[task] * (wanted & fits)
        skipped += wanted & (not fits)
    return skipped if valid else -1
