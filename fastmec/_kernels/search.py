"""What every search for choices has in common: its rules, its random draws and its answer."""

from typing import Any, NamedTuple

import numpy as np

from fastmec._kernels.support.arrays import Int32s, Records
from fastmec._kernels.support.draws import uniform
from fastmec._kernels.support.jit import by_reference, inline, records

NOBODY = -1
STAY = -1  # in place of a channel to move to

AnyGame = Any  # a CellGame or a NetworkGame

STATE_FIELDS = [
    ("noise", "f8"),
    ("effort", "f8"),  # scales the search of solvers that have one
    ("delay_weight", "f8"),
    ("selfish", "?"),
    ("random_order", "?"),
    ("run_key", "u8"),
    ("key", "u8"),  # of this slot's random stream
    ("draws", "i8"),
    ("players", "i8"),
    ("moves", "i8"),
]
# A player is a user who would gain by offloading on an empty channel. Nobody else can ever move.
PLAYER_FIELDS = [
    ("power", "f8"),  # as received at its site
    ("weight", "f8"),  # its upload costs weight / ln(1 + SINR)
    ("budget", "f8"),  # what its upload may cost and still beat the phone, if it is served alone
    ("limit", "f8"),  # the most interference at which it meets an enforced deadline
    ("reach", "f8"),  # the paper's V_k: the most interference at which it pays and is legal
    ("user", "i4"),
    ("channel", "i4"),  # 0 for computing locally
    ("next", "i4"),  # on the same channel at the same site
]
SEARCH = np.dtype(
    [
        ("players", "i8"),
        ("moves", "i8"),
        ("rejected", "i8"),
        ("gap", "f8"),  # if `bounded`, the most that other choices could still save
        ("bounded", "?"),
        ("loose_bound", "?"),
        ("cut_off", "?"),  # before an equilibrium
    ],
    align=True,
)
_RECORDS = type(records(0, SEARCH))


@by_reference
class Choices(NamedTuple):
    """All that a solver returns."""

    channel: Int32s  # by game and user; 0 for computing locally
    searches: Records  # by game: how its choices were found


def all_local(games: int, users: int) -> Choices:
    return Choices(np.zeros((games, users), np.int32), np.zeros(games, SEARCH).view(_RECORDS))


@inline
def note_search(game: AnyGame, choices: Choices, index: int, converged: bool) -> None:
    search, state = choices.searches[index], game.state[0]
    search.players, search.moves, search.cut_off = state.players, state.moves, not converged


@inline
def draw_below(game: AnyGame, count: int) -> int:
    game.state[0].draws += 1
    return peek_below(game, count, 0)


@inline
def peek_below(game: AnyGame, count: int, ahead: int) -> int:
    """What `draw_below` will give that many draws from now."""
    state = game.state[0]
    return min(int(uniform(state.key, state.draws + ahead) * count), count - 1)
