"""Each phone takes on its new task, and then computes and sends in order of arrival."""

import numpy as np

from fastmec._destinations import CLOUD, PHONE
from fastmec._kernels.costs import (
    CostModel,
    forwarding_seconds,
    local_joules,
    of_user,
    seconds_away,
    upload_joules,
)
from fastmec._kernels.queues.arrivals import Arrivals, software_to_send
from fastmec._kernels.queues.clock import in_slots, on_clock, starting_speed, work_in_slot
from fastmec._kernels.queues.radio import sending_rate, tx_power
from fastmec._kernels.queues.state import Queues
from fastmec._kernels.support.arrays import Record
from fastmec._kernels.support.jit import inline, lean


@lean
def run_phones(
    queues: Queues, model: CostModel, arrivals: Arrivals, row: int, start: int, stop: int
) -> None:
    """For these users. `indices[0]` gets, by task, the server that it reaches in this slot."""
    side = queues.counters[0].side
    earlier, tasks, servers = queues.tasks[1 - side], queues.tasks[side], queues.indices[0]
    for user in range(start, stop):
        first, last = queues.bounds[side, user], queues.bounds[side, user + 1]
        if first == last:
            continue
        state, new, place = queues.users[user], arrivals.new[row, user], first
        for old in earlier[queues.bounds[1 - side, user] : queues.bounds[1 - side, user + 1]]:
            if old.lingers | (not old.ended):
                tasks[place] = old
                _carry_over(tasks[place])
                place += 1
        if new.request:
            _admit(queues, model, arrivals, row, user, tasks[place])
        rate = sending_rate(queues, model, new, user) if state.channel else 0.0
        cpu_free = radio_free = 0.0
        for place in range(first, last):
            task = tasks[place]
            if (task.local_cycles > 0.0) & (cpu_free < 1.0):
                cpu_free = _compute(queues, model, task, cpu_free)
            if (task.unsent_bytes > 0.0) & (radio_free < 1.0):
                radio_free = _send(queues, model, task, new.site, radio_free, rate)
            servers[place] = task.site if (task.reaches < 1.0) & (task.cycles > 0) else PHONE
        state.tasks, state.phone_cycles, state.radio_bytes = 0, 0.0, 0.0  # `settle` adds them up.


@inline
def _carry_over(task: Record) -> None:
    task.age, task.lingers = task.age + 1, False
    task.due, task.reaches, task.ends = task.due - 1.0, task.reaches - 1.0, task.ends - 1.0
    task.energy, task.spent = task.energy + task.spent, 0.0


@inline
def _admit(
    queues: Queues, model: CostModel, arrivals: Arrivals, row: int, user: int, task: Record
) -> None:
    physics, new, decided = model.physics[0], arrivals.new[row, user], queues.decisions[user]
    share = task.offloaded = 0.0 if decided.site == PHONE else decided.offloaded
    task.local_cycles, task.cycles = (1.0 - share) * new.cycles, share * new.cycles
    task.input_bytes = share * new.input_bytes
    task.unsent_bytes = task.input_bytes + software_to_send(arrivals, row, user, decided.site)
    task.deadline, task.due = new.deadline, in_slots(physics, new.deadline)
    task.speed, task.reaches, task.ends, task.energy = 0.0, np.inf, 0.0, 0.0
    task.spent = upload_joules(physics, 0.0, 0.0) if share else 0.0
    task.age, task.user, task.task, task.channel = 0, user, new.request - 1, 0
    task.cell, task.site, task.cached = new.site, decided.site, arrivals.holds[row, user, 0]
    task.ended = task.lingers = False


@inline
def _compute(queues: Queues, model: CostModel, task: Record, start: float) -> float:
    """Returns when the CPU is free again."""
    physics, cycles = model.physics[0], task.local_cycles
    if not task.speed:
        cpu = of_user(model.device_cpu, task.user)
        task.speed = starting_speed(physics, cycles, task.due - start, cpu)
    decided = queues.decisions[task.user].device_cpu
    speed = task.speed if np.isnan(decided) else decided
    stop, task.local_cycles = work_in_slot(
        physics, task, start, cycles, speed * physics.slot_length
    )
    task.spent += local_joules(physics, speed, cycles - task.local_cycles)
    if not task.local_cycles:
        task.ends = max(task.ends, on_clock(physics, stop))
    return on_clock(physics, stop)


@inline
def _send(
    queues: Queues, model: CostModel, task: Record, site: int, start: float, rate: float
) -> float:
    """To the site that serves the user now. Returns when the radio is free again."""
    physics, watts = model.physics[0], tx_power(queues, model, task.user)
    stop, task.unsent_bytes = work_in_slot(physics, task, start, task.unsent_bytes, rate)
    seconds, sent = (stop - start) * physics.slot_length, on_clock(physics, stop)
    task.spent += upload_joules(physics, watts, seconds) - upload_joules(physics, watts, 0.0)
    if seconds:
        task.channel = queues.users[task.user].channel
    if not task.unsent_bytes:
        onward = onward_time(model, task, site, task.site)
        if task.site == CLOUD:
            task.cycles, task.ends = 0.0, max(task.ends, on_clock(physics, sent + onward))
        else:
            task.reaches = sent + onward
    return sent


@inline
def onward_time(model: CostModel, task: Record, site: int, server: int) -> float:
    """From the end of an upload at `site` until it reaches its server, or ends in the cloud."""
    physics = model.physics[0]
    if server == CLOUD:
        return in_slots(physics, seconds_away(physics, task, model.sites[site], True))
    return in_slots(physics, forwarding_seconds(physics, task)) if server != site else 0.0
