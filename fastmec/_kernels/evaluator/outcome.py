"""What the evaluator gives."""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.evaluator.delay_histogram import BINS, ENTRY
from fastmec._kernels.support.arrays import Floats, Int32s, Records
from fastmec._kernels.support.jit import by_reference, records

# Each goes into the results under its name, if they declare a figure of that name.
_SUMS = "cost energy delay server_load peak_server_load fairness bound squared_costs"
_COUNTS = """requests offloaded forwarded in_cloud late rejected moves converged loose_bound
    peak_server"""
_HISTOGRAM = "first_bin delay_bins"  # where a game's entries begin, and how many it has
TOTALS = np.dtype(
    [(name, "f8") for name in _SUMS.split()]
    + [(name, "i8") for name in f"{_COUNTS} {_HISTOGRAM}".split()]
)
_NO_FIGURES, _NO_SITES = np.empty((0, 0)), np.empty((0, 0), np.int32)
_NO_ENTRIES = records(0, ENTRY)


@by_reference
class Outcome(NamedTuple):
    """By game. What is not wanted has no rows."""

    totals: Records
    choice: Int32s  # (game, user)
    energy: Floats  # (game, user)
    delay: Floats  # (game, user)
    site: Int32s  # (game, user) that ran its task; or PHONE, also for the idle; or CLOUD
    histogram: Records  # each game's `delay_bins` entries, one game after another


def new_outcome(choice: Int32s, by_user: bool, histogram: bool) -> Outcome:
    games, users = choice.shape
    energy, delay = np.empty((2, games, users)) if by_user else (_NO_FIGURES, _NO_FIGURES)
    site = np.empty((games, users), np.int32) if by_user else _NO_SITES
    entries = records(games * min(users, BINS), ENTRY) if histogram else _NO_ENTRIES
    return Outcome(records(games, TOTALS), choice, energy, delay, site, entries)


def joined(outcomes: list[Outcome]) -> Outcome:
    """One outcome for the games of all these. Bytes join faster than structured arrays."""
    if len(outcomes) == 1:
        return outcomes[0]
    totals, choice, energy, delay, site, histograms = zip(*outcomes, strict=True)
    return Outcome(
        np.frombuffer(b"".join(totals), TOTALS),
        np.concatenate(choice),
        np.concatenate(energy),
        np.concatenate(delay),
        np.concatenate(site),
        np.frombuffer(b"".join(histograms), ENTRY),
    )
