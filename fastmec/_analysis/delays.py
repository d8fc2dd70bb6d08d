"""Percentiles of delay over requests, from the histograms of single slots."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from fastmec._kernels.support.arrays import Floats, Int64s
from fastmec._storage.histogram import Entries
from fastmec._storage.ragged import offsets
from fastmec._storage.sweep_table import PARTS, PERCENTS, part_starts

# The rest of a float32 tells edges 0.1% apart, and indexes a short table.
_DROPPED_BITS = 13


def joined(pieces: Iterable[Entries]) -> Entries:
    """One histogram, with each bin once and in rising order."""
    merged = [_merged(piece) for piece in pieces if len(piece.seconds)]
    if not merged:
        return Entries(np.empty(0, np.float32), np.empty(0))
    return _merged(Entries(*map(np.concatenate, zip(*merged, strict=True))))


def percentile(histogram: Entries, slot_length: float, percent: int) -> float:
    """Of a `joined` histogram, interpolated as by `numpy.percentile`. NaN with no request."""
    seconds, requests = histogram
    if not len(seconds):
        return np.nan
    reached = np.cumsum(requests)
    rank = percent / 100 * (reached[-1] - 1)
    ranks = [np.floor(rank), np.ceil(rank)]
    low, high = _widened(seconds, slot_length)[np.searchsorted(reached, ranks, "right")]
    return float(low + (rank - ranks[0]) * (high - low))


def percentile_from_each_slot(
    counts: np.ndarray, entries: Entries, slot_length: float, percent: int
) -> Floats:
    """The same from each slot to the last. `counts` is the number of entries of each."""
    from fastmec._kernels.percentile import onward_percentiles

    found = np.full(len(counts), np.nan)
    if len(entries.seconds):
        seconds, bins = _binned(entries.seconds)
        requests, edges = np.ascontiguousarray(entries.requests), _widened(seconds, slot_length)
        onward_percentiles(counts.astype(np.int64), bins, requests, edges, percent / 100, found)
    return found


def quantiles_from_each_part(counts: np.ndarray, entries: Entries) -> Floats:
    """(part, percent) the least delay within which so many are done, from that part on."""
    found = np.full((PARTS, len(PERCENTS)), np.nan)
    if not len(entries.seconds):
        return found
    seconds, bins = _binned(entries.seconds)
    firsts, requests = offsets(counts)[part_starts(len(counts))], np.zeros(len(seconds))
    for part, (first, last) in reversed(list(enumerate(pairwise([*firsts, len(bins)])))):
        requests += np.bincount(bins[first:last], entries.requests[first:last], len(seconds))
        if (reached := requests.cumsum())[-1]:
            found[part] = seconds[np.searchsorted(100 * reached, PERCENTS * reached[-1])]
    return found


def _merged(entries: Entries) -> Entries:
    seconds, bins = _binned(entries.seconds)
    return Entries(seconds, np.bincount(bins, entries.requests))


def _binned(seconds: np.ndarray) -> tuple[np.ndarray, Int64s]:
    """As `np.unique` with its inverse, without sorting: positive floats rise as their bits do."""
    leading_bits = (seconds.view(np.int32) >> _DROPPED_BITS).astype(np.int64)
    leading_bits -= leading_bits.min()
    table = np.full(leading_bits.max() + 1, np.nan, np.float32)
    table[leading_bits] = seconds
    used = ~np.isnan(table)
    return table[used], (np.cumsum(used) - 1)[leading_bits]


def _widened(seconds: np.ndarray, slot_length: float) -> Floats:
    """A slot of 0.1 s is a little longer in float32, which would look late."""
    return np.where(seconds == np.float32(slot_length), slot_length, seconds.astype(np.float64))
