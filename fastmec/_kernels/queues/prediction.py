"""What a new task would cost in each place, from the queues as they stand."""

from typing import NamedTuple

import numpy as np

from fastmec._destinations import PHONE
from fastmec._kernels.costs import CostModel, local_joules, of_user, upload_joules, weighted
from fastmec._kernels.queues.arrivals import (
    Arrivals,
    count_options,
    destination,
    is_allowed,
    software_to_send,
)
from fastmec._kernels.queues.clock import cutoff, in_slots, on_clock, slack, starting_speed, work
from fastmec._kernels.queues.phones import onward_time
from fastmec._kernels.queues.radio import bytes_a_slot, sending_rate
from fastmec._kernels.queues.state import QueueOutcome, Queues
from fastmec._kernels.support.arrays import Record
from fastmec._kernels.support.jit import inline, lean, lean_kernel

_RATE_STEP = 0.1  # of the running mean of a user's rate


class Waits(NamedTuple):
    """A user's own queues, and what a new task's options have in common."""

    cpu_free: float
    radio_free: float
    rate: float  # in this slot
    usual_rate: float  # in later ones, which will have other fading and other senders
    due: float
    upload: tuple[float, float]  # of its input alone: when that stops, and the bytes then left


class Prediction(NamedTuple):
    cost: float
    joules: float
    seconds: float  # its deadline, if it would be dropped
    starts: float  # when it takes the phone's CPU or radio
    leaves: float  # when it frees that
    reaches: float  # a server; infinite for the phone and the cloud
    serving: float  # the time that it spends at a server
    margin: float  # before it is due; negative if it would be dropped


@lean
def expect_work(queues: Queues, model: CostModel, arrivals: Arrivals, row: int) -> None:
    """Play each phone's queues ahead, once the slot's known senders have been entered.

    The tasks' times still count from the start of the slot before.
    """
    physics, side = model.physics[0], queues.counters[0].side
    for site in range(len(queues.sites)):
        for ahead in range(queues.expected.shape[1]):
            queues.expected[site, ahead] = 0.0
    user, rate, cpu_free, radio_free = -1, 0.0, 0.0, 0.0
    for task in queues.tasks[side, : queues.bounds[side, -1]]:
        if task.ended:
            continue
        new, limit = arrivals.new[row, task.user], cutoff(physics, task.due - 1.0)
        if task.user != user:
            user, cpu_free, radio_free = task.user, 0.0, 0.0
            rate = sending_rate(queues, model, new, user) if queues.users[user].channel else 0.0
        if task.local_cycles:
            cycles, cpu = task.local_cycles, of_user(model.device_cpu, user)
            speed = task.speed or starting_speed(physics, cycles, task.due - 1.0 - cpu_free, cpu)
            stop = work(cpu_free, limit, cycles, speed * physics.slot_length, task.age)[0]
            cpu_free = queues.users[user].cpu_free = on_clock(physics, stop)
        reaches = task.reaches - 1.0
        if task.unsent_bytes:
            usual = queues.users[user].usual_rate
            stop, _ = _send(radio_free, limit, task.unsent_bytes, rate, usual)
            radio_free = queues.users[user].radio_free = on_clock(physics, stop)
            reaches = radio_free + onward_time(model, task, new.site, task.site)
        if task.site >= 0 and reaches < limit:
            expect(queues, model, task.site, reaches, task.cycles)


@inline
def expect(queues: Queues, model: CostModel, site: int, reaches: float, cycles: float) -> None:
    physics = model.physics[0]
    ahead = max(on_clock(physics, reaches), 0.0)
    if ahead < queues.expected.shape[1]:
        speed = model.sites[site].server_cpu * physics.slot_length
        queues.expected[site, int(ahead)] += cycles / speed


@inline
def waits_of(queues: Queues, model: CostModel, new: Record, user: int) -> Waits:
    """Call it once for each request, after `enter_known_senders` and then `expect_work`."""
    state, rate = queues.users[user], sending_rate(queues, model, new, user)
    state.usual_rate += (rate - state.usual_rate) * (_RATE_STEP if state.usual_rate else 1.0)
    cpu_free = state.cpu_free if state.phone_cycles else 0.0
    radio_free = state.radio_free if state.radio_bytes else 0.0
    return _waits(model.physics[0], new, cpu_free, radio_free, rate, state.usual_rate)


@inline
def _waits(
    physics: Record, new: Record, cpu_free: float, radio_free: float, rate: float, usual: float
) -> Waits:
    due = in_slots(physics, new.deadline)
    upload = _send(radio_free, cutoff(physics, due), new.input_bytes, rate, usual)
    return Waits(cpu_free, radio_free, rate, usual, due, upload)


@inline
def _send(
    start: float, limit: float, size: float, rate: float, usual: float
) -> tuple[float, float]:
    stop, left = work(start, min(limit, 1.0), size, rate, 0)
    return work(stop, limit, left, usual or rate, 0) if left else (stop, left)


@inline
def predict(
    queues: Queues | None,
    model: CostModel,
    arrivals: Arrivals,
    row: int,
    user: int,
    site: int,
    waits: Waits,
) -> Prediction:
    """For the whole task at `site`. Without `queues`, the servers are empty."""
    physics, new = model.physics[0], arrivals.new[row, user]
    reaches, serving = np.inf, 0.0
    due, limit = waits.due, cutoff(physics, waits.due)
    if site == PHONE:
        starts, cpu = waits.cpu_free, of_user(model.device_cpu, user)
        speed = starting_speed(physics, new.cycles, due - starts, cpu)
        stop, left = work(starts, limit, new.cycles, speed * physics.slot_length, 0)
        joules = local_joules(physics, speed, new.cycles - left)
        ends = stop
    else:
        starts, software = waits.radio_free, software_to_send(arrivals, row, user, site)
        stop, left = waits.upload
        if software:
            size = new.input_bytes + software
            stop, left = _send(starts, limit, size, waits.rate, waits.usual_rate)
        sending = (stop - starts) * physics.slot_length
        joules = upload_joules(physics, of_user(model.tx_power, user), sending)
        ends = on_clock(physics, on_clock(physics, stop) + onward_time(model, new, new.site, site))
        if site >= 0:
            speed = model.sites[site].server_cpu * physics.slot_length
            reaches, serving = ends, new.cycles / speed
            if queues is not None and (physics.first_come or physics.equal_shares):
                serving += _wait_at_server(queues, physics, site, speed, reaches, serving)
            serving, ends = min(serving, max(limit - ends, 0.0)), ends + serving
    margin, ends = max(due - ends, 0.0), on_clock(physics, ends)
    dropped = left > 0.0 or ends > limit + slack(0)
    seconds = new.deadline if dropped else ends * physics.slot_length
    cost = weighted(physics, joules, seconds) + (physics.drop_cost if dropped else 0.0)
    leaves, margin = on_clock(physics, stop), -1.0 if dropped else margin
    return Prediction(cost, joules, seconds, starts, leaves, reaches, serving, margin)


@inline
def _wait_at_server(
    queues: Queues, physics: Record, site: int, speed: float, reaches: float, alone: float
) -> float:
    """What other tasks add to the time of one that would take `alone` there."""
    server, cores, backlog = queues.sites[site], physics.server_cores, 0.0
    if not server.server_tasks:
        return 0.0
    slot = int(min(reaches, queues.expected.shape[1] - 1))
    for earlier in range(slot):
        backlog = max(backlog + queues.expected[site, earlier] - cores, 0.0)
    each, same_slot = (
        server.server_cycles / server.server_tasks / speed,
        queues.expected[site, slot],
    )
    # Short tasks that come at any time within a slot seldom meet.
    met = same_slot if physics.whole_slots else max(same_slot * min(each, 1.0), same_slot - cores)
    beyond_cores = max((backlog + met) / each + 1.0 - cores, 0.0) / cores
    return beyond_cores * (each if physics.first_come else alone)


@lean_kernel
def price_alone(model: CostModel, arrivals: Arrivals, out: QueueOutcome) -> None:
    """The figures if each task were alone in empty queues, and went where that costs least."""
    physics = model.physics[0]
    for row, totals in enumerate(out.totals):
        for user, new in enumerate(arrivals.new[row]):
            if not new.request:
                continue
            received = of_user(model.tx_power, user) * new.gain
            rate = bytes_a_slot(physics, 1.0, received, 0.0)
            empty = _waits(physics, new, 0.0, 0.0, rate, rate)
            best = Prediction(np.inf, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
            for option in range(count_options(model)):
                if is_allowed(model, arrivals, row, user, option):
                    site = destination(model, new.site, option)
                    predicted = predict(None, model, arrivals, row, user, site, empty)
                    if predicted.cost < best.cost:
                        best, out.site[row, user] = predicted, site
            totals.cost, totals.energy = totals.cost + best.cost, totals.energy + best.joules
            totals.delay += best.seconds
            if len(out.cost):
                out.cost[row, user], out.energy[row, user] = best.cost, best.joules
                out.delay[row, user] = best.seconds
