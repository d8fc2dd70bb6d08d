"""While any upload would be late, the one with the most seconds runs locally instead.

Like uploads on one channel always leave weakest first, so they form a queue, and only its head is
a candidate. A candidate's seconds are a line in the sum of the server's shares. Departures only
lower the interference, so the highest line alone is brought up to date.
"""

import numpy as np

from fastmec._kernels.costs import CostModel, efficiency, upload_of
from fastmec._kernels.games.game import NOBODY, TOLERANCE, Game
from fastmec._kernels.games.interference import rebuild_channels
from fastmec._kernels.games.slot import Slots, cache_row
from fastmec._kernels.support.arrays import Int32s, Record, Records
from fastmec._kernels.support.draws import random_bits
from fastmec._kernels.support.heap import heapify, pop
from fastmec._kernels.support.highest_line import LINE, play_all, replay, set_line
from fastmec._kernels.support.jit import inline, kernel, lean, records

_LOAD = np.dtype([("strongest", "i8"), ("peak", "f8"), ("rest", "f8"), ("rest_summed", "f8")])
_UPLOAD = np.dtype(  # a player's. After it, the result takes `wait` + `pace` * the sum of shares.
    [
        ("airtime", "f8"),
        ("wait", "f8"),
        ("pace", "f8"),
        ("share", "f8"),
        ("channel", "i4"),
        ("next", "i4"),  # in its queue
    ]
)
_FALL = 2.0**-6  # a running total is summed afresh once it has fallen this far, and so lost digits
_NEVER = 1e300


@kernel
def turn_away(game: Game, model: CostModel, slots: Slots, index: int) -> None:
    """Without deadlines, only an upload that could never end is late."""
    state, physics = game.state[0], model.physics[0]
    allowed = physics.slot_length * (1.0 + TOLERANCE) if physics.deadline else _NEVER
    uploads, loads = records(state.players, _UPLOAD), records(state.channels + 1, _LOAD)
    _describe_uploads(game, model, slots, index, uploads)
    for number in range(1, state.channels + 1):
        _sum_load(game, number, loads[number])
    shares = shares_summed = _sum_shares(uploads)
    if _all_timely(game, loads, uploads, shares, allowed):
        return

    heads = _form_queues(game, uploads)
    lines = records(2 * len(heads), LINE)
    for leaf, head in enumerate(heads):
        set_line(lines, leaf, head, _base(game, loads, uploads, head), uploads[head].pace)
    play_all(lines, shares)
    while lines[1].offset + lines[1].slope * shares > allowed:
        player, leaf = lines[1].entry, lines[1].leaf
        upload, base = uploads[player], _base(game, loads, uploads, player)
        if base >= lines[1].offset:
            leaver, load = game.players[player], loads[upload.channel]
            leaver.channel = 0
            state.rejected += 1
            load.rest -= leaver.power
            if player == load.strongest or load.rest < _FALL * load.rest_summed:
                _sum_load(game, upload.channel, load)
            shares, upload.share = shares - upload.share, 0.0
            if shares < _FALL * shares_summed:
                shares = shares_summed = _sum_shares(uploads)
            player = upload.next
            base = -np.inf if player == NOBODY else _base(game, loads, uploads, player)
        set_line(lines, leaf, player, base, upload.pace)
        replay(lines, leaf, shares)
    rebuild_channels(game)


@inline
def _describe_uploads(
    game: Game, model: CostModel, slots: Slots, index: int, uploads: Records
) -> None:
    requests, cache = slots.block.requests[slots.rows[index]], slots.caches[cache_row(slots, index)]
    for player in range(len(uploads)):
        me, upload = game.players[player], uploads[player]
        given = upload_of(model, cache, requests[me.user])
        upload.airtime, upload.channel = given.airtime, me.channel
        upload.share = given.share if me.channel else 0.0
        upload.wait = 0.0 if given.share else given.remote_seconds
        upload.pace = given.remote_seconds / given.share if given.share else 0.0


@inline
def _all_timely(
    game: Game, loads: Records, uploads: Records, shares: float, allowed: float
) -> bool:
    for player in range(len(uploads)):
        upload = uploads[player]
        if upload.channel and _base(game, loads, uploads, player) + upload.pace * shares > allowed:
            return False
    return True


@kernel
def _form_queues(game: Game, uploads: Records) -> Int32s:
    """Link like uploads by rising power, then by player, and give each queue's head."""
    weakness, order, count = np.empty(len(uploads)), np.empty(len(uploads), np.int32), 0
    for player in range(len(uploads)):
        power = game.players[player].power
        # With nothing to send, any signal is as good as another.
        weakness[count] = -power if uploads[player].airtime else -np.sign(power)
        order[count] = player
        count += uploads[player].channel > 0
    heapify(weakness, order, count)
    for left in range(count, 1, -1):
        pop(weakness, order, left)

    heads = np.full(2 * count, NOBODY, np.int32)  # a hash table
    for player in order[:count]:
        upload = uploads[player]
        bits = np.float64(upload.airtime + upload.wait + upload.pace).view(np.uint64)
        place = np.int64(random_bits(bits, upload.channel) % np.uint64(len(heads)))
        while heads[place] != NOBODY and not _alike(uploads[heads[place]], upload):
            place = (place + 1) % len(heads)
        upload.next, heads[place] = heads[place], player
    count = 0
    for head in heads:
        heads[count] = head
        count += head != NOBODY
    return heads[:count]


@inline
def _alike(one: Record, other: Record) -> bool:
    same_task = (one.airtime == other.airtime) & (one.wait == other.wait) & (one.pace == other.pace)
    return same_task & (one.channel == other.channel)


@inline
def _base(game: Game, loads: Records, uploads: Records, player: int) -> float:
    """The player's seconds, less those on a shared server."""
    me, upload = game.players[player], uploads[player]
    load = loads[me.channel]
    interference = load.rest if player == load.strongest else load.peak + (load.rest - me.power)
    rate = efficiency(me.power / (interference + game.state[0].noise))
    return upload.airtime / rate + upload.wait if rate else np.inf


@lean
def _sum_load(game: Game, number: int, load: Record) -> None:
    """Over those still on the channel. Its list is left as it was, for `rebuild_channels`."""
    load.strongest, load.peak, load.rest = NOBODY, 0.0, 0.0
    player = game.channels[number].head
    while player != NOBODY:
        member = game.players[player]
        if member.channel:
            load.rest += min(member.power, load.peak)
            if member.power > load.peak:
                load.strongest, load.peak = player, member.power
        player = member.next
    load.rest_summed = load.rest


@inline
def _sum_shares(uploads: Records) -> float:
    shares = 0.0
    for upload in uploads:
        shares += upload.share
    return shares
