"""The few sites that real tables have far from all the rest."""

import numpy as np

from fastmec._kernels.support.arrays import Bools, Floats

_FACTOR = 3.0  # A far site is this many times as far from the middle as the third quartile.
_NEAR = 1000.0  # No site within this many metres of the middle counts as far.


def outlying(x: Floats, y: Floats) -> Bools:
    distance = np.hypot(x - np.median(x), y - np.median(y))
    usual = np.quantile(distance, 0.75, method="lower")
    return np.asarray(distance > max(_FACTOR * usual, _NEAR))
