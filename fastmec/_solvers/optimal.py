"""The solver `optimal`: the best choices that it finds, and a lower bound on any choices' cost."""

import numpy as np

from fastmec._kernels.costs import CostModel
from fastmec._kernels.evaluator.totals import evaluate
from fastmec._kernels.games.game import CellGame
from fastmec._kernels.games.server import congestion_cost
from fastmec._kernels.games.slot import report
from fastmec._kernels.optimum import exchange
from fastmec._kernels.optimum.optimal import adopt, bidders_of, find_small_games
from fastmec._kernels.request import Slots
from fastmec._kernels.search import Choices
from fastmec._solvers import exact

MOST_FOR_EXACT = 4000  # members of all groups; with more, a linear programme is quicker
_ROUNDING = 1e-12  # of a saving, which may be far larger than the cost that is left


def search(game: CellGame, model: CostModel, slots: Slots, choices: Choices) -> None:
    small = find_small_games(game, model, slots, MOST_FOR_EXACT)
    choices.searches["bounded"] = True
    if small.all():
        exact.search(game, model, slots, choices)
        return
    for index, is_small in enumerate(small):
        one = slots.part(index, index + 1)
        part = Choices._make(rows[index : index + 1] for rows in choices)
        (exact if is_small else exchange).search(game, model, one, part)
        if not is_small:
            found, cost = part.searches[0], float(evaluate(model, one, part).totals["cost"][0])
            gap, found["loose_bound"], converged = _improve(game, cost, not found["cut_off"])
            part.channel[:] = 0
            report(game, part, 0, converged)
            found["gap"] = min(gap, evaluate(model, one, part).totals["cost"][0])


def _improve(game: CellGame, cost: float, converged: bool) -> tuple[float, bool, bool]:
    """Improve on the game's choices, which have this cost.

    Gives the most that other choices could still save, whether that is a loose figure, and whether
    the game has converged.
    """
    # SciPy's optimisers take longer to import than a run of small games takes to play.
    from fastmec._solvers.group_pool import Pool
    from fastmec._solvers.relaxation import Relaxation
    from fastmec._solvers.rounding import whole_packing
    from fastmec._solvers.server_bound import shared_ceiling

    state, (bidders, players) = game.state[0], bidders_of(game)
    noise, channels, effort = float(state["noise"]), int(state["channels"]), float(state["effort"])
    if state["shared"]:
        ceiling = shared_ceiling(game, bidders, players, cost)
        return _gap(game, ceiling), True, converged

    savings = game.channels["saving"][1 : channels + 1].copy()
    start = Pool.from_channels(game.players["channel"][players], savings)
    relaxation = Relaxation(bidders, noise, channels, start, cost, effort)
    tight, best = relaxation.solve(), whole_packing(relaxation)
    if best.savings.sum() > savings.sum() + _ROUNDING * relaxation.ceiling:
        adopt(game, players, best.channels())
        converged = exchange.exchange(game)
    return _gap(game, relaxation.ceiling), not tight, converged


def _gap(game: CellGame, ceiling: float) -> float:
    state = game.state[0]
    saving = game.channels["saving"][1 : state["channels"] + 1].sum()
    if state["shared"]:
        saving -= congestion_cost(game)
    return float(np.maximum(ceiling * (1.0 + _ROUNDING) - saving, 0.0))
