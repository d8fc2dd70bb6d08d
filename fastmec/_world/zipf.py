"""Requests that are independent from slot to slot, with a Zipf law of popularity."""

import numpy as np

from fastmec._kernels.support.arrays import Floats
from fastmec._kernels.world.zipf import Zipf, rank_requests
from fastmec._scenario.model import Scenario
from fastmec._world.chain import RequestChain, alias
from fastmec._world.streams import stream_key


class Popularity:
    """The law is that of the chain's requests after an idle slot."""

    def __init__(self, scenario: Scenario) -> None:
        self._by_rank = RequestChain(scenario).from_idle
        key = stream_key(scenario.seed, "popularity")
        self.sampler = Zipf(alias(self._by_rank), scenario.popularity_period, key)

    def shares(self, first: int, rows: int) -> Floats:
        """The chance of each request (row, task + 1), idle first, in slots from `first`."""
        period = self.sampler.period or first + rows
        periods, period_of_row = np.unique((first + np.arange(rows)) // period, return_inverse=True)
        shares = np.empty((len(periods), len(self._by_rank)))
        requests = np.empty(len(self._by_rank), np.int32)
        for row, number in enumerate(periods):
            rank_requests(self.sampler, int(number) * period, requests)
            shares[row, requests] = self._by_rank
        return shares[period_of_row]
