"""What each single move would do to a slot's total cost. A move touches only a few uploads."""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.costs import (
    CostModel,
    longest_allowed,
    of_user,
    served_in,
    upload_joules,
    weighted,
)
from fastmec._kernels.evaluator.traffic import (
    SENT,
    Traffic,
    describe_upload,
    enter_uploads,
    hear_elsewhere,
    new_traffic,
    sending_seconds,
)
from fastmec._kernels.request import Slots, describe_request
from fastmec._kernels.search import NOBODY
from fastmec._kernels.support.arrays import Floats, Int32s, Record
from fastmec._kernels.support.jit import allocating, inline, kernel, records


class _Others(NamedTuple):
    """The uploads that a move may harm, by their positions in the traffic."""

    first: Int32s  # (site, channel)
    following: Int32s  # by upload: the next on its channel at its site
    sending: Floats  # by upload: its seconds
    paces: Floats  # by server: their sum
    most_shares: Floats  # by server: the largest sum of shares at which all are on time


@kernel
def move_costs(model: CostModel, slots: Slots, choice: Int32s) -> Floats:
    """(user, choice) in the first game, from choices that are allowed; inf if a move is not."""
    physics, traffic = model.physics[0], new_traffic(model, slots, True)
    others = _list_others(traffic, model, enter_uploads(traffic, model, slots, 0, choice))
    changes, movers = np.full((len(choice), physics.channels + 1), np.inf), records(1, SENT)
    for user, costs in enumerate(changes):
        request, mover = describe_request(model, slots, 0, user), movers[0]
        costs[0] = request.local_cost
        if request.airtime < np.inf:
            describe_upload(request, user, choice[user], mover)
            _fill_channels(traffic, others, model, slots, mover, costs)
        present = costs[choice[user]]
        for option in range(len(costs)):
            costs[option] -= present
    return changes


@allocating
def _list_others(traffic: Traffic, model: CostModel, count: int) -> _Others:
    first, servers = np.full(traffic.loads.shape, NOBODY, np.int32), len(traffic.shares)
    following, sending = np.empty(count, np.int32), np.empty(count)
    paces, most_shares = np.zeros(servers), np.full(servers, np.inf)
    for position, upload in enumerate(traffic.uploads[:count]):
        following[position] = first[upload.site, upload.channel]
        first[upload.site, upload.channel] = position
        sending[position] = sending_seconds(traffic, model, upload, 0.0)
        if upload.share:
            spare = longest_allowed(model.physics[0], upload.deadline) - sending[position]
            spare -= upload.unshared_seconds
            paces[upload.server] += upload.pace
            most_shares[upload.server] = min(most_shares[upload.server], spare / upload.pace)
    return _Others(first, following, sending, paces, most_shares)


@inline
def _fill_channels(
    traffic: Traffic, others: _Others, model: CostModel, slots: Slots, mover: Record, costs: Floats
) -> None:
    """For each channel, the mover's own cost there plus what it would cost the others."""
    physics, present, heard = model.physics[0], mover.channel, 0
    shares = congestion = 0.0
    if mover.share:
        shares = traffic.shares[mover.server].total + (0.0 if present else mover.share)
        paces = others.paces[mover.server] - (mover.pace if present else 0.0)
        congestion = weighted(physics, 0.0, mover.share * paces)
        if not present and shares > others.most_shares[mover.server]:
            return
    tx_power, after = of_user(model.tx_power, mover.user), served_in(mover, shares)
    for channel in range(1, len(costs)):
        mover.channel, stays = channel, channel == present
        sending = sending_seconds(traffic, model, mover, 0.0 if stays else mover.power)
        if not stays and sending + after > longest_allowed(physics, mover.deadline):
            continue
        cost = weighted(physics, upload_joules(physics, tx_power, sending), sending + after)
        heard = heard or hear_elsewhere(slots.places.radio, traffic, slots, 0, mover.user)
        for rank in range(heard):
            site = traffic.heard_site[rank] if rank else mover.site
            power = tx_power * traffic.heard_gain[rank] if rank else mover.power
            if stays:
                cost -= _harm(traffic, others, model, mover, shares, site, -power)
            elif cost < np.inf:
                cost += _harm(traffic, others, model, mover, shares, site, power)
        costs[channel] = cost + congestion


@inline
def _harm(
    traffic: Traffic,
    others: _Others,
    model: CostModel,
    mover: Record,
    shares: float,
    site: int,
    added: float,
) -> float:
    """What more power on the mover's channel costs a site's other uploads; inf if one is late.

    `shares` is the sum on the mover's server.
    """
    physics, harm, position = model.physics[0], 0.0, others.first[site, mover.channel]
    while position != NOBODY:
        upload = traffic.uploads[position]
        if upload.user != mover.user:
            sending, served_with = sending_seconds(traffic, model, upload, added), 0.0
            if upload.share:
                together = upload.server == mover.server
                served_with = shares if together else traffic.shares[upload.server].total
            if sending + served_in(upload, served_with) > longest_allowed(physics, upload.deadline):
                return np.inf
            a_second = weighted(physics, of_user(model.tx_power, upload.user), 1.0)
            harm += a_second * (sending - others.sending[position])
        position = others.following[position]
    return harm
