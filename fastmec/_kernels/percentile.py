"""A percentile of the delays from each slot to the end of a run."""

import numpy as np

from fastmec._kernels.support.arrays import Floats, Int32s, Int64s
from fastmec._kernels.support.jit import kernel


@kernel
def onward_percentiles(
    entries: Int64s, bins: Int64s, requests: Int32s, edges: Floats, share: float, out: Floats
) -> None:
    """Interpolates as `numpy.percentile` does, and gives NaN where no request follows.

    Slot after slot, each has `entries` of `bins` and `requests`. A bin is an index into the
    rising `edges`. Going backwards, the percentile's bin moves little from one slot to the next.
    """
    counts = np.zeros(len(edges), np.int64)
    end, total, at, below = len(bins), 0, 0, 0  # `below` requests lie in the bins before `at`
    for slot in range(len(entries) - 1, -1, -1):
        for entry in range(end - entries[slot], end):
            counts[bins[entry]] += requests[entry]
            total += requests[entry]
            below += requests[entry] * (bins[entry] < at)
        end -= entries[slot]
        if total == 0:
            out[slot] = np.nan
            continue
        place = share * (total - 1)
        rank = int(place)
        while below > rank:
            at -= 1
            below -= counts[at]
        while below + counts[at] <= rank:
            below += counts[at]
            at += 1
        above = at
        if below + counts[at] == rank + 1 < total:
            above += 1
            while counts[above] == 0:
                above += 1
        out[slot] = edges[at] + (place - rank) * (edges[above] - edges[at])
