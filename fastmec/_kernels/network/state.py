"""The state of one slot's game across a network, allocated once and reused for every slot.

As in one cell, only players take part: the users who would gain on an empty channel. They are kept
in order of cell. A link is one channel at one site, and its members are the players who upload to
that site on that channel.
"""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.support.arrays import Floats, Int32s, Int64s, Records
from fastmec._kernels.support.by_reference import by_reference
from fastmec._kernels.support.draws import uniform
from fastmec._kernels.support.jit import inline, records

STATE = np.dtype(
    [
        ("noise", "f8"),
        ("effort", "f8"),
        ("delay_weight", "f8"),
        ("seconds_allowed", "f8"),  # just under the slot's length; infinite without deadlines
        ("selfish", "?"),
        ("random_order", "?"),
        ("run_key", "u8"),
        ("key", "u8"),  # of this slot's random stream
        ("draws", "i8"),
        ("players", "i8"),
        ("moves", "i8"),
        ("clock", "i8"),  # by which changes are dated; it counts moves that were undone too
        ("rejected", "i8"),
    ],
    align=True,
)
ENTRANT = np.dtype([("user", "i4"), ("request", "i4"), ("gain", "f8"), ("x", "f8"), ("y", "f8")])
PLAYER = np.dtype(
    [
        ("power", "f8"),  # at its own site
        ("weight", "f8"),  # offloading costs weight / ln(1 + SINR)
        ("local", "f8"),  # the cost on the phone, less that of `remote_seconds`
        ("reach", "f8"),  # the most interference at which it pays and is legal, if served alone
        ("limit", "f8"),  # the most at which it meets an enforced deadline, as it is served now
        ("airtime", "f8"),  # the upload takes airtime / ln(1 + SINR) seconds
        ("remote_seconds", "f8"),  # from the end of the upload to the result, if served alone
        ("share", "f8"),  # of a shared server; 0 if it is on none, as is the next
        ("pace", "f8"),  # it is served in pace times the sum of that server's shares
        ("stayed_at", "i8"),  # the clock when it last had no better choice
        ("user", "i4"),
        ("site", "i4"),
        ("channel", "i4"),
        ("next", "i4"),  # on the same link
        ("moves", "i4"),
    ],
    align=True,
)
# Totals come with the error of their rounding, so that taking away a signal from 1 m leaves the
# weakest one as it was.
LINK = np.dtype(
    [
        ("load", "f8"),  # all the power that the site hears on the channel
        ("load_error", "f8"),
        ("slack", "f8"),  # the most that may be added before a member is late
        ("slope", "f8"),  # adding x costs the members at most slope * x,
        ("bend", "f8"),  # and at least that over 1 + bend * x
        ("cost", "f8"),  # of the members' uploads
        ("most_shares", "f8"),  # the largest sum of the server's shares at which they are on time
        ("head", "i4"),
        ("signals", "i4"),  # that make up `load`
    ],
    align=True,
)
CELL = np.dtype(
    [
        ("server_cpu", "f8"),
        ("backhaul_rate", "f8"),
        ("shares", "f8"),
        ("shares_error", "f8"),
        ("paces", "f8"),
        ("paces_error", "f8"),
        ("first_player", "i8"),
        ("settled_at", "i8"),  # the clock when none of its players last wanted to move
    ]
)


@by_reference
class Network(NamedTuple):
    state: Records  # one STATE
    cells: Records  # and one more, which ends the last one's players
    changed_at: Int64s  # by site: the clock when what it hears last changed
    links: Records  # (site, channel), with no channel 0
    entrants: Records  # scratch: the users who may be players
    players: Records
    heard_site: Int32s  # (player, heard), its own first
    heard_power: Floats
    shortlist: Int32s  # scratch: a list of users or players
    least_cost: Floats  # scratch, by channel


def new_network(users: int, channels: int, cells: int, heard: int) -> Network:
    """Room for every user to play. Pages that no player touches cost no memory."""
    channels, state = min(channels, users), records(1, STATE)
    state[:] = np.zeros(1, STATE)
    return Network(
        state=state,
        cells=records(cells + 1, CELL),
        changed_at=np.empty(cells, np.int64),
        links=records(cells * channels, LINK).reshape(cells, channels),
        entrants=records(users, ENTRANT),
        players=records(users, PLAYER),
        heard_site=np.empty((users, heard), np.int32),
        heard_power=np.empty((users, heard)),
        shortlist=np.empty(users + 1, np.int32),
        least_cost=np.empty(channels),
    )


@inline
def draw_below(net: Network, count: int) -> int:
    state = net.state[0]
    state.draws += 1
    return min(int(uniform(state.key, state.draws) * count), count - 1)
