"""Where the users of a block of slots are, and which sites serve them."""

from typing import NamedTuple

from fastmec._kernels.support.arrays import Floats, Int32s, Int64s


class Places(NamedTuple):
    """All policies share its arrays: change nothing."""

    site: Int32s  # (row, user) the serving site; no columns for one cell
    x: Floats  # (row, user) metres; no rows for one cell whose users stand still
    y: Floats
    previous_site: Int32s  # (user) in the slot before row 0; empty for one cell
    counts: Int32s  # (row, cell, task + 1) users with each request; column 0 counts the idle
    handovers: Int64s  # (row) users whose site changed


def one_row(places: Places, row: int) -> Places:
    site, x, y, previous, counts, handovers = places
    before, span = site[row - 1] if row else previous, slice(row, row + 1)
    return Places(site[span], x[span], y[span], before, counts[span], handovers[span])
