"""A slot's delays in 64 bins an octave, listing only the bins in use.

A bin is named by its upper edge, which is at most 1.6% above any delay in it. Edges count from the
slot's length, so a task that takes the whole slot is not rounded.
"""

import numpy as np

from fastmec._kernels.support.arrays import Int32s, Record, Records
from fastmec._kernels.support.jit import inline

ENTRY = np.dtype([("seconds", "f4"), ("requests", "i4")])
_OCTAVES = 128
BINS = 64 * _OCTAVES
_DROPPED_BITS = 52 - 6
_ROUND_UP = 2**_DROPPED_BITS - 2**14  # short of a whole step, so that rounding errors do not count
_FIRST = (1023 - _OCTAVES // 2) * 64


@inline
def count_delays(
    entries: Records,
    totals: Record,
    entry_of_bin: Int32s,
    slot_length: float,
    seconds: float,
    count: int,
) -> None:
    """`entry_of_bin` needs no clearing, as what it says is checked."""
    code = (np.float64(seconds / slot_length).view(np.int64) + _ROUND_UP) >> _DROPPED_BITS
    number = min(max(code - _FIRST, 0), BINS - 1)
    edge = np.float32(np.int64((number + _FIRST) << _DROPPED_BITS).view(np.float64) * slot_length)
    found = entry_of_bin[number]
    if not 0 <= found < totals.delay_bins or entries[totals.first_bin + found].seconds != edge:
        entry_of_bin[number] = found = totals.delay_bins
        totals.delay_bins += 1
        entry = entries[totals.first_bin + found]
        entry.seconds, entry.requests = edge, 0
    entries[totals.first_bin + found].requests += count
