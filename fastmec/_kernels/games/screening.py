"""Vectorised passes that rule out the players who cannot want to move.

A content player stays content until its own channel changes, which marks it, or another that it
fits does. So each pass looks only at the channels that changed since the chunk's last.
When a shared server gains room, all count as changed.
"""

import numpy as np

from fastmec._kernels.games.game import CHUNK, FEW_CHANNELS, CellGame
from fastmec._kernels.support.arrays import Bools, Floats
from fastmec._kernels.support.jit import inline, lean, lowest_bit


@lean
def screen(game: CellGame, chunk: int) -> bool:
    """Bring `may_move` up to date for a chunk of players. Is any of them marked?"""
    state = game.state[0]
    first, stop = chunk * CHUNK, min((chunk + 1) * CHUNK, state.players)
    power, reach, marks = game.power[first:stop], game.reach[first:stop], game.may_move[first:stop]
    since, game.screened_at[chunk] = game.screened_at[chunk], state.moves
    lightest = game.channels[game.lightest[1]]
    if since == state.moves or state.watching:
        pass
    elif state.selfish:
        if game.chunk_moves_below[chunk] < lightest.load:
            return False
        game.chunk_moves_below[chunk] = _mark_movers(
            game.moves_below[first:stop], lightest.load, marks
        )
    else:
        if state.shared and game.chunk_moves_below[chunk] == np.inf:
            game.chunk_moves_below[chunk] = _mark_uploading(game.moves_below[first:stop], marks)
        if lightest.members == 0 or state.leaves:
            _mark_fitting(power, reach, lightest.load, np.inf, marks)
        else:
            for number in range(1, state.channels + 1):
                if max(game.channels[number].changed_at, state.eased_at) > since:
                    load = game.channels[number].load
                    _mark_fitting(power, reach, load, room_on(game, number), marks)
    marked = False
    for player in range(len(marks)):
        marked |= marks[player]
    return marked


@lean
def make_shortlist(game: CellGame) -> None:
    """Screen everyone, and list the marked in `game.shortlist`."""
    players, listed = game.state[0].players, 0
    for first in range(0, players, CHUNK):
        if not screen(game, first // CHUNK):
            continue
        for start in range(first, min(first + CHUNK, players), 64):
            # Marks are few, so 64 are packed into a word whose set bits can be visited.
            marks, word = game.may_move[start : min(start + 64, players)], np.int64(0)
            for offset in range(len(marks)):
                word |= np.int64(marks[offset]) << offset
            while word:
                game.shortlist[listed] = start + lowest_bit(word)
                listed += 1
                word &= word - 1
    game.state[0].listed = listed


@inline
def tries_worth_a_pass(game: CellGame) -> int:
    """Failed tries that cost about as much as the pass over players which would spare them."""
    state = game.state[0]
    if state.channels <= FEW_CHANNELS:
        share = 512 if state.selfish else 128
    elif state.leaves and state.random_order and state.least_timely_sinr > 0.25:
        share = 4096  # deadlines keep the range of powers that fit a channel narrow
    else:
        share = 32
    return min(state.players // share + 4, state.players)


@inline
def room_on(game: CellGame, number: int) -> float:
    """Above this power, a newcomer would break a deadline or do more harm than anyone can save."""
    channel = game.channels[number]
    return min(channel.slack, game.state[0].most_budget / channel.slope)


@inline
def _mark_movers(moves_below: Floats, load: float, marks: Bools) -> float:
    """Gives the largest of `moves_below`, found on its bits: a float maximum stays scalar."""
    most = np.int64(0)
    for player in range(len(marks)):
        marks[player] = moves_below[player] >= load
        most = max(most, np.float64(moves_below[player]).view(np.int64))
    return np.int64(most).view(np.float64)


@inline
def _mark_uploading(moves_below: Floats, marks: Bools) -> float:
    """Infinite if there is any, so that a chunk without one is not read again."""
    found = False
    for player in range(len(marks)):
        marks[player] |= moves_below[player] == np.inf
        found |= moves_below[player] == np.inf
    return np.inf if found else 0.0


@inline
def _mark_fitting(power: Floats, reach: Floats, load: float, room: float, marks: Bools) -> None:
    for player in range(len(marks)):
        marks[player] |= (reach[player] >= load) & (power[player] <= room)
