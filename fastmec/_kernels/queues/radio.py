"""The slot's senders, their channels and their rates."""

import math

import numpy as np

from fastmec._kernels.costs import CostModel, efficiency, of_user
from fastmec._kernels.queues.arrivals import Arrivals
from fastmec._kernels.queues.state import Queues
from fastmec._kernels.support.arrays import Record
from fastmec._kernels.support.jit import inline, lean
from fastmec._kernels.support.sums import two_sum, without

_LN2 = math.log(2.0)


@inline
def bytes_a_slot(physics: Record, share: float, received: float, interference: float) -> float:
    """On this share of a channel. Under orthogonal access, the whole band is one."""
    full = physics.channel_bandwidth * physics.slot_length / 8.0
    if physics.fixed_rate:
        return full
    sinr = received / (share * physics.noise_power + interference)
    return share * full * efficiency(sinr) / _LN2 if share > 0.0 else 0.0


@inline
def tx_power(queues: Queues, model: CostModel, user: int) -> float:
    decided = queues.decisions[user].tx_power
    return of_user(model.tx_power, user) if np.isnan(decided) else decided


@lean
def clear_channels(queues: Queues) -> None:
    for number, site in enumerate(queues.sites):
        site.senders, site.fewest, site.quietest = 0, 0, 1
        for channel in queues.channels[number]:
            channel.total, channel.error, channel.senders = 0.0, 0.0, 0


@inline
def quietest_channel(queues: Queues, cell: int) -> int:
    """The first with the fewest senders. The search goes on from where the last one ended."""
    site = queues.sites[cell]
    while queues.channels[cell, site.quietest].senders > site.fewest:
        site.quietest += 1
        if site.quietest == queues.channels.shape[1]:
            site.fewest, site.quietest = site.fewest + 1, 1
    return site.quietest


@inline
def enter_sender(
    queues: Queues, model: CostModel, arrivals: Arrivals, row: int, user: int, channel: int
) -> None:
    """With a `channel` of 0, it takes the quietest."""
    physics, new = model.physics[0], arrivals.new[row, user]
    if physics.fixed_rate:
        queues.users[user].channel = 1
        return
    queues.users[user].channel = channel = channel or quietest_channel(queues, new.site)
    queues.sites[new.site].senders += 1
    queues.channels[new.site, channel].senders += 1
    if physics.orthogonal:
        _add(queues.channels[new.site, channel], queues.decisions[user].band)
        return
    watts = tx_power(queues, model, user)
    _add(queues.channels[new.site, channel], watts * new.gain)
    for heard in range(1, arrivals.heard_site.shape[2]):
        there = queues.channels[arrivals.heard_site[row, user, heard], channel]
        _add(there, watts * arrivals.heard_gain[row, user, heard])


@inline
def sending_rate(queues: Queues, model: CostModel, new: Record, user: int) -> float:
    """Among the senders entered so far. One who is not among them is taken to join them."""
    physics, sends = model.physics[0], queues.users[user].channel > 0
    if physics.fixed_rate:
        return bytes_a_slot(physics, 1.0, 0.0, 0.0)
    received = tx_power(queues, model, user) * new.gain
    channel = queues.channels[new.site, channel_of(queues, new.site, user)]
    if physics.orthogonal:
        weight = queues.decisions[user].band
        share = weight / (channel.total if sends else channel.total + weight)
        return bytes_a_slot(physics, share, received, 0.0)
    others = without(channel.total, channel.error, received if sends else 0.0)
    return bytes_a_slot(physics, 1.0, received, others)


@inline
def channel_of(queues: Queues, cell: int, user: int) -> int:
    """That it has, or would take."""
    return queues.users[user].channel or quietest_channel(queues, cell)


@inline
def _add(channel: Record, term: float) -> None:
    channel.total, channel.error = two_sum(channel.total, channel.error, term)
