"""Positions at times, as one file has them."""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from fastmec._inputs.positions import Place
from fastmec._inputs.times import SECOND, Times
from fastmec._kernels.support.arrays import Bools

LATEST_SECONDS = 4.5e9


class Tracks(NamedTuple):
    """By row. Of a user's rows with one time, the first ends a leg and the last starts the next."""

    users: pl.Series
    times: Times
    place: Place
    stays: Bools  # whether the user is known to be present until its next row
    first_zero: str = ""  # where the file first has a position of 0, 0


def in_seconds(seconds: ArrayLike) -> Times:
    return Times(pl.Series(np.rint(np.asarray(seconds) * SECOND).astype(np.int64)), "s", False)
