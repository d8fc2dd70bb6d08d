"""The selfish game, which has no potential once the server is shared."""

from fastmec._kernels.costs import CostModel
from fastmec._kernels.games.dynamics import equilibrate
from fastmec._kernels.games.game import Game
from fastmec._kernels.games.outcome import settle
from fastmec._kernels.games.slot import Slots, enter_players
from fastmec._kernels.games.turning_away import turn_away
from fastmec._kernels.support.jit import kernel
from fastmec._kernels.totals import Outcome


@kernel
def play_selfish(game: Game, model: CostModel, slots: Slots, outcome: Outcome) -> None:
    game.state[0].selfish = True
    for index in range(len(slots.rows)):
        enter_players(game, model, slots, index)
        converged = equilibrate(game, 0)
        if not converged:
            turn_away(game, model, slots, index)
        settle(game, model, slots, index, outcome, converged)
