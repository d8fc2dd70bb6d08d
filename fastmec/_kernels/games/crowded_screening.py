"""The shortlist of `screening.py`, player for player, without a pass over all players' figures.

Sets of players are kept as bits. Who fits a channel changes little from one shortlist to the next,
and in order of reach and of power, those for whom it does lie together.
"""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.games.game import CellGame
from fastmec._kernels.games.screening import room_on
from fastmec._kernels.support.arrays import Floats, Int32s, Int64s
from fastmec._kernels.support.jit import allocating, inline, lean, lowest_bit


class _Ranking(NamedTuple):
    """For each channel, the players whose key is at most that channel's threshold."""

    keys: Floats  # rising
    players: Int32s  # in that order
    under: Int64s  # by channel: how many keys
    within: Int64s  # by channel: their players, as bits


class Marks(NamedTuple):
    may_move: Int64s  # bits
    members: Int64s  # bits by channel
    by_reach: _Ranking  # whose keys and thresholds are negated
    by_power: _Ranking


@allocating
def new_marks(game: CellGame) -> Marks:
    """For a game that has just begun. Index order makes no shortlist, and so needs no ranking."""
    state = game.state[0]
    ranked, words = state.players if state.random_order else 0, state.players // 64 + 1
    members = np.zeros((state.channels + 1, words), np.int64)
    rankings = _rank(-game.reach[:ranked], members), _rank(game.power[:ranked].copy(), members)
    return Marks(np.zeros(words, np.int64), members, *rankings)


@allocating
def _rank(keys: Floats, like: Int64s) -> _Ranking:
    order = np.argsort(keys).astype(np.int32)
    return _Ranking(keys[order], order, np.zeros(len(like), np.int64), np.zeros_like(like))


@inline
def note_move(marks: Marks, player: int, source: int, target: int) -> None:
    marks.may_move[player >> 6] |= _bit(player)
    marks.members[source, player >> 6] ^= _bit(player)
    marks.members[target, player >> 6] ^= _bit(player)


@inline
def unmark(marks: Marks, player: int) -> None:
    marks.may_move[np.uint32(player >> 6)] &= ~_bit(player)


@lean
def list_marked(game: CellGame, marks: Marks) -> int:
    """Mark whom the moves since the last list concern, and fill `game.shortlist`. How many?"""
    state, may_move = game.state[0], marks.may_move
    since, game.screened_at[0] = game.screened_at[0], state.moves
    for number in range(1, state.channels + 1):
        channel = game.channels[number]
        if channel.changed_at > since or not channel.members:
            _set_threshold(marks.by_reach, number, -channel.load)
            _set_threshold(marks.by_power, number, room_on(game, number))
            reaching, fitting = marks.by_reach.within[number], marks.by_power.within[number]
            members = marks.members[number]
            for word in range(len(may_move)):
                may_move[word] |= members[word] | (reaching[word] & fitting[word])
    listed = np.uint64(0)
    for word in range(len(may_move)):
        bits = may_move[word]
        while bits:
            game.shortlist[listed] = 64 * word + lowest_bit(bits)
            listed += np.uint64(1)
            bits &= bits - 1
    return int(np.int64(listed))


@inline
def _set_threshold(ranking: _Ranking, number: int, threshold: float) -> None:
    keys, players, under, within = ranking
    start = stop = under[number]
    while stop < len(keys) and keys[stop] <= threshold:
        stop += 1
    while start > 0 and keys[start - 1] > threshold:
        start -= 1
    for player in players[start:stop]:
        within[number, player >> 6] ^= _bit(player)
    under[number] = start + stop - under[number]


@inline
def _bit(player: int) -> np.int64:
    return np.int64(1) << (player & 63)
