"""The solver `optimal`: the best choices that it finds, and a lower bound on any choices' cost."""

import numpy as np

from fastmec._kernels.costs import CostModel
from fastmec._kernels.games.game import Game
from fastmec._kernels.games.outcome import settle_from_python
from fastmec._kernels.games.slot import Slots
from fastmec._kernels.optimum.exchange import exchange, play_exchange
from fastmec._kernels.optimum.optimal import adopt, bidders_of, find_small_games
from fastmec._kernels.totals import Outcome, new_outcome
from fastmec._solvers import exact

MOST_FOR_EXACT = 4000  # members of all groups; with more, a linear programme is quicker
_ROUNDING = 1e-12  # of a saving, which may be far larger than the cost that is left


def play(game: Game, model: CostModel, slots: Slots, outcome: Outcome) -> None:
    small = find_small_games(game, model, slots, MOST_FOR_EXACT)
    if small.all():
        exact.play(game, model, slots, outcome)
        outcome.totals["bound"] = outcome.totals["cost"]
        return
    for index, is_small in enumerate(small):
        first = new_outcome(1, slots.block.requests.shape[1], by_user=False)
        (exact.play if is_small else play_exchange)(game, model, slots.only(index), first)
        gap, loose, converged = 0.0, False, bool(first.totals["converged"][0])
        if not is_small:
            gap, loose, converged = _search(game, float(first.totals["cost"][0]), converged)
        settle_from_python(game, model, slots, index, outcome, converged)
        totals = outcome.totals[index]
        totals["bound"], totals["loose_bound"] = max(totals["cost"] - gap, 0.0), loose


def _search(game: Game, cost: float, converged: bool) -> tuple[float, bool, bool]:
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
        converged = exchange(game)
    return _gap(game, relaxation.ceiling), not tight, converged


def _gap(game: Game, ceiling: float) -> float:
    state = game.state[0]
    saving = game.channels["saving"][1 : state["channels"] + 1].sum()
    if state["shared"]:
        served = game.server[1]
        waiting = served["paces"] * served["shares"] - served["seconds_alone"]
        saving -= state["delay_weight"] * waiting
    return float(np.maximum(ceiling * (1.0 + _ROUNDING) - saving, 0.0))
