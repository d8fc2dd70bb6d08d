"""From a game's choices to the slot's figures."""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.costs import (
    CostModel,
    efficiency,
    is_cached,
    of_user,
    remote_seconds,
    run_locally,
    upload_of,
    weighted,
)
from fastmec._kernels.games.delay_histogram import BINS, ENTRY, count_delays
from fastmec._kernels.games.game import NOBODY, TOLERANCE, Game
from fastmec._kernels.games.interference import clear_channels
from fastmec._kernels.games.slot import Slots, cache_row
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Record, Records
from fastmec._kernels.support.jit import inline, kernel, records

# Each goes into the results under its name, if they declare a figure of that name.
_SUMS = "cost energy delay server_load fairness bound"
_COUNTS = "offloaded late rejected moves players converged delay_bins loose_bound"
TOTALS = np.dtype(
    [(name, "f8") for name in _SUMS.split()]
    + [(name, "i8") for name in _COUNTS.split()]
    + [("first_bin", "i8"), ("squares", "f8"), ("requests", "i8")]  # for this module's own use
)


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


def new_outcome(slots: Slots, by_user: bool, histogram: bool = False) -> Outcome:
    shape, users = (len(slots.rows), slots.block.requests.shape[1]), _UNWANTED[1:4]
    if by_user:
        users = np.empty(shape, np.int32), np.empty(shape), np.empty(shape)
    entries = records(shape[0] * min(shape[1], BINS), ENTRY) if histogram else _UNWANTED.histogram
    return Outcome(records(shape[0], TOTALS), *users, entries)


def joined(outcomes: list[Outcome]) -> Outcome:
    """One outcome from those of single games. Bytes join faster than structured arrays."""
    all_totals, *by_user, histograms = zip(*outcomes, strict=True)
    totals = np.frombuffer(b"".join(all_totals), TOTALS)
    entries = np.frombuffer(b"".join(histograms), ENTRY).reshape(len(totals), -1)
    used = np.arange(entries.shape[1]) < totals["delay_bins"][:, None]
    users = map(np.concatenate, by_user) if len(by_user[0][0]) else _UNWANTED[1:4]
    return Outcome._make([totals, *users, entries[used]])


@kernel
def play_local(game: Game, model: CostModel, slots: Slots, outcome: Outcome) -> None:
    game.state[0].players = 0
    clear_channels(game)
    for index in range(len(slots.rows)):
        settle(game, model, slots, index, outcome, True)


@kernel
def settle(game: Game, model: CostModel, slots: Slots, index: int, out: Outcome, ok: bool) -> None:
    """Write the outcome of game `index`, after those before it. `ok` is whether it converged.

    Local users are added up by task, unless their phones differ or the block has no counts.
    """
    state, physics, totals = game.state[0], model.physics[0], out.totals[index]
    requests, counts = slots.block.requests[slots.rows[index]], slots.block.counts
    totals.cost = totals.energy = totals.delay = totals.server_load = totals.squares = 0.0
    totals.offloaded = totals.late = totals.requests = totals.delay_bins = totals.first_bin = 0
    totals.moves, totals.players, totals.converged = state.moves, state.players, ok
    totals.rejected = state.rejected
    totals.bound, totals.loose_bound = np.nan, False  # a solver that knows a bound then sets them
    if index:
        totals.first_bin = out.totals[index - 1].first_bin + out.totals[index - 1].delay_bins

    by_task, one_by_one = counts.shape[1], len(model.device_cpu) > 1 or not counts.shape[1]
    scratch = np.empty(by_task + BINS * (len(out.histogram) > 0), np.int32)
    staying, places = scratch[:by_task], scratch[by_task:]
    for request in range(by_task):
        staying[request] = counts[slots.rows[index], request]
    if one_by_one or len(out.choice):
        choice = np.empty(len(requests), np.int32) if not len(out.choice) else out.choice[index]
        for user in range(len(choice)):
            choice[user] = 0
        _add_uploads(game, model, slots, index, out, staying, places, choice)
        _add_users(model, requests, index, out, staying, places, choice)
    else:
        _add_uploads(game, model, slots, index, out, staying, places, scratch[:0])
    _add_tasks(model, index, out, staying, places)

    if not physics.delay_weight:  # then the two agree to the last bit
        totals.energy = totals.cost / physics.energy_weight
    totals.server_load /= physics.server_cpu * physics.slot_length
    totals.fairness = 1.0
    if totals.squares:
        totals.fairness = min(totals.cost / totals.squares * totals.cost / totals.requests, 1.0)


@inline
def _add_uploads(
    game: Game,
    model: CostModel,
    slots: Slots,
    index: int,
    out: Outcome,
    staying: Int32s,
    places: Int32s,
    choice: Int32s,
) -> None:
    state, physics, totals = game.state[0], model.physics[0], out.totals[index]
    requests, cache = slots.block.requests[slots.rows[index]], slots.caches[cache_row(slots, index)]
    shares = game.server[1].shares if state.shared else 0.0
    for number in range(1, state.channels + 1):
        totals.cost += game.channels[number].cost
        player = game.channels[number].head
        while player != NOBODY:
            member = game.players[player]
            user, request = member.user, requests[member.user]
            upload = upload_of(model, cache, request)
            rate = efficiency(member.power / (member.interference + state.noise))
            joules = of_user(model.tx_power, user) * upload.airtime / rate
            waiting = remote_seconds(upload, shares)
            seconds = upload.airtime / rate + waiting
            totals.cost += physics.delay_weight * waiting
            totals.offloaded += 1
            totals.server_load += model.local[request].cycles * _at_edge(physics, cache, request)
            _add_figures(physics, index, out, places, joules, seconds)
            if len(staying):
                staying[request] -= 1
            if len(choice):
                choice[user] = number
            if len(out.choice):
                out.energy[index, user], out.delay[index, user] = joules, seconds
            player = member.next


@inline
def _at_edge(physics: Record, cache: Bools, request: int) -> bool:
    return is_cached(cache, request) | (not physics.miss_in_cloud)


@inline
def _add_users(
    model: CostModel,
    requests: Int32s,
    index: int,
    out: Outcome,
    staying: Int32s,
    places: Int32s,
    choice: Int32s,
) -> None:
    """Give local users their figures, and count those whom `_add_tasks` cannot."""
    physics = model.physics[0]
    for user in range(len(requests)):
        if choice[user]:
            continue
        local, cpu = model.local[requests[user]], of_user(model.device_cpu, user)
        joules, seconds = local.energy, local.seconds
        if cpu < local.speed:
            joules, seconds, _ = run_locally(physics, local.cycles, cpu)
        if cpu < local.speed or (local.cycles and not len(staying)):
            out.totals[index].cost += weighted(physics, joules, seconds)
            _add_figures(physics, index, out, places, joules, seconds)
            if len(staying):
                staying[requests[user]] -= 1
        if len(out.choice):
            out.energy[index, user], out.delay[index, user] = joules, seconds


@inline
def _add_figures(
    physics: Record, index: int, out: Outcome, places: Int32s, joules: float, seconds: float
) -> None:
    """One request's part in every figure but the cost."""
    totals = out.totals[index]
    totals.requests += 1
    totals.energy += joules
    totals.delay += seconds
    totals.squares += weighted(physics, joules, seconds) ** 2
    totals.late += seconds > physics.slot_length * (1.0 + TOLERANCE)
    if len(places):
        count_delays(out.histogram, totals, places, physics.slot_length, seconds, 1)


@inline
def _add_tasks(model: CostModel, index: int, out: Outcome, staying: Int32s, places: Int32s) -> None:
    totals, slot_length = out.totals[index], model.physics[0].slot_length
    cost, energy, delay, squares = totals.cost, totals.energy, totals.delay, totals.squares
    whole_slot = 0  # the requests that take just the slot: all, in the paper's model
    for request in range(1, len(staying)):
        local, users = model.local[request], staying[request]
        part = users * local.cost
        cost, squares = cost + part, squares + part * local.cost
        if local.seconds == slot_length:
            whole_slot += users
        elif users and local.cycles:
            delay += users * local.seconds
            totals.requests += users
            totals.late += users * (local.seconds > slot_length * (1.0 + TOLERANCE))
            if len(places):
                count_delays(out.histogram, totals, places, slot_length, local.seconds, users)
        energy += users * local.energy
    totals.cost, totals.energy, totals.squares = cost, energy, squares
    totals.delay, totals.requests = delay + whole_slot * slot_length, totals.requests + whole_slot
    if whole_slot and len(places):
        count_delays(out.histogram, totals, places, slot_length, slot_length, whole_slot)
