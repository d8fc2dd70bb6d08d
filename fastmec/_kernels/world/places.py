"""Where the users of a block of slots are, which sites serve them, and which hear them."""

from typing import Any, NamedTuple

import numpy as np

from fastmec._kernels.support.arrays import Floats, Int32s, Int64s
from fastmec._kernels.support.jit import inline, kernel
from fastmec._kernels.world.block import Block
from fastmec._kernels.world.nearest import SiteIndex, nearest_others
from fastmec._kernels.world.propagation import Fading, PathLoss, attenuate, fade_links


class Radio(NamedTuple):
    """How well other sites hear a user is worked out from this when asked, and never stored."""

    sites: SiteIndex
    path_loss: PathLoss
    fading: Fading  # to sites other than a user's own
    heard: int  # the sites that hear each user


class Places(NamedTuple):
    """All policies share its arrays: change nothing."""

    site: Int32s  # (row, user) the serving site; no columns for one cell
    x: Floats  # (row, user) metres; no rows for one cell whose users stand still
    y: Floats
    previous_site: Int32s  # (user) in the slot before row 0; empty for one cell
    counts: Int32s  # (row, cell, task + 1) users with each request; column 0 counts the idle
    handovers: Int64s  # (row) users whose site changed
    radio: Any = None  # a Radio, by which other sites hear the users; None for one cell


def in_one_cell(counts: Int32s) -> Places:
    """For users who stand still in a single cell, with these counts by row and request."""
    rows, nowhere = len(counts), np.empty((0, 0))
    site, handovers = np.empty((rows, 0), np.int32), np.zeros(rows, np.int64)
    return Places(site, nowhere, nowhere, np.empty(0, np.int32), counts[:, None], handovers)


def one_row(places: Places, row: int) -> Places:
    site, x, y, previous, counts, handovers, radio = places
    before, span = site[row - 1] if row else previous, slice(row, row + 1)
    return Places(site[span], x[span], y[span], before, counts[span], handovers[span], radio)


@inline
def hear(
    radio: Radio, places: Places, block: Block, row: int, user: int, sites: Int32s, gains: Floats
) -> None:
    """Fill `radio.heard` entries: the user's own site, then the nearest others, and its gains."""
    sites[0], gains[0] = places.site[row, user], block.gains[row, user]
    if radio.heard > 1:
        x, y = places.x[row, user], places.y[row, user]
        nearest_others(radio.sites, sites[0], x, y, sites[1:], gains[1:])
        attenuate(radio.path_loss, user, 0, sites[1:], gains[1:])
        fade_links(radio.fading, block.first + row, user, sites[1:], gains[1:])


@kernel
def hear_all(radio: Radio, places: Places, block: Block, sites: Int32s, gains: Floats) -> None:
    """Fill arrays of (row, user, heard)."""
    for row in range(len(block.gains)):
        for user in range(block.gains.shape[1]):
            hear(radio, places, block, row, user, sites[row, user], gains[row, user])
