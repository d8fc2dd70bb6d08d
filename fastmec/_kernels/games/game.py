"""The state of one slot's offloading game, allocated once and reused for every slot.

Channels count from 1, and 0 stands for computing locally.
"""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.search import PLAYER_FIELDS, STATE_FIELDS, draw_below
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s, Records
from fastmec._kernels.support.jit import by_reference, inline, records

FEW_CHANNELS = 48  # up to here, trying each channel beats searching a tree
CHUNK = 256  # players screened at once

# The count of moves is also the clock by which changes are dated.
_STATE = np.dtype(
    [
        *STATE_FIELDS,
        ("shared", "?"),  # whether tasks share the server
        ("simple", "?"),  # whether it is cooperative, with few channels and an unshared server
        ("channels", "i8"),  # in play: never more than the players
        ("eased_at", "i8"),  # the clock when a shared server last gained room
        ("most_share", "f8"),  # the largest of a player
        ("most_budget", "f8"),  # the largest of a player
        ("saving", "f8"),  # against all-local; a running sum, for the log alone
        ("leaves", "i8"),  # of the tree over loads; 0 when it is not in use
        ("lowest_log_load", "f8"),
        ("leaves_per_log_load", "f8"),
        ("least_sinr", "f8"),  # at which any player would join a channel
        ("least_timely_sinr", "f8"),  # at which any could stay on one
        ("listed", "i8"),  # players on the shortlist
        ("watching", "?"),  # whether the watch list is in use
    ],
    align=True,
)
# A player, a channel and a node each fill one cache line: large games wait on memory.
_PLAYER = np.dtype(
    [
        *PLAYER_FIELDS,
        ("stayed_at", "i4"),  # the clock when it last had no better choice
        ("interference", "f8"),
    ],
    align=True,
)
CHANNEL = np.dtype(
    [
        ("load", "f8"),  # the members' received power
        ("slack", "f8"),  # the most that a newcomer may add to it
        ("slope", "f8"),  # a newcomer costs the members at least this times its power
        ("cost", "f8"),
        ("saving", "f8"),
        ("head", "i4"),
        ("members", "i4"),
        ("changed_at", "i4"),
        ("leaf", "i4"),  # in the tree over loads; 0 when not in it
        ("next", "i4"),  # in the same leaf
    ],
    align=True,
)
NODE = np.dtype(  # the extremes over the channels below a node of the tree over loads
    [
        ("least_load", "f8"),
        ("most_load", "f8"),
        ("most_slack", "f8"),
        ("most_headroom", "f8"),  # slack over load and noise: the best SINR open to a newcomer
        ("lone_weight", "f8"),  # the least weight of a player who has a channel to itself
        ("quiet_cost", "f8"),  # the most that such a player spends for each unit of weight
        ("shared_slope", "f8"),  # the least slope of a channel with several members
        ("head", "i4"),  # leaves only
    ],
    align=True,
)
DEMAND = np.dtype(  # a player's, on a shared server
    [
        ("airtime", "f8"),  # the upload takes airtime / ln(1 + SINR) seconds
        ("share", "f8"),  # 0 for a task that runs in the cloud
        ("pace", "f8"),  # it is served in pace times the sum of all shares
        ("seconds_allowed", "f8"),  # infinite without deadlines
    ]
)
SERVED = np.dtype(  # over the tasks of one or more channels
    [
        ("shares", "f8"),
        ("paces", "f8"),
        ("seconds_alone", "f8"),  # if each had the server to itself
        ("most_shares", "f8"),  # the largest sum of all shares at which these are on time
    ]
)
VISIT = np.dtype([("node", "i8"), ("bound", "f8")], align=True)
MOVE = np.dtype([("user", "i4"), ("channel", "i4"), ("saving", "f8")], align=True)


class Watch(NamedTuple):
    """The watch list, whose entries are in order of power."""

    power: Floats
    reach: Floats
    weight: Floats
    to_beat: Floats
    player: Int32s
    offer: Int32s
    entry: Int32s  # by player
    starts: Int32s  # the first entry in each step of log power


@by_reference
class CellGame(NamedTuple):
    state: Records  # of one element
    # Screening runs on vectors, so what it reads of the players stands apart from their records.
    power: Floats
    reach: Floats
    # A lighter channel than this would make a selfish player move. It is infinite for any player
    # who uploads to a shared server, since every move may then concern it.
    moves_below: Floats
    may_move: Bools  # after screening, true for all who want to move, and for some who do not
    screened_at: Int32s  # by chunk
    chunk_moves_below: Floats  # by chunk: at least the largest `moves_below`
    shortlist: Int32s  # scratch: a list of players
    players: Records
    channels: Records
    lightest: Int32s  # a tournament between channels, whose winner is at 1
    lightest_load: Floats  # of each match's winner, here because channels lie far apart in memory
    nodes: Records
    visits: Records  # the stack of a search through the nodes
    demands: Records  # by player
    server: Records  # a tree of SERVED shaped like `lightest`, whose total is at 1
    watch: Watch
    log: Records  # the first moves, as many as it has room for


def new_cell_game(users: int, channels: int, shared: bool, logged_moves: int = 0) -> CellGame:
    """Room for every user to play. Pages that no player touches cost no memory."""
    channels = min(channels, users)
    many, watched = (channels, users) if channels > FEW_CHANNELS else (0, 0)
    state = records(1, _STATE)
    state[:] = np.zeros(1, _STATE)
    state["shared"] = shared
    return CellGame(
        state=state,
        power=np.empty(users),
        reach=np.empty(users),
        moves_below=np.empty(users),
        may_move=np.empty(users, np.bool_),
        screened_at=np.empty(users // CHUNK + 1, np.int32),
        shortlist=np.empty(users + 1, np.int32),
        chunk_moves_below=np.empty(users // CHUNK + 1),
        players=_in_cache_lines(users, _PLAYER),
        channels=_in_cache_lines(channels + 1, CHANNEL),
        lightest=np.empty(2 * channels + 2, np.int32),
        lightest_load=np.empty(2 * channels + 2),
        nodes=_in_cache_lines(2 * many, NODE),
        visits=records(64, VISIT),
        demands=records(users if shared else 0, DEMAND),
        server=records(2 * channels + 2 if shared else 0, SERVED),
        watch=Watch._make(
            [
                *np.empty((4, watched)),
                *np.empty((3, watched), np.int32),
                np.empty(many + 1, np.int32),
            ]
        ),
        log=records(logged_moves, MOVE),
    )


def _in_cache_lines(count: int, dtype: np.dtype) -> Records:
    spare = records(count + 1, dtype)
    return np.ndarray.__new__(type(spare), count, spare.dtype, spare, -spare.ctypes.data % 64)


@inline
def move_cap(game: CellGame) -> int:
    """The clock at which play from now on is cut off."""
    state = game.state[0]
    may_cycle = state.selfish and state.shared
    cap = state.moves + (100 * max(state.players, 1) if may_cycle else 1000 * (state.players + 10))
    return min(cap, 2**31 - 2)


@inline
def shuffle(game: CellGame, values: Int32s | Int64s, count: int) -> None:
    for position in range(1, count):
        other = draw_below(game, position + 1)
        values[position], values[other] = values[other], values[position]
