"""From a fractional packing to a whole one, by diving.

HiGHS's own branch and bound was no better, takes no budget for its root, and can print to stdout.
"""

import numpy as np

from fastmec._solvers.group_pool import WHOLE, Pool
from fastmec._solvers.relaxation import Relaxation

_FRACTIONS_A_FIX = 32  # a step of a dive fixes one group for every so many
_WINDOW = 24  # groups that are packed again together
_NEAR = 4  # times the aim: a gap that is not worth a dive


def whole_packing(root: Relaxation) -> Pool:
    """The best that is found with the budget which `root`, once solved, has left."""
    if not root.packing:
        return root.best
    best, enough = root.best, min(root.packing.saving, root.ceiling) - _NEAR * root.aim
    if best.savings.sum() < enough:
        best = _dive(root, best.only(np.arange(0)), best)
    # A dive loses most in its last steps. Groups of like power can trade members, so dive among
    # those again, for as long as that gains.
    before, firsts = -np.inf, range(-_WINDOW // 2, len(best.savings) - _WINDOW // 2, _WINDOW // 2)
    while best.savings.sum() > before + _NEAR * root.aim and root.affords(len(firsts)):
        before = best.savings.sum()
        for first in firsts:
            if best.savings.sum() >= enough or root.budget.left <= 0:
                return best
            window = slice(max(first, 0), first + _WINDOW)
            fixed = best.only(np.delete(np.argsort(best.leaders()), window))
            best = _dive(root.without(fixed), fixed, best)
    return best


def _dive(rest: Relaxation, fixed: Pool, best: Pool) -> Pool:
    """Fix the largest fractions and pack the other players again, while that may beat `best`."""
    while True:
        best, packing = best.or_better(fixed.joined(rest.best)), rest.packing
        if not packing or rest.budget.left <= 0:
            return best
        reachable = fixed.savings.sum() + min(packing.saving, rest.ceiling)
        whole = int(np.sum(packing.amounts > 1 - WHOLE))
        fractions = int(np.sum(packing.amounts > WHOLE)) - whole
        if reachable <= best.savings.sum() + rest.aim or not fractions:
            return best
        parts = rest.pool.only(rest.pool.by_amount(packing)[whole : whole + fractions])
        # Fractions that share no player hardly bear on each other, so each component fixes one.
        _, firsts = np.unique(parts.components()[parts.leaders()], return_index=True)
        largest = np.union1d(firsts, np.arange(fractions // _FRACTIONS_A_FIX))
        groups = parts.disjoint(largest, max(rest.channels - whole, 1))
        fixed, rest = fixed.joined(groups), rest.without(groups)
