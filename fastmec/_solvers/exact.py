"""The solver `exact`, which refuses a slot that is too large for it."""

from fastmec._errors import InputError
from fastmec._kernels.costs import CostModel
from fastmec._kernels.games.game import Game
from fastmec._kernels.games.slot import Slots
from fastmec._kernels.optimum.exact import MOST_PLAYERS, play_exact
from fastmec._kernels.optimum.exact_shared import play_exact_shared
from fastmec._kernels.totals import Outcome


def play(game: Game, model: CostModel, slots: Slots, outcome: Outcome) -> None:
    shared = game.state[0]["shared"]
    (play_exact_shared if shared else play_exact)(game, model, slots, outcome)
    if not outcome.totals["converged"].all():
        index = outcome.totals["converged"].argmin()
        raise InputError(
            f"solver 'exact' takes at most {MOST_PLAYERS} users who could offload, but slot "
            f"{slots.block.first + slots.rows[index]} has {outcome.totals['players'][index]:,}: "
            "use 'exchange', which comes close at any size"
        )
