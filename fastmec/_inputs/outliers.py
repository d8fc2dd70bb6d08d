"""The few sites that real tables have far from all the rest."""

import numpy as np

from fastmec._kernels.support.arrays import Bools, Floats

_FACTOR = 3.0  # times the distance from the middle within which three quarters of the sites lie
_NEAR = 1000.0  # metres from the middle, within which no site counts as far


def outlying(x: Floats, y: Floats) -> Bools:
    distance = np.hypot(x - np.median(x), y - np.median(y))
    usual = np.quantile(distance, 0.75, method="lower")
    return np.asarray(distance > max(_FACTOR * usual, _NEAR))
