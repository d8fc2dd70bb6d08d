"""Independent requests from a Zipf law whose ranks may be shuffled from time to time."""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.support.arrays import Int32s
from fastmec._kernels.support.draws import random_bits, uniform
from fastmec._kernels.support.jit import kernel
from fastmec._kernels.world.requests import Alias, look_up


class Zipf(NamedTuple):
    ranks: Alias  # 0 is idle, and 1 the most popular task
    period: int  # slots between shuffles; 0 for never
    shuffle_key: np.uint64


@kernel
def rank_requests(zipf: Zipf, slot: int, by_rank: Int32s) -> None:
    """Fill in the request of each rank. Until the first shuffle, that is the rank itself."""
    for rank in range(len(by_rank)):
        by_rank[rank] = rank
    if 0 < zipf.period <= slot:
        key = random_bits(zipf.shuffle_key, slot // zipf.period)
        for rank in range(2, len(by_rank)):
            other = min(1 + int(uniform(key, rank) * rank), rank)
            by_rank[rank], by_rank[other] = by_rank[other], by_rank[rank]


@kernel
def draw_zipf(zipf: Zipf, key: np.uint64, first: int, requests: Int32s, counts: Int32s) -> None:
    """Fill `requests` (row, user) for slots from `first`, and add them to zeroed `counts`."""
    by_rank = np.empty(counts.shape[1], np.int32)
    for row in range(len(requests)):
        if row == 0 or (zipf.period and (first + row) % zipf.period == 0):
            rank_requests(zipf, first + row, by_rank)
        slot_key, now, tally = random_bits(key, first + row), requests[row], counts[row]
        for user in range(len(now)):
            now[user] = by_rank[np.uint64(look_up(zipf.ranks, uniform(slot_key, user)))]
            tally[np.uint64(now[user])] += 1
