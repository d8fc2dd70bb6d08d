"""Means over seeds, with Student's 95% intervals."""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.support.arrays import Floats


class Interval(NamedTuple):
    """`low` and `high` are NaN with fewer than two samples, and `mean` with none."""

    mean: Floats
    low: Floats
    high: Floats


def interval(samples: Floats, axis: int = -1) -> Interval:
    """Leaves out NaN, which stands for a run that is not done."""
    from scipy.special import stdtrit  # slow to import, and a single run needs none

    count = np.sum(~np.isnan(samples), axis=axis)
    mean = ratio(np.nansum(samples, axis=axis), count)
    squares = np.nansum((samples - np.expand_dims(mean, axis)) ** 2, axis=axis)
    half = stdtrit(count - 1, 0.975) * np.sqrt(ratio(squares, count * (count - 1)))
    return Interval(mean, mean - half, mean + half)


def paired_interval(samples: Floats) -> Interval:
    """Of (..., seed, line), without the factor by which a seed raises or lowers all its lines.

    Lines that are equal on all seeds take no part. Where fewer than two do, or where some lack a
    seed that others have, the interval is the plain one.
    """
    plain = interval(samples, axis=-2)
    known = ~np.isnan(samples)
    varying = ((plain.high - plain.low > 1e-12 * plain.mean) & (plain.mean > 0))[..., None, :]
    lines = varying.sum(axis=-1, keepdims=True)
    relative = np.where(varying, ratio(samples, plain.mean[..., None, :]), 0)
    rest = interval(relative - ratio(relative.sum(axis=-1, keepdims=True), lines), axis=-2)
    # Taking out the lines' own mean leaves (lines - 1) / lines of each one's variance.
    half = (rest.high - rest.mean) * plain.mean * np.sqrt(ratio(lines, lines - 1))[..., 0]
    even = np.all(known.all(axis=-1) == known.any(axis=-1), axis=-1)[..., None]
    paired = varying[..., 0, :] & (lines[..., 0] > 1) & even
    half = np.where(paired, half, plain.high - plain.mean)
    return Interval(plain.mean, plain.mean - half, plain.mean + half)


def saving(cost: Floats, baseline: Floats | float) -> Floats:
    """The share of the baseline's cost that is saved. Pair the seeds before averaging this."""
    return ratio(baseline - cost, baseline)


def ratio(part: np.ndarray, whole: np.ndarray | float) -> Floats:
    """NaN where the whole is zero."""
    return part / np.where(whole == 0, np.nan, whole)


def number_or_none(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
