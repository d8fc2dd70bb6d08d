"""What the queues hold from slot to slot, and what playing them gives.

Times are in slots, and count from the start of the slot being played. Rates are for a slot.
"""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.evaluator.outcome import TOTALS
from fastmec._kernels.support.arrays import Floats, Int32s, Int64s, Records
from fastmec._kernels.support.jit import by_reference


def _record(floats: str = "", wholes: str = "", switches: str = "", longs: str = "") -> np.dtype:
    kinds = {"i8": longs, "f8": floats, "i4": wholes, "?": switches}
    return np.dtype([(name, kind) for kind in kinds for name in kinds[kind].split()], align=True)


UNDER_WAY = np.dtype(
    [
        ("local_cycles", "f8"),  # left to run on the phone
        ("speed", "f8"),  # hertz, fixed as it starts there; 0 until then
        ("offloaded", "f8"),  # the share of the task that leaves the phone
        ("input_bytes", "f8"),  # of that share
        ("unsent_bytes", "f8"),
        ("cycles", "f8"),  # left to run on its server
        ("reaches", "f8"),  # its server; infinite until it has been sent
        ("ends", "f8"),  # the latest end of any of its parts so far
        ("due", "f8"),
        ("deadline", "f8"),  # seconds from its arrival
        ("energy", "f8"),  # joules in earlier slots
        ("spent", "f8"),  # joules in this slot
        ("age", "i4"),  # slots since its arrival
        ("user", "i4"),
        ("task", "i4"),
        ("cell", "i4"),  # in which it arrived
        ("site", "i4"),  # to which it goes; or PHONE, or CLOUD
        ("channel", "i4"),  # on which it was last sent
        ("cached", "?"),
        ("ended", "?"),
        ("lingers", "?"),  # It has been dropped, and still takes a share in the next slot.
    ],
    align=True,
)
USER = np.dtype(
    [
        ("phone_cycles", "f8"),  # waiting
        ("radio_bytes", "f8"),
        ("cpu_free", "f8"),  # when that work is predicted to end, if there is any
        ("radio_free", "f8"),
        ("usual_rate", "f8"),  # that it could have had at its latest requests; 0 before the first
        ("usual_gap", "f8"),  # between its requests: a running mean, which `cooperative` keeps
        ("usual_computing", "f8"),  # likewise, the time that one would take on its CPU
        ("usual_sending", "f8"),  # and on its radio
        ("requests", "i4"),  # that it has seen
        ("last_request", "i4"),
        ("tasks", "i4"),  # to carry into the next slot
        ("channel", "i4"),  # 0 unless it is a sender
    ]
)
SITE = np.dtype(
    [
        ("server_cycles", "f8"),  # there, or on their way
        ("served_cycles", "f8"),  # in this slot
        ("usual_senders", "f8"),  # running means, which `cooperative` keeps
        ("usual_load", "f8"),
        ("server_tasks", "i4"),
        ("senders", "i4"),
        ("fewest", "i4"),  # No channel has fewer senders, and those before `quietest` have more.
        ("quietest", "i4"),
    ]
)
# `total` and `error` add up the power that the site hears or, if access is orthogonal, the weights.
CHANNEL = _record("total error", longs="senders")
# A power or a speed of NaN is left to the scenario, as is a channel of 0.
DECISION = _record("offloaded tx_power device_cpu band", "site channel")
# `side` is the half of `tasks` and `bounds` in use; the others count entries of the outcome.
COUNTERS = _record(longs="side ended bins")

_COUNTS = "finished dropped under_way phone_backlog radio_backlog server_backlog"
QUEUE_TOTALS = np.dtype(TOTALS.descr + [(name, "i8") for name in _COUNTS.split()])
CELL_TOTALS = _record("cost energy delay server_load", "offloaded finished dropped server_backlog")


@by_reference
class Queues(NamedTuple):
    """A queue is no list of its own: all tasks lie in order of user, and then of arrival."""

    tasks: Records  # (side, room) each slot copies those that go on to the other side
    bounds: Int64s  # (side, user + 1) where each user's tasks begin
    users: Records
    sites: Records
    channels: Records  # (site, channel + 1)
    decisions: Records  # by user
    counters: Records  # one
    expected: Floats  # (site, slot ahead) the core time that is predicted to reach its server
    server_starts: Int64s  # (site + 1) scratch, like all that follows
    indices: Int32s  # (5, room)
    keys: Floats  # (3, room)
    entry_of_bin: Int32s


@by_reference
class QueueOutcome(NamedTuple):
    """An `Outcome` and more, by slot. It starts as zeros, and what is not wanted is empty."""

    totals: Records
    choice: Int32s  # (slot, user) the channel on which it sent, or 0
    energy: Floats  # (slot, user) spent
    delay: Floats  # (slot, user) of its tasks that ended
    site: Int32s  # (slot, user) to which its new task went; PHONE for the idle
    histogram: Records
    cost: Floats  # (slot, user)
    cells: Records  # (slot, cell)
    ended: Records  # each slot's finished and dropped tasks, one slot after another
