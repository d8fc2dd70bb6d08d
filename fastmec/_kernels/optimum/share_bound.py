"""A bound on the saving at any size, from one price for a share of a channel.

An upload's share is SINR / (1 + SINR), its part of the power that is received on its channel. The
shares on a channel add up to less than 1. At a price, each player picks its share for itself.
"""

import math

import numpy as np

from fastmec._kernels.costs import efficiency
from fastmec._kernels.support.arrays import Floats, Records
from fastmec._kernels.support.jit import inline, kernel

_BISECTIONS = 24


@kernel
def share_prices(bidders: Records, noise: float, channels: int) -> tuple[Floats, float]:
    """Prices for players and for a channel, such that no group saves more than it would pay."""
    slowest, fastest, highest = np.empty(len(bidders)), np.empty(len(bidders)), 0.0
    for index, bidder in enumerate(bidders):
        slowest[index] = efficiency(bidder.power / (bidder.reach + noise))
        fastest[index] = efficiency(bidder.power / noise)
        highest += max(bidder.budget, 0.0) / channels
    prices, low, high = np.empty(len(bidders)), 0.0, highest
    for _ in range(_BISECTIONS + 1):
        # The bound is convex in the price, and falls while the shares overfill the channels.
        price, shares = 0.5 * (low + high) if low else 0.25 * high, 0.0
        for index, bidder in enumerate(bidders):
            cost, share = _cheapest(bidder.weight, price, slowest[index], fastest[index])
            prices[index] = max(bidder.budget - cost, 0.0)
            shares += share * (bidder.budget > cost)
        low, high = (price, high) if shares > channels else (low, price)
        if high - low < 1e-4 * high:
            break
    return prices, price


@inline
def _cheapest(weight: float, price: float, slowest: float, fastest: float) -> tuple[float, float]:
    """The least of an upload's cost and its share's price, over its rates; and that share.

    The sum is weight / rate + price * (1 - exp(-rate)). Its one local minimum is the root under 2
    of rate * exp(-rate / 2) = sqrt(weight / price), which Newton's method nears from below.
    """
    share = -math.expm1(-fastest)
    least = weight / fastest + price * share
    if weight < 4.0 * math.exp(-2.0) * price:
        target, rate, step = math.sqrt(weight / price), 0.0, 1.0
        while step > 1e-9 * rate and rate < fastest and target:
            step = (target * math.exp(0.5 * rate) - rate) / (1.0 - 0.5 * rate)
            rate += step
        rate = min(max(rate, slowest), fastest)
        cost = (weight / rate if weight else 0.0) - price * math.expm1(-rate)
        if cost < least:
            return cost, -math.expm1(-rate)
    return least, share
