"""While any upload would be late, the latest runs locally instead.

Like uploads on one channel of a site always leave weakest first, so they form a queue, and only its
head is a candidate. A candidate's lateness is a line in the sum of its server's shares. Departures
only speed the others up, so the highest line alone is brought up to date.
"""

import numpy as np

from fastmec._kernels.costs import CostModel, longest_allowed
from fastmec._kernels.evaluator.traffic import (
    Traffic,
    count_upload,
    enter_uploads,
    new_traffic,
    seconds_after_sending,
    sending_seconds,
)
from fastmec._kernels.request import Slots
from fastmec._kernels.search import NOBODY, Choices
from fastmec._kernels.support.arrays import Int32s, Record, Records
from fastmec._kernels.support.draws import random_bits
from fastmec._kernels.support.grouping import group
from fastmec._kernels.support.heap import heapify, pop
from fastmec._kernels.support.highest_line import LINE, play_all, replay, set_line
from fastmec._kernels.support.jit import allocating, inline, kernel, lean, records


@kernel
def turn_away(model: CostModel, slots: Slots, choices: Choices) -> None:
    traffic = new_traffic(model, slots, False)
    for index in range(len(slots.rows)):
        choice, any_late = choices.channel[index], False
        uploads = traffic.uploads[: enter_uploads(traffic, model, slots, index, choice)]
        for upload in uploads:
            seconds = sending_seconds(traffic, model, upload, 0.0)
            seconds += seconds_after_sending(traffic, upload)
            any_late |= seconds > longest_allowed(model.physics[0], upload.deadline)
        if any_late:
            choices.searches[index].rejected = _reject(
                traffic, model, slots, index, uploads, choice
            )


@allocating
def _reject(
    traffic: Traffic, model: CostModel, slots: Slots, index: int, uploads: Records, choice: Int32s
) -> int:
    """Each server has a tournament of its candidates' lines, and `servers` one of their winners."""
    unsorted, following = _form_queues(uploads)
    server_of, heads = np.empty(len(uploads), np.int32), np.empty_like(unsorted)
    for position, upload in enumerate(uploads):
        server_of[position] = upload.server if upload.share else upload.site
    starts, rejected = traffic.starts, 0
    group(unsorted, server_of, starts, heads)
    all_lines, servers = records(2 * len(heads), LINE), records(2 * len(model.sites), LINE)
    for server in range(len(model.sites)):
        lines = all_lines[2 * starts[server] : 2 * starts[server + 1]]
        for leaf, head in enumerate(heads[starts[server] : starts[server + 1]]):
            upload = uploads[head]
            set_line(lines, leaf, upload.user, _offset(traffic, model, upload), upload.pace)
        play_all(lines, traffic.shares[server].total)
        _enter_winner(servers, server, lines, traffic.shares[server].total)
    play_all(servers, 0.0)

    while servers[1].offset > 0.0:
        server = servers[1].leaf
        lines = all_lines[2 * starts[server] : 2 * starts[server + 1]]
        leaf, queue = lines[1].leaf, starts[server] + lines[1].leaf
        upload = uploads[heads[queue]]
        offset = _offset(traffic, model, upload)
        if offset >= lines[1].offset:
            count_upload(traffic, model, slots, index, upload, -1.0)
            choice[upload.user], heads[queue], offset = 0, following[heads[queue]], -np.inf
            rejected += 1
            if heads[queue] != NOBODY:
                upload = uploads[heads[queue]]
                offset = _offset(traffic, model, upload)
        set_line(lines, leaf, upload.user, offset, upload.pace)
        replay(lines, leaf, traffic.shares[server].total)
        _enter_winner(servers, server, lines, traffic.shares[server].total)
        replay(servers, server, 0.0)
    return rejected


@lean
def _offset(traffic: Traffic, model: CostModel, upload: Record) -> float:
    """By how many seconds an upload is late, leaving out those on a shared server."""
    seconds = sending_seconds(traffic, model, upload, 0.0) + upload.unshared_seconds
    return seconds - longest_allowed(model.physics[0], upload.deadline)


@inline
def _enter_winner(servers: Records, server: int, lines: Records, shares: float) -> None:
    if len(lines):
        set_line(servers, server, lines[1].entry, lines[1].offset + lines[1].slope * shares, 0.0)
    else:
        set_line(servers, server, 0, -np.inf, 0.0)


@allocating
def _form_queues(uploads: Records) -> tuple[Int32s, Int32s]:
    """Link like uploads by rising power, then by user. Gives the heads, and each one's next."""
    weakness, order = np.empty(len(uploads)), np.empty(len(uploads), np.int32)
    for entry, upload in enumerate(uploads):
        # With nothing to send, any signal is as good as another.
        weakness[entry] = -upload.power if upload.airtime else -np.sign(upload.power)
        order[entry] = entry
    heapify(weakness, order, len(order))
    for left in range(len(order), 1, -1):
        pop(weakness, order, left)

    heads = np.full(2 * len(order), NOBODY, np.int32)  # a hash table
    following, count = np.empty_like(order), 0
    for position in order:
        upload = uploads[position]
        bits = np.float64(upload.airtime + upload.unshared_seconds + upload.pace).view(np.uint64)
        bits = random_bits(random_bits(bits, upload.site), upload.channel)
        entry = int(np.int64(bits % np.uint64(len(heads))))
        while heads[entry] != NOBODY and not _alike(uploads[heads[entry]], upload):
            entry = (entry + 1) % len(heads)
        following[position], heads[entry] = heads[entry], position
    for head in heads:
        heads[count] = head
        count += head != NOBODY
    return heads[:count], following


@inline
def _alike(one: Record, other: Record) -> bool:
    same_way = (one.site, one.channel, one.server) == (other.site, other.channel, other.server)
    times = one.airtime, one.unshared_seconds, one.pace, one.deadline
    return same_way and times == (other.airtime, other.unshared_seconds, other.pace, other.deadline)
