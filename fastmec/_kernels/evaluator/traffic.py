"""A slot's uploads under given choices, and the load that they put on channels and servers."""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.costs import CostModel, efficiency, of_user, served_in
from fastmec._kernels.request import Request, Slots, describe_request
from fastmec._kernels.support.arrays import Floats, Int32s, Int64s, Record, Records
from fastmec._kernels.support.grouping import group
from fastmec._kernels.support.jit import allocating, inline, records
from fastmec._kernels.support.sums import two_sum, without
from fastmec._kernels.world.places import Radio, hear

_SPAN = 64  # users who are skipped together if none of them uploads
_OF_THE_REQUEST = "cycles deadline power airtime unshared_seconds share pace"
SENT = np.dtype(
    [(name, "f8") for name in _OF_THE_REQUEST.split()]
    + [(name, "i4") for name in ("user", "site", "server", "channel")]
)
_SUM = np.dtype([("total", "f8"), ("error", "f8")])


class Traffic(NamedTuple):
    """Room for any game of some slots. Pages that no upload touches cost no memory."""

    uploads: Records  # in order of site, and then of user
    loads: Records  # (site, channel) all the power that it hears
    shares: Records  # by server
    users: Int32s  # scratch for two lists of users
    starts: Int64s  # scratch: where each site's uploads begin
    heard_site: Int32s  # scratch for one user
    heard_gain: Floats


@allocating
def new_traffic(model: CostModel, slots: Slots, every_channel: bool) -> Traffic:
    """Unless it has `every_channel`, channels that outnumber the users will be renumbered."""
    users, cells = slots.block.requests.shape[1], len(model.sites)
    channels, heard = model.physics[0].channels, _heard(slots.places.radio)
    channels = channels if every_channel else min(channels, users)
    return Traffic(
        uploads=records(users, SENT),
        loads=records(cells * (channels + 1), _SUM).reshape(cells, channels + 1),
        shares=records(cells, _SUM),
        users=np.empty((2, 2 * users), np.int32),
        starts=np.empty(cells + 1, np.int64),
        heard_site=np.empty(heard, np.int32),
        heard_gain=np.empty(heard),
    )


@inline
def enter_uploads(
    traffic: Traffic, model: CostModel, slots: Slots, index: int, choice: Int32s
) -> int:
    """Set up game `index` under these choices, and count its uploads."""
    users = traffic.users[0, : _list_uploading(choice, traffic.users[0])]
    if len(model.sites) > 1:  # A cell's users are heard by the same sites, which stay in cache.
        group(users, slots.places.site[slots.rows[index]], traffic.starts, traffic.users[1])
        users = traffic.users[1, : len(users)]
    for position, user in enumerate(users):
        request = describe_request(model, slots, index, user)
        describe_upload(request, user, choice[user], traffic.uploads[position])
    uploads = traffic.uploads[: len(users)]
    if model.physics[0].channels >= traffic.loads.shape[1]:
        _renumber_channels(uploads, traffic.users[:, : 2 * len(uploads)])
    for site in range(len(model.sites)):
        traffic.shares[site].total = traffic.shares[site].error = 0.0
        for load in traffic.loads[site]:
            load.total = load.error = 0.0
    for upload in uploads:
        count_upload(traffic, model, slots, index, upload, 1.0)
    return len(uploads)


@inline
def describe_upload(request: Request, user: int, channel: int, upload: Record) -> None:
    upload.user, upload.channel = user, channel
    upload.site, upload.server, upload.power = request.site, request.server, request.power
    upload.cycles, upload.deadline = request.cycles, request.deadline
    upload.airtime, upload.unshared_seconds = request.airtime, request.unshared_seconds
    upload.share, upload.pace = request.share, request.pace


@inline
def count_upload(
    traffic: Traffic, model: CostModel, slots: Slots, index: int, upload: Record, sign: float
) -> None:
    """Add an upload to the loads and to its server, or take it away."""
    _add(_load(traffic, upload.site, upload.channel), sign * upload.power)
    if upload.share:
        _add(traffic.shares[upload.server], sign * upload.share)
    watts = sign * of_user(model.tx_power, upload.user)
    for heard in range(1, hear_elsewhere(slots.places.radio, traffic, slots, index, upload.user)):
        load = _load(traffic, traffic.heard_site[heard], upload.channel)
        _add(load, watts * traffic.heard_gain[heard])


@inline
def sending_seconds(traffic: Traffic, model: CostModel, upload: Record, added: float) -> float:
    """If its site heard this much more power on its channel, or less."""
    load = _load(traffic, upload.site, upload.channel)
    total, error = two_sum(load.total, load.error, added) if added else (load.total, load.error)
    background = without(total, error, upload.power) + model.physics[0].noise_power
    rate = efficiency(upload.power / background)
    return upload.airtime / rate if rate else np.inf


@inline
def seconds_after_sending(traffic: Traffic, upload: Record) -> float:
    return served_in(upload, traffic.shares[upload.server].total if upload.share else 0.0)


@inline
def _heard(radio: Radio | None) -> int:
    return 1 if radio is None else radio.heard


@inline
def hear_elsewhere(
    radio: Radio | None, traffic: Traffic, slots: Slots, index: int, user: int
) -> int:
    """Count the sites that hear a user. From entry 1 on, the scratch has those of other cells.

    `radio` is an argument, so that nothing of this is compiled for one cell.
    """
    if radio is not None:
        sites, gains = traffic.heard_site, traffic.heard_gain
        hear(radio, slots.places, slots.block, slots.rows[index], user, sites, gains)
    return _heard(radio)


@inline
def _load(traffic: Traffic, site: int, channel: int) -> Record:
    return traffic.loads[np.uint64(site), np.uint64(channel)]


@inline
def _add(running: Record, term: float) -> None:
    running.total, running.error = two_sum(running.total, running.error, term)


@inline
def _list_uploading(choice: Int32s, users: Int32s) -> int:
    count = 0
    for start in range(0, len(choice), _SPAN):
        span, found = choice[start : start + _SPAN], np.int32(0)
        for offset in range(len(span)):
            found = np.int32(found | span[offset])
        for offset in range(len(span) if found else 0):
            users[np.uint64(count)] = start + offset
            count += span[offset] > 0
    return count


@inline
def _renumber_channels(uploads: Records, table: Int32s) -> None:
    """From 1 as they first occur, by a hash table, where there are more channels than users."""
    given, numbers, used = table[0], table[1], 0
    for entry in range(len(given)):
        given[entry] = 0
    for upload in uploads:
        entry = upload.channel % len(given)
        while given[entry] and given[entry] != upload.channel:
            entry = (entry + 1) % len(given)
        if not given[entry]:
            used += 1
            given[entry], numbers[entry] = upload.channel, used
        upload.channel = numbers[entry]
