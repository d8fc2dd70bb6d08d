"""The distribution of delay over a sweep's seeds, from the quantiles that each run keeps."""

import numpy as np

from fastmec._analysis.intervals import Interval, interval
from fastmec._analysis.means import why_absent
from fastmec._analysis.sweep_summary import slots_text
from fastmec._errors import InputError, called
from fastmec._kernels.support.arrays import Floats
from fastmec._storage.sweep_table import DONE, PARTS, PERCENTS, QUANTILES, SweepTable, part_starts


def delay_quantiles(table: SweepTable, from_slot: int) -> tuple[Floats, str]:
    """By (point, seed, policy, percent), and the slots that they cover.

    Those begin with each run's first part that has no slot before `from_slot`.
    """
    if QUANTILES not in table.arrays:
        raise InputError(why_absent(QUANTILES, table.setting))
    starts, done = part_starts(table.arrays["slots_done"]), table.arrays["status"] == DONE
    parts = np.where(done, np.sum(starts < from_slot, axis=-1), 0)
    if parts.max() == PARTS:
        latest = starts[done][:, -1].min()
        raise InputError(
            f"{called('from_slot')} is {from_slot}, but a distribution can start by {latest}"
        )
    runs = *np.indices(parts.shape), parts
    firsts = np.unique(starts[runs][done])
    slots = slots_text(table, firsts[0] if firsts.size else from_slot)
    later = f", some from slot {firsts[-1]}" if firsts.size > 1 else ""
    return table.arrays[QUANTILES][runs], slots + later


def mean_distribution(quantiles: Floats) -> tuple[Floats, Interval]:
    """From (seed, percent): delays in rising order, and the percentage done within each."""
    known = quantiles[~np.isnan(quantiles[:, 0])]
    seconds, percents = np.unique(known), np.insert(PERCENTS, 0, 0)
    shares = [percents[np.searchsorted(each, seconds, "right")] for each in known]
    mean, low, high = interval(np.reshape(shares, (len(known), len(seconds))), axis=0)
    return seconds, Interval(mean, low.clip(0, 100), high.clip(0, 100))
