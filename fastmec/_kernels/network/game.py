"""The state of one slot's game across a network, allocated once and reused for every slot.

Players are kept in order of cell. A link is one channel at one site, and its members are the
players who upload to that site on that channel. A shared server may run tasks of other cells too.
"""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.search import PLAYER_FIELDS, STATE_FIELDS
from fastmec._kernels.support.arrays import Floats, Int32s, Int64s, Records
from fastmec._kernels.support.jit import by_reference, records

# The clock dates changes. Unlike `moves`, it also counts moves that were undone.
_STATE = np.dtype([*STATE_FIELDS, ("clock", "i8")], align=True)
_PLAYER = np.dtype(  # Its `limit` follows the load of its server.
    [
        *PLAYER_FIELDS,
        ("site", "i4"),
        ("server", "i4"),  # the site that would run its task; its own for the cloud
        ("next_served", "i4"),  # on the same shared server
        ("airtime", "f8"),  # the upload takes airtime / ln(1 + SINR) seconds
        ("unshared_seconds", "f8"),  # after the upload, apart from those on a shared server
        ("share", "f8"),  # of a shared server; 0 if it is on none
        ("pace", "f8"),  # it is served in pace times the sum of that server's shares
        ("seconds_allowed", "f8"),  # infinite without deadlines
        ("most_shares", "f8"),  # the largest sum of its server's shares at which it is on time
        ("stayed_at", "i8"),  # the clock when it last had no better choice
        ("moves", "i4"),
    ],
    align=True,
)
_LINK = np.dtype(
    [
        ("load", "f8"),  # all the power that the site hears on the channel
        ("load_error", "f8"),  # of its rounding
        ("slack", "f8"),  # the most that may be added before a member is late
        ("slope", "f8"),  # adding x costs the members at most slope * x
        ("bend", "f8"),  # adding x costs them at least slope * x / (1 + bend * x)
        ("cost", "f8"),  # of the members' uploads
        ("slack_at", "i8"),  # the clock when a server's load last changed `slack`
        ("head", "i4"),
        ("signals", "i4"),  # that make up `load`
    ],
    align=True,
)
_CELL = np.dtype(
    [
        ("shares", "f8"),
        ("shares_error", "f8"),
        ("paces", "f8"),
        ("paces_error", "f8"),
        ("first_served", "i8"),  # of the players who share its server
        ("server_changed_at", "i8"),  # the clock when they, or their spare time, last changed
        ("settled_at", "i8"),  # the clock when none of its players last wanted to move
    ]
)


@by_reference
class NetworkGame(NamedTuple):
    state: Records  # of one element
    cells: Records
    first_player: Int64s  # by site, and one more, which ends the last one's players
    changed_at: Int64s  # by site: the clock when what it hears last changed
    links: Records  # (site, channel), with no channel 0
    players: Records
    heard_site: Int32s  # (player, heard), its own first
    heard_power: Floats
    shortlist: Int32s  # scratch: a list of users or players
    by_site: Int32s  # scratch: the same users in order of site
    least_cost: Floats  # scratch, by channel


def new_network_game(users: int, channels: int, cells: int, heard: int) -> NetworkGame:
    """Room for every user to play. Pages that no player touches cost no memory."""
    channels, state = min(channels, users), records(1, _STATE)
    state[:] = np.zeros(1, _STATE)
    return NetworkGame(
        state=state,
        cells=records(cells, _CELL),
        first_player=np.empty(cells + 1, np.int64),
        changed_at=np.empty(cells, np.int64),
        links=records(cells * channels, _LINK).reshape(cells, channels),
        players=records(users, _PLAYER),
        heard_site=np.empty((users, heard), np.int32),
        heard_power=np.empty((users, heard)),
        shortlist=np.empty(users + 1, np.int32),
        by_site=np.empty(users, np.int32),
        least_cost=np.empty(channels),
    )


def network_game_bytes(users: int, channels: int, cells: int, heard: int) -> int:
    """If every user plays."""
    by_user = _PLAYER.itemsize + 8 + 12 * heard
    return users * by_user + cells * (_CELL.itemsize + 16 + _LINK.itemsize * min(channels, users))
