"""Means over seeds, with Student's 95% intervals."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from fastmec._kernels.support.arrays import Floats
from fastmec._storage.measures import MEASURES


class Interval(NamedTuple):
    """`low` and `high` are NaN with fewer than two samples, and `mean` with none."""

    mean: Floats
    low: Floats
    high: Floats


def interval(samples: Floats, axis: int = -1) -> Interval:
    """Leaves out NaN, which stands for a run that is not done."""
    count = np.sum(~np.isnan(samples), axis=axis)
    mean = ratio(np.nansum(samples, axis=axis), count)
    squares = np.nansum((samples - np.expand_dims(mean, axis)) ** 2, axis=axis)
    half = stdtrit(count - 1, 0.975) * np.sqrt(ratio(squares, count * (count - 1)))
    return Interval(mean, mean - half, mean + half)


def measured(totals: Mapping[str, Floats], slots: Any, requests: Any) -> dict[str, Floats]:
    """Each measure by its key; NaN if its series is absent. The caller compares with a baseline."""
    wholes = {"slot": slots, "baseline": slots, "request": requests, "run": slots > 0}
    absent = np.nan * totals["energy"]
    return {
        m.key: ratio(totals.get(m.series.name, absent), wholes[m.per]) for m in MEASURES.values()
    }


def saving(energy: Floats, baseline: Floats | float) -> Floats:
    """The share of the baseline's energy that is saved. Pair the seeds before averaging this."""
    return ratio(baseline - energy, baseline)


def ratio(part: np.ndarray, whole: np.ndarray | float) -> Floats:
    """NaN where the whole is zero."""
    return part / np.where(whole == 0, np.nan, whole)


def number_or_none(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
