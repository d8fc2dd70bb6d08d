"""The histogram of each slot's delays, in a run's file."""

from typing import NamedTuple

import numpy as np

from fastmec._errors import InputError
from fastmec._storage.ragged import Ragged

COUNTS = "delay_bins"
ENTRY = np.dtype([("seconds", "f4"), ("requests", "i4")])
HISTOGRAM = Ragged("delay_histogram", ENTRY, {"seconds": "s"}, (COUNTS,))


class Entries(NamedTuple):
    seconds: np.ndarray  # the upper edges of bins
    requests: np.ndarray


def checked_entries(records: np.ndarray, source: object) -> Entries:
    entries = Entries(records["seconds"], records["requests"])
    damaged = f"{source} is damaged: {HISTOGRAM.group} has"
    if np.signbit(entries.seconds).any() or np.isnan(entries.seconds).any():
        raise InputError(f"{damaged} a delay that is not a time")
    if (entries.requests < 1).any():
        raise InputError(f"{damaged} an entry with no request")
    return entries
