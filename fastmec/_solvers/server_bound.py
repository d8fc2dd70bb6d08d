"""A ceiling on the saving where tasks share the server, which groups alone do not describe.

Let z be the root of a task's seconds on a server of its own, and Z the sum of z over the uploads.
Under either split the tasks' seconds add up to at least Z^2 (Cauchy-Schwarz), which is at least
any of its tangents. And if all are on time, the sum of z^2 is at most the longest deadline. A
tangent and a price for that time turn both into a charge for each player, and leave a game with no
sharing.
"""

import numpy as np
from scipy.optimize import minimize_scalar

from fastmec._kernels.games.game import CellGame
from fastmec._kernels.optimum.share_bound import share_prices
from fastmec._kernels.support.arrays import Int64s, Records
from fastmec._solvers.group_pool import Pool
from fastmec._solvers.relaxation import Relaxation

_MARGIN = 1 + 1e-11  # undoes the margin in `seconds_allowed`


def shared_ceiling(game: CellGame, bidders: Records, players: Int64s, cost: float) -> float:
    """The tangent is taken at the game's present choices, which have this cost."""
    state, demands = game.state[0], game.demands[players]
    noise, channels = float(state["noise"]), int(state["channels"])
    seconds = demands["pace"] * demands["share"]
    longest = demands["seconds_allowed"].max(initial=0.0) * _MARGIN
    uploading = game.players["channel"][players] > 0
    total = np.sqrt(seconds[uploading]).sum()
    waiting = state["delay_weight"] * (2 * total * np.sqrt(seconds) - seconds)

    def charged(price: float) -> tuple[Records, float]:
        """The bidders, and what to add to their saving."""
        copy = bidders.copy()
        copy["budget"] -= waiting + price * seconds
        return copy, state["delay_weight"] * total**2 + (price and price * longest)

    def rough_ceiling(price: float) -> float:
        copy, refund = charged(price)
        prices, channel_price = share_prices(copy, noise, channels)
        return float(prices.sum() + channel_price * channels + refund)

    price = 0.0
    if seconds.sum() > longest:
        highest = (np.abs(bidders["budget"] - waiting)).sum() / longest
        found = minimize_scalar(rough_ceiling, bounds=(0, highest), options={"maxiter": 30})
        price = min(0.0, float(found.x), key=rough_ceiling)
    copy, refund = charged(price)
    nobody = Pool.from_channels(np.zeros(len(bidders), np.int32), np.zeros(channels))
    relaxation = Relaxation(copy, noise, channels, nobody, cost, float(state["effort"]))
    relaxation.solve()
    return float(relaxation.ceiling + refund)
