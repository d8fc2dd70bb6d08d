"""Jain's index of what each user has paid so far."""

import numpy as np

from fastmec._kernels.support.arrays import Floats, Int32s
from fastmec._kernels.support.jit import kernel


@kernel
def add_user_costs(
    weights: tuple[float, float],
    energy: Floats,
    delay: Floats,
    users: Int32s,
    totals: Floats,
    sums: Floats,
) -> Floats:
    """Add each row's costs to the users' `totals`, and give the index after each row.

    `users` says whose each figure is, or has no rows if a figure's column does. `sums` holds the
    number of users who have paid, the sum of their totals, and the sum of the totals' squares.
    """
    fairness, payers, paid, squares = np.empty(len(energy)), sums[0], sums[1], sums[2]
    for row in range(len(energy)):
        for column in range(energy.shape[1]):
            cost = weights[0] * energy[row, column] + weights[1] * delay[row, column]
            user = np.uint64(users[row, column] if len(users) else column)
            before = totals[user]
            totals[user] = before + cost
            payers += (before == 0) & (cost > 0)
            paid += cost
            squares += cost * (2 * before + cost)
        fairness[row] = min(paid / squares * paid / payers, 1.0) if squares else 1.0
    sums[0], sums[1], sums[2] = payers, paid, squares
    return fairness
