"""What a new task would cost in each place, from the queues as they stand."""

import math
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


class Waits(NamedTuple):
    """A user's own queues, if its rate stayed as it is."""

    cpu_free: float
    radio_free: float
    rate: float


class Prediction(NamedTuple):
    cost: float
    joules: float
    seconds: float  # its deadline, if it would be dropped
    starts: float  # when it takes the phone's CPU or radio
    leaves: float  # when it frees that
    serving: float  # the time that it spends at a server


@inline
def waits_of(queues: Queues, model: CostModel, new: Record, user: int) -> Waits:
    """Before the slot is played. The tasks' times still count from the slot before."""
    physics, side = model.physics[0], queues.counters[0].side
    rate, cpu_free, radio_free = sending_rate(queues, model, new, user), 0.0, 0.0
    for task in queues.tasks[side, queues.bounds[side, user] : queues.bounds[side, user + 1]]:
        limit = cutoff(physics, task.due - 1.0)
        if task.local_cycles:
            cycles, cpu = task.local_cycles, of_user(model.device_cpu, user)
            speed = task.speed or starting_speed(physics, cycles, task.due - 1.0 - cpu_free, cpu)
            stop = work(cpu_free, limit, cycles, speed * physics.slot_length, task.age)[0]
            cpu_free = on_clock(physics, stop)
        if task.unsent_bytes:
            stop = work(radio_free, limit, task.unsent_bytes, rate, task.age)[0]
            radio_free = on_clock(physics, stop)
    return Waits(cpu_free, radio_free, rate)


@lean
def predict(
    model: CostModel,
    arrivals: Arrivals,
    row: int,
    user: int,
    site: int,
    waits: Waits,
    server: tuple[float, int],
) -> Prediction:
    """For the whole task at `site`, whose `server` has these cycles and tasks there or coming."""
    physics, new, serving = model.physics[0], arrivals.new[row, user], 0.0
    due = in_slots(physics, new.deadline)
    limit = cutoff(physics, due)
    if site == PHONE:
        starts, cpu = waits.cpu_free, of_user(model.device_cpu, user)
        speed = starting_speed(physics, new.cycles, due - starts, cpu)
        stop, left = work(starts, limit, new.cycles, speed * physics.slot_length, 0)
        joules = local_joules(physics, speed, new.cycles - left)
        ends = on_clock(physics, stop)
    else:
        starts, size = waits.radio_free, new.input_bytes
        size += software_to_send(arrivals, row, user, site)
        stop, left = work(starts, limit, size, waits.rate, 0)
        sending = (stop - starts) * physics.slot_length
        joules = upload_joules(physics, of_user(model.tx_power, user), sending)
        ends = on_clock(physics, on_clock(physics, stop) + onward_time(model, new, new.site, site))
        if site >= 0:
            speed = model.sites[site].server_cpu * physics.slot_length
            serving = _time_at_server(physics, new.cycles, speed, ends, server)
            serving, ends = min(serving, max(limit - ends, 0.0)), on_clock(physics, ends + serving)
    dropped = left > 0.0 or ends > limit + slack(0)
    seconds = new.deadline if dropped else ends * physics.slot_length
    cost = weighted(physics, joules, seconds) + (physics.drop_cost if dropped else 0.0)
    return Prediction(cost, joules, seconds, starts, on_clock(physics, stop), serving)


@inline
def _time_at_server(
    physics: Record, cycles: float, speed: float, reaches: float, server: tuple[float, int]
) -> float:
    """Meeting all the server's tasks would add `crowding`. Not all are there at once, though.

    If they take as long as this one to reach it, then by Little's law a share time / (reaches +
    time) of them is. So time = alone + crowding * time / (reaches + time), which is solved here.
    """
    (backlog, tasks), cores, alone = server, physics.server_cores, cycles / speed
    if tasks < cores or not (physics.first_come or physics.equal_shares):
        return alone
    each = backlog / tasks / speed if physics.first_come else alone
    half = (alone + each * (tasks + 1 - cores) / cores - reaches) / 2.0
    return half + math.sqrt(half * half + alone * reaches)


@lean_kernel
def price_alone(model: CostModel, arrivals: Arrivals, out: QueueOutcome) -> None:
    """The figures if each task were alone in empty queues, and went where that costs least."""
    physics = model.physics[0]
    for row, totals in enumerate(out.totals):
        for user, new in enumerate(arrivals.new[row]):
            if not new.request:
                continue
            received = of_user(model.tx_power, user) * new.gain
            empty = Waits(0.0, 0.0, bytes_a_slot(physics, 1.0, received, 0.0))
            best = Prediction(np.inf, 0.0, 0.0, 0.0, 0.0, 0.0)
            for option in range(count_options(model)):
                if is_allowed(model, arrivals, row, user, option):
                    site = destination(model, new.site, option)
                    predicted = predict(model, arrivals, row, user, site, empty, (0.0, 0))
                    if predicted.cost < best.cost:
                        best, out.site[row, user] = predicted, site
            totals.cost, totals.energy = totals.cost + best.cost, totals.energy + best.joules
            totals.delay += best.seconds
            if len(out.cost):
                out.cost[row, user], out.energy[row, user] = best.cost, best.joules
                out.delay[row, user] = best.seconds
