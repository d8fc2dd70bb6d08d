"""A slot's figures, added up request by request."""

import numpy as np

from fastmec._destinations import CLOUD, PHONE
from fastmec._kernels.costs import CostModel, is_late, of_user, on_phone, upload_joules, weighted
from fastmec._kernels.evaluator.delay_histogram import BINS, count_delays
from fastmec._kernels.evaluator.outcome import Outcome, new_outcome
from fastmec._kernels.evaluator.traffic import (
    Traffic,
    enter_uploads,
    new_traffic,
    seconds_after_sending,
    sending_seconds,
)
from fastmec._kernels.request import Slots
from fastmec._kernels.search import Choices
from fastmec._kernels.support.arrays import Floats, Int32s, Record, Records
from fastmec._kernels.support.jit import inline, kernel, lean

Figures = tuple[float, float, float]  # a request's joules, seconds and deadline


def evaluate(
    model: CostModel, slots: Slots, choices: Choices, by_user: bool = False, histogram: bool = False
) -> Outcome:
    """The totals; and if asked, each user's figures and the histogram of delays."""
    outcome = new_outcome(choices.channel, by_user, histogram)
    entries = add_up(model, slots, choices.searches, outcome)
    return Outcome._make([*outcome[:-1], outcome.histogram[:entries]])


@kernel
def add_up(model: CostModel, slots: Slots, searches: Records, out: Outcome) -> int:
    """Fill an outcome that has its choices. Returns the number of its histogram's entries."""
    entry_of_bin, served = np.empty(BINS, np.int32), np.empty(len(model.sites))
    staying = np.empty(slots.block.counts.shape[1], np.int32)
    scratch, traffic = (entry_of_bin, served, staying), new_traffic(model, slots, False)
    return _add_up_games(model, slots, searches, out, traffic, scratch)


@lean
def _add_up_games(
    model: CostModel,
    slots: Slots,
    searches: Records,
    out: Outcome,
    traffic: Traffic,
    scratch: tuple[Int32s, Floats, Int32s],
) -> int:
    physics, (entry_of_bin, served, staying), first_bin = model.physics[0], scratch, 0
    for index in range(len(slots.rows)):
        totals = out.totals[index]
        _start(totals, searches[index], first_bin)
        uploads = traffic.uploads[: enter_uploads(traffic, model, slots, index, out.choice[index])]
        for upload in uploads:
            sending = sending_seconds(traffic, model, upload, 0.0)
            joules = upload_joules(physics, of_user(model.tx_power, upload.user), sending)
            seconds = sending + seconds_after_sending(traffic, upload)
            _add(physics, out, totals, entry_of_bin, (joules, seconds, upload.deadline), 1)
            if len(out.energy):
                out.energy[index, upload.user], out.delay[index, upload.user] = joules, seconds
                out.site[index, upload.user] = upload.server
        _add_locals(model, slots, index, out, uploads, entry_of_bin, staying)
        _add_servers(model, totals, uploads, served)
        _finish(totals, searches[index], len(uploads))
        first_bin += totals.delay_bins
    return first_bin


@inline
def _start(totals: Record, search: Record, first_bin: int) -> None:
    totals.cost = totals.energy = totals.delay = totals.squared_costs = 0.0
    totals.requests = totals.late = totals.delay_bins = 0
    totals.moves, totals.rejected, totals.first_bin = search.moves, search.rejected, first_bin
    totals.converged, totals.loose_bound = not search.cut_off, search.loose_bound


@inline
def _finish(totals: Record, search: Record, uploads: int) -> None:
    totals.offloaded, totals.fairness = uploads, 1.0
    totals.bound = max(totals.cost - search.gap, 0.0) if search.bounded else np.nan
    if totals.squared_costs:
        jain = totals.cost / totals.squared_costs * totals.cost / totals.requests
        totals.fairness = min(jain, 1.0)


@inline
def _add(
    physics: Record, out: Outcome, totals: Record, entry_of_bin: Int32s, each: Figures, count: int
) -> None:
    """Add `count` requests that are alike."""
    joules, seconds, deadline = each
    cost = weighted(physics, joules, seconds)
    totals.requests += count
    totals.energy += count * joules
    totals.delay += count * seconds
    totals.cost += count * cost
    totals.squared_costs += count * cost * cost
    totals.late += count * is_late(seconds, deadline)
    if len(out.histogram):
        count_delays(out.histogram, totals, entry_of_bin, physics.slot_length, seconds, count)


@inline
def _add_locals(
    model: CostModel,
    slots: Slots,
    index: int,
    out: Outcome,
    uploads: Records,
    entry_of_bin: Int32s,
    staying: Int32s,
) -> None:
    """Where users outnumber tasks, those whose phones run a task alike are added together."""
    physics, totals, row = model.physics[0], out.totals[index], slots.rows[index]
    requests, choice = slots.block.requests[row], out.choice[index]
    by_task = 0 < len(staying) < len(requests)
    if by_task:
        for request in range(len(staying)):
            staying[request] = slots.block.counts[row, request]
        for upload in uploads:
            staying[requests[upload.user]] -= 1
    if not by_task or len(model.device_cpu) > 1 or len(out.energy):
        for user in range(len(requests)):
            if choice[user]:
                continue
            request = requests[user]
            task, (joules, seconds) = model.tasks[request], on_phone(model, request, user)
            if len(out.energy):
                out.energy[index, user], out.delay[index, user] = joules, seconds
                out.site[index, user] = PHONE
            if task.cycles and not (by_task and seconds == task.seconds):
                _add(physics, out, totals, entry_of_bin, (joules, seconds, task.deadline), 1)
                if by_task:
                    staying[request] -= 1
    for request in range(1, len(staying) if by_task else 0):
        task = model.tasks[request]
        if staying[request]:
            each = task.joules, task.seconds, task.deadline
            _add(physics, out, totals, entry_of_bin, each, staying[request])


@inline
def _add_servers(model: CostModel, totals: Record, uploads: Records, served: Floats) -> None:
    """`served` is scratch for each server's cycles."""
    for site in range(len(served)):
        served[site] = 0.0
    forwarded = in_cloud = 0
    for upload in uploads:
        if upload.server == CLOUD:
            in_cloud += 1
        else:
            served[np.uint64(upload.server)] += upload.cycles
            forwarded += upload.server != upload.site
    totals.forwarded, totals.in_cloud = forwarded, in_cloud
    cycles = capacity = totals.peak_server_load = 0.0
    totals.peak_server = 0
    for site in range(len(served)):
        available = model.sites[site].server_cpu * model.physics[0].slot_length
        cycles, capacity = cycles + served[site], capacity + available
        if available and served[site] / available > totals.peak_server_load:
            totals.peak_server_load, totals.peak_server = served[site] / available, site
    totals.server_load = cycles / capacity if capacity else 0.0
