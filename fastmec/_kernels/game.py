"""The state of one slot's offloading game, allocated once and reused for every slot.

A player is a user who would gain by offloading on an empty channel. Nobody else can ever move,
so the solvers see players only. Channels count from 1, and 0 stands for computing locally.
"""

import math
from typing import NamedTuple

import numpy as np

from fastmec._kernels.arrays import Bools, Floats, Int32s, Int64s, Records
from fastmec._kernels.draws import uniform
from fastmec._kernels.jit import inline, records

NOBODY = -1
TOLERANCE = 1e-12  # the relative gain that a move needs, so that rounding cannot cause a cycle
FEW_CHANNELS = 48  # up to here, trying each channel beats searching a tree
CHUNK = 256  # players screened at once
RECENT_OPENINGS = 512

STATE = np.dtype(
    [
        ("noise", "f8"),
        ("selfish", "?"),
        ("random_order", "?"),
        ("key", "u8"),  # of this slot's random stream
        ("draws", "i8"),
        ("players", "i8"),
        ("channels", "i8"),  # in play: never more than the players
        ("moves", "i8"),  # also the clock by which changes are dated
        ("saving", "f8"),  # against all-local; a running sum, for the log alone
        ("dearest", "f8"),  # the largest local energy of a player
        ("leaves", "i8"),  # of the tree over loads; 0 when it is not in use
        ("lowest_log_load", "f8"),
        ("leaves_per_log_load", "f8"),
        ("least_sinr", "f8"),  # that any player can do with
        ("openings", "i8"),  # how often a channel has entered the tree
    ],
    align=True,
)
PLAYER = np.dtype(
    [
        ("weight", "f8"),  # offloading costs weight / ln(1 + SINR) joules
        ("local", "f8"),  # joules
        ("limit", "f8"),  # the most interference at which the deadline is met, if it is enforced
        ("interference", "f8"),
        ("user", "i4"),
        ("channel", "i4"),
        ("next", "i4"),  # on the same channel
        ("content_at", "i4"),  # the clock when it last had no better choice
    ],
    align=True,
)
CHANNEL = np.dtype(
    [
        ("load", "f8"),  # the members' received power
        ("slack", "f8"),  # the most that a newcomer may add to it
        ("slope", "f8"),  # a newcomer costs the members at least this times its power
        ("energy", "f8"),
        ("saving", "f8"),
        ("head", "i4"),
        ("size", "i4"),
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
VISIT = np.dtype([("node", "i8"), ("bound", "f8")], align=True)
OPENING = np.dtype([("load", "f8"), ("slack", "f8"), ("channel", "i4"), ("at", "i4")], align=True)
MOVE = np.dtype([("user", "i4"), ("channel", "i4"), ("saving", "f8")], align=True)


class Game(NamedTuple):
    state: Records  # one STATE
    # These three stand apart from PLAYER so that screening runs on vectors.
    power: Floats  # as received
    reach: Floats  # the paper's V_k: the most interference at which offloading pays and is legal
    restless: Bools  # after screening, true for all who want to move, and for some who do not
    screened_at: Int32s  # by chunk
    roll: Int32s  # scratch: a list of players
    players: Records
    channels: Records
    lightest: Int32s  # a tournament between channels, whose winner is at 1
    nodes: Records
    visits: Records  # the stack of a search through the nodes
    openings: Records  # a ring of the latest channels to enter the tree
    log: Records  # the first moves, as many as it has room for


def new_game(users: int, channels: int, logged_moves: int = 0) -> Game:
    """Room for every user to play. Pages that no player touches cost no memory."""
    channels = min(channels, users)
    state = records(1, STATE)
    state[:] = np.zeros(1, STATE)
    return Game(
        state=state,
        power=np.empty(users),
        reach=np.empty(users),
        restless=np.empty(users, np.bool_),
        screened_at=np.empty(users // CHUNK + 1, np.int32),
        roll=np.empty(users + 1, np.int32),
        players=records(users, PLAYER),
        channels=records(channels + 1, CHANNEL),
        lightest=np.empty(2 * channels + 2, np.int32),
        nodes=records(channels if channels > FEW_CHANNELS else 0, NODE),
        visits=records(64, VISIT),
        openings=records(RECENT_OPENINGS, OPENING),
        log=records(logged_moves, MOVE),
    )


@inline
def upload_energy(weight: float, sinr: float) -> float:
    # log is the faster, but would lose the digits of a small SINR.
    return weight / (math.log(1.0 + sinr) if sinr > 0.125 else math.log1p(sinr))


@inline
def draw_below(game: Game, count: int) -> int:
    state = game.state[0]
    state.draws += 1
    return min(int(uniform(state.key, state.draws) * count), count - 1)


@inline
def shuffle(game: Game, values: Int32s | Int64s, count: int) -> None:
    for position in range(1, count):
        other = draw_below(game, position + 1)
        values[position], values[other] = values[other], values[position]
