"""Which sites hear a user, and how well. It is worked out when asked, and never stored."""

from typing import NamedTuple

from fastmec._kernels.support.arrays import Floats, Int32s
from fastmec._kernels.support.jit import kernel, lean
from fastmec._kernels.world.block import Block
from fastmec._kernels.world.nearest import SiteIndex, nearest_others
from fastmec._kernels.world.places import Places
from fastmec._kernels.world.propagation import Fading, PathLoss, attenuate, fade_links


class Radio(NamedTuple):
    sites: SiteIndex
    path_loss: PathLoss
    fading: Fading  # to sites other than a user's own
    heard: int  # the sites that hear each user


@lean
def hear(
    radio: Radio,
    slot: int,
    user: int,
    site: int,
    x: float,
    y: float,
    own_gain: float,
    sites_out: Int32s,
    gains_out: Floats,
) -> None:
    """Fill the first `radio.heard` entries: the user's own site, then the nearest others."""
    sites_out[0], gains_out[0] = site, own_gain
    if radio.heard > 1:
        sites, gains = sites_out[1 : radio.heard], gains_out[1 : radio.heard]
        nearest_others(radio.sites, site, x, y, sites, gains)
        attenuate(radio.path_loss, user, 0, sites, gains)
        fade_links(radio.fading, slot, user, sites, gains)


@kernel
def hear_all(radio: Radio, block: Block, places: Places, sites: Int32s, gains: Floats) -> None:
    """Fill arrays of (row, user, heard)."""
    for row in range(len(block.gains)):
        for user in range(block.gains.shape[1]):
            site, x, y = 0, 0.0, 0.0
            if places.site.shape[1]:
                site, x, y = places.site[row, user], places.x[row, user], places.y[row, user]
            slot, own = block.first + row, block.gains[row, user]
            hear(radio, slot, user, site, x, y, own, sites[row, user], gains[row, user])
