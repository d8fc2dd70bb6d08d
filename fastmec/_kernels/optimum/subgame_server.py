"""A shared server's part in a subgame: the cost of waiting, and a penalty for overload.

A restart may overload the server. The penalty outweighs any saving, so the descent then mends it.
"""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.games.game import CellGame
from fastmec._kernels.games.server import update_server
from fastmec._kernels.optimum.groups import add_served, memo_index, serve_group
from fastmec._kernels.search import NOBODY
from fastmec._kernels.support.arrays import Int32s, Int64s, Record, Records
from fastmec._kernels.support.jit import inline, lean, lowest_bit

_PENALTY = 1e3  # for the largest share of overload, in units of the largest local cost
_OUTSIDE, _NOW, _TRIED = range(3)


class SubgameServer(NamedTuple):
    """All records are SERVED."""

    sums: Records  # over the channels outside the subgame; over its own; over those after a move
    groups: Records  # by the subgame's channel
    memo: Records  # by hash
    memo_groups: Int64s  # by hash: the group that each entry is of


@lean
def open_server(game: CellGame, server: SubgameServer, numbers: Int32s) -> None:
    """Begin a subgame on these channels."""
    for entry in range(len(server.memo_groups)):
        server.memo_groups[entry] = -1
    for number in numbers:
        channel = game.channels[number]
        head, channel.head = channel.head, NOBODY
        update_server(game, number)
        channel.head = head
    server.sums[_OUTSIDE] = game.server[1]
    for number in numbers:
        update_server(game, number)


@lean
def take_groups(game: CellGame, server: SubgameServer, members: Records, groups: Int64s) -> float:
    """Take in the groups by place. Their cost of waiting, or infinity if any task is late."""
    now = server.sums[_NOW]
    server.sums[_NOW] = _served(game, server, members, 0)
    for place in range(1, len(groups)):
        server.groups[place] = _served(game, server, members, groups[place])
        add_served(now, now, server.groups[place])
    return np.inf if _penalty(game, server, now) else _waiting(game, server, now)


@inline
def most_relief(game: CellGame, server: SubgameServer, members: Records, leaver: int) -> float:
    """The most that one move can lower the server's cost. `leaver` is who goes local, as a mask."""
    now, outside = server.sums[_NOW], server.sums[_OUTSIDE]
    relief = _penalty(game, server, now)
    if leaver:
        demand = game.demands[members[lowest_bit(leaver)].player]
        shares, paces = now.shares + outside.shares, now.paces + outside.paces
        relief += game.state[0].delay_weight * (demand.pace * shares + demand.share * paces)
    return relief


@lean
def server_change(
    game: CellGame,
    server: SubgameServer,
    members: Records,
    channels: int,
    change: tuple[int, int, int, int],
) -> float:
    """What the server's cost would rise by. `change` is a place and its new group, twice."""
    first, first_group, second, second_group = change
    now, tried = server.sums[_NOW], server.sums[_TRIED]
    server.sums[_TRIED] = _served(game, server, members, 0)
    for place in range(1, channels + 1):
        if place in (first, second):
            group = first_group if place == first else second_group
            add_served(tried, tried, _served(game, server, members, group))
        else:
            add_served(tried, tried, server.groups[place])
    waiting = _waiting(game, server, tried) - _waiting(game, server, now)
    return waiting + (_penalty(game, server, tried) - _penalty(game, server, now))


@inline
def _waiting(game: CellGame, server: SubgameServer, own: Record) -> float:
    outside = server.sums[_OUTSIDE]
    seconds = own.paces * (own.shares + outside.shares) + outside.paces * own.shares
    return game.state[0].delay_weight * (seconds - own.seconds_alone)


@inline
def _penalty(game: CellGame, server: SubgameServer, own: Record) -> float:
    state, outside = game.state[0], server.sums[_OUTSIDE]
    excess = own.shares + outside.shares - min(own.most_shares, outside.most_shares)
    return _PENALTY * state.most_budget * (1.0 + excess / state.most_share) if excess > 0 else 0.0


@inline
def _served(game: CellGame, server: SubgameServer, members: Records, group: int) -> Record:
    entry = memo_index(group)
    if server.memo_groups[entry] != group:
        server.memo_groups[entry] = group
        serve_group(game, members, group, server.memo[entry])
    return server.memo[entry]
