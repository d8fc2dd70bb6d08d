"""The end of a slot: which tasks have finished or been dropped, and the slot's figures."""

import numpy as np

from fastmec._destinations import CLOUD, PHONE
from fastmec._kernels.costs import CostModel, weighted
from fastmec._kernels.evaluator.delay_histogram import count_delays
from fastmec._kernels.queues.arrivals import Arrivals
from fastmec._kernels.queues.clock import cutoff, slack
from fastmec._kernels.queues.state import QueueOutcome, Queues
from fastmec._kernels.support.arrays import Record
from fastmec._kernels.support.jit import inline, lean


@lean
def settle(
    queues: Queues, model: CostModel, arrivals: Arrivals, row: int, out: QueueOutcome, index: int
) -> None:
    """Fill row `index` of the outcome. A task's figures count in the cell that its user is in."""
    physics, counters, totals = model.physics[0], queues.counters[0], out.totals[index]
    totals.first_bin, whole_costs = counters.bins, 0.0
    for site in queues.sites:
        site.server_cycles, site.server_tasks = 0.0, 0
    for task in queues.tasks[counters.side, : queues.bounds[counters.side, -1]]:
        if task.ended:
            continue
        user = np.uint64(task.user)
        cell = out.cells[index, np.uint64(arrivals.new[row, user].site)]
        # Branches on these would often be mispredicted. A user's new task is its last.
        sent_to = out.site[index, user] = PHONE if task.age else task.site
        cell.offloaded += sent_to != PHONE
        totals.in_cloud += sent_to == CLOUD
        totals.forwarded += (sent_to >= 0) & (sent_to != task.cell)
        limit, cost = cutoff(physics, task.due), weighted(physics, task.spent, 0.0)
        done = task.local_cycles + task.unsent_bytes + task.cycles == 0.0
        finished = done & (task.ends <= min(limit, 1.0) + slack(task.age))
        if finished | (limit <= 1.0):
            delay, charge = _end(queues, physics, arrivals.first + row, task, finished, out, totals)
            cell.finished, cell.dropped = cell.finished + finished, cell.dropped + (not finished)
            cell.delay, cost = cell.delay + delay, cost + charge
            whole = weighted(physics, task.energy + task.spent, 0.0) + charge
            whole_costs, totals.squared_costs = whole_costs + whole, totals.squared_costs + whole**2
            if len(out.delay):
                out.delay[index, user] += delay
        else:
            _keep(queues, task, out, index)
        cell.energy, cell.cost = cell.energy + task.spent, cell.cost + cost
        if len(out.energy):
            out.energy[index, user] += task.spent
            out.cost[index, user] += cost
            out.choice[index, user] = queues.users[user].channel
    _add_cells(queues, model, out, index)
    counters.bins += totals.delay_bins
    totals.converged, totals.fairness = True, 1.0
    if totals.squared_costs:
        totals.fairness = min(whole_costs**2 / totals.squared_costs / totals.requests, 1.0)


@inline
def _end(
    queues: Queues,
    physics: Record,
    slot: int,
    task: Record,
    finished: bool,
    out: QueueOutcome,
    totals: Record,
) -> tuple[float, float]:
    """Returns its delay, and its cost apart from energy."""
    late = finished and task.ends > task.due + slack(task.age)
    delay = (task.age + task.ends) * physics.slot_length if finished else task.deadline
    delay = delay if late else min(delay, task.deadline)
    charge = weighted(physics, 0.0, delay) + (0.0 if finished else physics.drop_cost)
    # In Tang and Wong's environment, a task that is dropped as it reaches a server takes a share.
    task.lingers = physics.whole_slots and not finished and 0.0 < task.reaches <= task.due == 1.0
    task.ended = True
    queues.users[task.user].tasks += task.lingers
    totals.late += late
    if len(out.histogram):
        count_delays(out.histogram, totals, queues.entry_of_bin, physics.slot_length, delay, 1)
    if len(out.ended):
        entry = out.ended[queues.counters[0].ended]
        queues.counters[0].ended += 1
        entry.slot, entry.user, entry.task = slot - task.age, task.user, task.task
        entry.cell, entry.channel, entry.site = task.cell, task.channel, task.site
        entry.cached, entry.late, entry.dropped = task.cached, late, not finished
        entry.delay, entry.deadline, entry.offloaded = delay, task.deadline, task.offloaded
        entry.energy = task.energy + task.spent
        entry.cost = weighted(physics, entry.energy, 0.0) + charge
    return delay, charge


@inline
def _keep(queues: Queues, task: Record, out: QueueOutcome, index: int) -> None:
    user, totals = queues.users[np.uint64(task.user)], out.totals[index]
    user.tasks += 1
    user.phone_cycles += task.local_cycles
    user.radio_bytes += task.unsent_bytes
    totals.under_way += 1
    totals.phone_backlog += task.local_cycles > 0.0
    totals.radio_backlog += task.unsent_bytes > 0.0
    server, cycles = np.uint64(max(task.site, 0)), task.cycles if task.site >= 0 else 0.0
    queues.sites[server].server_cycles += cycles
    queues.sites[server].server_tasks += cycles > 0.0
    out.cells[index, server].server_backlog += (cycles > 0.0) & (task.unsent_bytes == 0.0)


@inline
def _add_cells(queues: Queues, model: CostModel, out: QueueOutcome, index: int) -> None:
    physics, totals = model.physics[0], out.totals[index]
    served = capacity = 0.0
    for site, cell in enumerate(out.cells[index]):
        totals.cost += cell.cost
        totals.energy += cell.energy
        totals.delay += cell.delay
        totals.offloaded += cell.offloaded
        totals.finished += cell.finished
        totals.dropped += cell.dropped
        totals.server_backlog += cell.server_backlog
        available = model.sites[site].server_cpu * physics.server_cores * physics.slot_length
        served, capacity = served + queues.sites[site].served_cycles, capacity + available
        cell.server_load = queues.sites[site].served_cycles / available if available else 0.0
        if cell.server_load > totals.peak_server_load:
            totals.peak_server_load, totals.peak_server = cell.server_load, site
    totals.requests = totals.finished + totals.dropped
    totals.server_load = served / capacity if capacity else 0.0
