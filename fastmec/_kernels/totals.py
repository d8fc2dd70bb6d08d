"""A slot's figures, added up request by request. One cell and a network both come through here."""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.costs import CostModel, of_user, run_locally, weighted
from fastmec._kernels.delay_histogram import BINS, ENTRY, count_delays
from fastmec._kernels.support.arrays import Floats, Int32s, Record, Records
from fastmec._kernels.support.by_reference import by_reference
from fastmec._kernels.support.jit import inline, records

_LATE = 1.0 + 1e-12  # in slots; rounding alone makes no task late
_SPAN = 64  # tasks that are skipped together if nobody asks for them

# Each goes into the results under its name, if they declare a figure of that name.
_SUMS = "cost energy delay server_load peak_server_load fairness bound"
_COUNTS = "offloaded late rejected moves players converged delay_bins loose_bound peak_server"
TOTALS = np.dtype(
    [(name, "f8") for name in _SUMS.split()]
    + [(name, "i8") for name in _COUNTS.split()]
    + [("first_bin", "i8"), ("squares", "f8"), ("requests", "i8")]  # for this module's own use
)


@by_reference
class Outcome(NamedTuple):
    """By game. What is not wanted has no rows."""

    totals: Records
    choice: Int32s  # by user, as are the next two
    energy: Floats
    delay: Floats
    histogram: Records  # each game's `delay_bins` entries, one game after another


_UNWANTED = Outcome(
    None, np.empty((0, 0), np.int32), np.empty((0, 0)), np.empty((0, 0)), records(0, ENTRY)
)


def new_outcome(games: int, users: int, by_user: bool, histogram: bool = False) -> Outcome:
    shape, arrays = (games, users), _UNWANTED[1:4]
    if by_user:
        arrays = np.empty(shape, np.int32), np.empty(shape), np.empty(shape)
    entries = records(games * min(users, BINS), ENTRY) if histogram else _UNWANTED.histogram
    return Outcome(records(games, TOTALS), *arrays, entries)


def joined(outcomes: list[Outcome]) -> Outcome:
    """One outcome from those of single games. Bytes join faster than structured arrays."""
    all_totals, *by_user, histograms = zip(*outcomes, strict=True)
    totals = np.frombuffer(b"".join(all_totals), TOTALS)
    entries = np.frombuffer(b"".join(histograms), ENTRY).reshape(len(totals), -1)
    used = np.arange(entries.shape[1]) < totals["delay_bins"][:, None]
    users = map(np.concatenate, by_user) if len(by_user[0][0]) else _UNWANTED[1:4]
    return Outcome._make([totals, *users, entries[used]])


@inline
def start_totals(
    out: Outcome, index: int, players: int, moves: int, rejected: int, converged: bool
) -> None:
    """Begin game `index`, after those before it."""
    totals = out.totals[index]
    totals.cost = totals.energy = totals.delay = totals.server_load = totals.squares = 0.0
    totals.offloaded = totals.late = totals.requests = totals.delay_bins = totals.first_bin = 0
    totals.players, totals.moves, totals.rejected = players, moves, rejected
    totals.converged, totals.peak_server_load, totals.peak_server = converged, 0.0, 0
    totals.bound, totals.loose_bound = np.nan, False  # a solver that knows a bound then sets them
    if index:
        totals.first_bin = out.totals[index - 1].first_bin + out.totals[index - 1].delay_bins


@inline
def add_upload(
    physics: Record,
    index: int,
    out: Outcome,
    places: Int32s,
    user: int,
    joules: float,
    seconds: float,
) -> None:
    """All but its cost, and its cycles if they belong in `server_load`."""
    out.totals[index].offloaded += 1
    _add_request(physics, index, out, places, joules, seconds)
    if len(out.choice):
        out.energy[index, user], out.delay[index, user] = joules, seconds


@inline
def add_locals(
    model: CostModel,
    requests: Int32s,
    index: int,
    out: Outcome,
    staying: Int32s,
    places: Int32s,
    choice: Int32s,
    server_cpu: float,
) -> None:
    """Add those who stay local, and finish the totals. `server_cpu` is that of all servers.

    `staying` counts them by request, and `choice` tells them by user. Either may be empty; `choice`
    only if all phones are alike and no figures by user are wanted.
    """
    physics, totals = model.physics[0], out.totals[index]
    for user in range(len(choice)):
        if not choice[user]:
            _add_user(model, index, out, staying, places, user, requests[user])
    _add_tasks(model, index, out, staying, places)
    if not physics.delay_weight:  # then the two agree to the last bit
        totals.energy = totals.cost / physics.energy_weight
    totals.server_load /= server_cpu * physics.slot_length
    totals.fairness = 1.0
    if totals.squares:
        totals.fairness = min(totals.cost / totals.squares * totals.cost / totals.requests, 1.0)


@inline
def _add_user(
    model: CostModel,
    index: int,
    out: Outcome,
    staying: Int32s,
    places: Int32s,
    user: int,
    request: int,
) -> None:
    """Give a local user its figures, and count it if `_add_tasks` cannot."""
    physics, local, cpu = model.physics[0], model.local[request], of_user(model.device_cpu, user)
    joules, seconds = local.energy, local.seconds
    if cpu < local.speed:
        joules, seconds, _ = run_locally(physics, local.cycles, cpu)
    if cpu < local.speed or (local.cycles and not len(staying)):
        out.totals[index].cost += weighted(physics, joules, seconds)
        _add_request(physics, index, out, places, joules, seconds)
        if len(staying):
            staying[request] -= 1
    if len(out.choice):
        out.energy[index, user], out.delay[index, user] = joules, seconds


@inline
def _add_request(
    physics: Record, index: int, out: Outcome, places: Int32s, joules: float, seconds: float
) -> None:
    totals = out.totals[index]
    totals.requests += 1
    totals.energy += joules
    totals.delay += seconds
    totals.squares += weighted(physics, joules, seconds) ** 2
    totals.late += seconds > physics.slot_length * _LATE
    if len(places):
        count_delays(out.histogram, totals, places, physics.slot_length, seconds, 1)


@inline
def _add_tasks(model: CostModel, index: int, out: Outcome, staying: Int32s, places: Int32s) -> None:
    physics, totals = model.physics[0], out.totals[index]
    cost, squares, requests = totals.cost, totals.squares, 0
    for start in range(0, len(staying), _SPAN):
        if len(staying) > _SPAN and not _any(staying[start : start + _SPAN]):
            continue
        for request in range(max(start, 1), min(start + _SPAN, len(staying))):
            users, local = staying[np.uint64(request)], model.local[np.uint64(request)]
            cost, squares = cost + users * local.cost, squares + users * local.cost * local.cost
            requests += users
            if not physics.locals_fill_the_slot:
                totals.energy += users * local.energy
                _add_delays(physics, index, out, places, local.seconds, users)
    totals.cost, totals.squares, totals.requests = cost, squares, totals.requests + requests
    if physics.locals_fill_the_slot:
        _add_delays(physics, index, out, places, physics.slot_length, requests)


@inline
def _any(counts: Int32s) -> bool:
    bits = np.int32(0)
    for place in range(len(counts)):
        bits = np.int32(bits | counts[place])
    return bool(bits != 0)


@inline
def _add_delays(
    physics: Record, index: int, out: Outcome, places: Int32s, seconds: float, requests: int
) -> None:
    totals = out.totals[index]
    totals.delay += requests * seconds
    totals.late += requests * (seconds > physics.slot_length * _LATE)
    if requests and len(places):
        count_delays(out.histogram, totals, places, physics.slot_length, seconds, requests)
