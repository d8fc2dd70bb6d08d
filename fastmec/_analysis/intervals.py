"""Means over seeds, with Student's 95% intervals."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from fastmec._kernels.support.arrays import Floats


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


def saving(cost: Floats, baseline: Floats | float) -> Floats:
    """The share of the baseline's cost that is saved. Pair the seeds before averaging this."""
    return ratio(baseline - cost, baseline)


def ratio(part: np.ndarray, whole: np.ndarray | float) -> Floats:
    """NaN where the whole is zero."""
    return part / np.where(whole == 0, np.nan, whole)


def number_or_none(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
