"""The state of one slot's offloading game, allocated once and reused for every slot.

A player is a user who would gain by offloading on an empty channel. Nobody else can ever move,
so the solvers see players only. Channels count from 1, and 0 stands for computing locally.
"""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.delay_histogram import BINS
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s, Records
from fastmec._kernels.support.by_reference import by_reference
from fastmec._kernels.support.draws import uniform
from fastmec._kernels.support.jit import inline, records

NOBODY = -1
TOLERANCE = 1e-12  # the relative gain that a move needs, so that rounding cannot cause a cycle
FEW_CHANNELS = 48  # up to here, trying each channel beats searching a tree
CHUNK = 256  # players screened at once

STATE = np.dtype(
    [
        ("noise", "f8"),
        ("effort", "f8"),  # scales the search of solvers that have one
        ("delay_weight", "f8"),
        ("seconds_allowed", "f8"),  # just under the slot's length; infinite without deadlines
        ("shared", "?"),  # whether tasks share the server
        ("selfish", "?"),
        ("random_order", "?"),
        ("run_key", "u8"),
        ("key", "u8"),  # of this slot's random stream
        ("draws", "i8"),
        ("players", "i8"),
        ("channels", "i8"),  # in play: never more than the players
        ("moves", "i8"),  # also the clock by which changes are dated
        ("rejected", "i8"),
        ("eased_at", "i8"),  # the clock when a shared server last gained room
        ("most_share", "f8"),  # the largest of a player
        ("saving", "f8"),  # against all-local; a running sum, for the log alone
        ("most_local", "f8"),  # the largest local cost of a player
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
# A PLAYER, a CHANNEL and a NODE each fill one cache line: large games wait on memory.
PLAYER = np.dtype(
    [
        ("power", "f8"),  # as received
        ("reach", "f8"),  # the paper's V_k: the most interference at which it pays and is legal
        ("weight", "f8"),  # offloading costs weight / ln(1 + SINR)
        ("local", "f8"),  # the cost on the phone, less that of waiting for the result if offloaded
        ("limit", "f8"),  # the most interference at which the deadline is met, if it is enforced
        ("interference", "f8"),
        ("user", "i4"),
        ("channel", "i4"),
        ("next", "i4"),  # on the same channel
        ("stayed_at", "i4"),  # the clock when it last had no better choice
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
        ("share", "f8"),  # 0 for a task that runs in the cloud, as is the next
        ("pace", "f8"),  # it is served in pace times the sum of all shares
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
    """The watch list. The first six are by place, in order of power."""

    power: Floats
    reach: Floats
    weight: Floats
    to_beat: Floats
    player: Int32s
    offer: Int32s
    place: Int32s  # by player
    starts: Int32s  # the first place in each step of log power


@by_reference
class Game(NamedTuple):
    state: Records  # one STATE
    # These four stand apart from PLAYER so that screening runs on vectors.
    power: Floats  # copies, as is the next
    reach: Floats
    # A lighter channel than this would make a selfish player move. It is infinite for any player
    # who uploads to a shared server, since every move may then concern it.
    moves_below: Floats
    may_move: Bools  # after screening, true for all who want to move, and for some who do not
    screened_at: Int32s  # by chunk, as is the next
    chunk_moves_below: Floats  # at least the largest `moves_below`
    shortlist: Int32s  # scratch: a list of players
    tallies: Int32s  # scratch: for each bin of delays, and then each request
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

    general = True  # type: ignore[misc]  # known when compiling, unlike the fields


class PlainGame(Game):
    """On few channels and an unshared server: no tree, watch list or server is compiled for it."""

    __slots__ = ()
    general = False


def new_game(users: int, tasks: int, channels: int, shared: bool, logged_moves: int = 0) -> Game:
    """Room for every user to play. Pages that no player touches cost no memory."""
    channels = min(channels, users)
    many, watched = (channels, users) if channels > FEW_CHANNELS else (0, 0)
    state = records(1, STATE)
    state[:] = np.zeros(1, STATE)
    state["shared"] = shared
    return Game(  # type: ignore[call-arg]  # mypy takes `general` for a field
        state=state,
        power=np.empty(users),
        reach=np.empty(users),
        moves_below=np.empty(users),
        may_move=np.empty(users, np.bool_),
        screened_at=np.empty(users // CHUNK + 1, np.int32),
        shortlist=np.empty(users + 1, np.int32),
        chunk_moves_below=np.empty(users // CHUNK + 1),
        tallies=np.empty(BINS + tasks + 1, np.int32),
        players=_in_cache_lines(users, PLAYER),
        channels=_in_cache_lines(channels + 1, CHANNEL),
        lightest=np.empty(2 * channels + 2, np.int32),
        lightest_load=np.empty(2 * channels + 2),
        nodes=_in_cache_lines(2 * many, NODE),
        visits=records(64, VISIT),
        demands=records(users * shared, DEMAND),
        server=records((2 * channels + 2) * shared, SERVED),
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
def move_cap(game: Game) -> int:
    """The clock at which play from now on is cut off."""
    state = game.state[0]
    may_cycle = state.selfish and state.shared
    cap = state.moves + (100 * max(state.players, 1) if may_cycle else 1000 * (state.players + 10))
    return min(cap, 2**31 - 2)


@inline
def draw_below(game: Game, count: int) -> int:
    game.state[0].draws += 1
    return peek_below(game, count, 0)


@inline
def peek_below(game: Game, count: int, ahead: int) -> int:
    """What `draw_below` will give that many draws from now."""
    state = game.state[0]
    return min(int(uniform(state.key, state.draws + ahead) * count), count - 1)


@inline
def shuffle(game: Game, values: Int32s | Int64s, count: int) -> None:
    for position in range(1, count):
        other = draw_below(game, position + 1)
        values[position], values[other] = values[other], values[position]
