"""Each server works until the slot ends. Heaps keep a long queue from costing its square."""

import numpy as np

from fastmec._kernels.costs import CostModel
from fastmec._kernels.queues.clock import cutoff, on_clock, slack, work_in_slot
from fastmec._kernels.queues.state import Queues
from fastmec._kernels.support.arrays import Floats, Int32s, Record, Records
from fastmec._kernels.support.grouping import group
from fastmec._kernels.support.heap import heapify, pop, push
from fastmec._kernels.support.jit import inline, lean

# A heap's keys and entries. It yields the greatest key first, so times go in negated.
Heap = tuple[Floats, Int32s]
_NOT_RUNNING = -1.0


@lean
def group_by_server(queues: Queues) -> None:
    """`indices[2]` gets each server's tasks, in order of user."""
    servers, listed, count = queues.indices[0], queues.indices[1], 0
    for place in range(queues.bounds[queues.counters[0].side, -1]):
        listed[count] = place
        count += servers[place] >= 0
    group(listed[:count], servers, queues.server_starts, queues.indices[2])


@lean
def run_servers(queues: Queues, model: CostModel, start: int, stop: int) -> None:
    """At these sites. Each has its own span of the scratch arrays."""
    physics, tasks = model.physics[0], queues.tasks[queues.counters[0].side]
    for site in range(start, stop):
        span = slice(queues.server_starts[site], queues.server_starts[site + 1])
        here, speed = queues.indices[2, span], model.sites[site].server_cpu * physics.slot_length
        first = queues.keys[0, span], queues.indices[3, span]
        second = queues.keys[1, span], queues.indices[4, span]
        served = 0.0
        if physics.first_come:
            served = _first_come(physics, tasks, here, speed, first, second)
        elif not physics.equal_shares:
            for place in here:
                served += _run(physics, tasks[place], 0.0, speed)[1]
        else:
            _order_each_users_tasks(tasks, here)
            if physics.whole_slots:
                served = _fixed_shares(physics, tasks, here, speed)
            else:
                levels = queues.keys[2, span]
                served = _processor_sharing(physics, tasks, here, speed, first, second, levels)
        queues.sites[site].served_cycles = served


@inline
def _run(physics: Record, task: Record, free: float, speed: float) -> tuple[float, float]:
    """On a core that is free from this time. Returns when it is free again, and the cycles run."""
    start, cycles = on_clock(physics, max(free, task.reaches)), task.cycles
    stop, task.cycles = work_in_slot(physics, task, start, cycles, speed)
    if not task.cycles:
        task.ends = max(task.ends, on_clock(physics, stop))
    return on_clock(physics, stop) if stop > start else free, cycles - task.cycles


@lean
def _first_come(
    physics: Record, tasks: Records, here: Int32s, speed: float, queue: Heap, cores: Heap
) -> float:
    (reaches, places), (free, numbers) = queue, cores
    waiting, used, served = len(here), min(physics.server_cores, len(here)), 0.0
    for number, place in enumerate(here):
        reaches[number], places[number] = -tasks[place].reaches, place
        free[number], numbers[number] = 0.0, number
    heapify(reaches, places, waiting)
    while waiting and -free[0] < 1.0:
        waiting, last = pop(reaches, places, waiting), pop(free, numbers, used)
        free_again, cycles = _run(physics, tasks[places[waiting]], -free[last], speed)
        push(free, numbers, last, -free_again, numbers[last])
        served += cycles
    return served


@inline
def _order_each_users_tasks(tasks: Records, here: Int32s) -> None:
    """As they reached the server. Forwarding can let one overtake another, but seldom does."""
    for number in range(1, len(here)):
        while _follows(tasks, here, number):
            if tasks[here[number - 1]].reaches <= tasks[here[number]].reaches:
                break
            here[number - 1], here[number] = here[number], here[number - 1]
            number -= 1


@inline
def _follows(tasks: Records, here: Int32s, number: int) -> bool:
    """Whether this is a task of the same user as the one before it."""
    return 0 < number < len(here) and tasks[here[number]].user == tasks[here[number - 1]].user


@inline
def _shared(physics: Record, speed: float, users: int) -> float:
    return speed * min(1.0, physics.server_cores / max(users, 1))


@inline
def _fixed_shares(physics: Record, tasks: Records, here: Int32s, speed: float) -> float:
    users, served, last_user = 0, 0.0, -1
    for number, place in enumerate(here):
        users += tasks[place].reaches <= 0.0 and not _follows(tasks, here, number)
    for place in here:
        task = tasks[place]
        if task.user != last_user and not task.ended:
            served += _run(physics, task, 0.0, _shared(physics, speed, users))[1]
            last_user = task.user
    return served


@lean
def _processor_sharing(
    physics: Record,
    tasks: Records,
    here: Int32s,
    speed: float,
    events: Heap,
    finishes: Heap,
    levels: Floats,
) -> float:
    """All running tasks gain `level` alike, so each one finishes at a level known as it starts.

    The other events are a task's start and its drop.
    """
    (times, timed), (targets, running) = events, finishes
    event_count = finish_count = users = 0
    now = level = served = 0.0
    for number, place in enumerate(here):
        levels[number] = _NOT_RUNNING
        if not _follows(tasks, here, number):
            event_count = push(times, timed, event_count, -max(tasks[place].reaches, 0.0), number)
    while True:
        while finish_count and levels[running[0]] == _NOT_RUNNING:
            finish_count = pop(targets, running, finish_count)
        rate, event = _shared(physics, speed, users), min(-times[0], 1.0) if event_count else 1.0
        finish = now + max(-targets[0] - level, 0.0) / rate if finish_count else np.inf
        gained, now = (min(finish, event) - now) * rate, min(finish, event)
        level, served = level + gained, served + gained * users
        if finish_count and finish <= event + slack(tasks[here[running[0]]].age):
            number = running[0]
            task = tasks[here[number]]
            task.cycles, task.ends = 0.0, max(task.ends, now)
        elif event < 1.0:
            number, event_count = timed[0], pop(times, timed, event_count)
            task = tasks[here[number]]
            due = cutoff(physics, task.due)
            if not task.cycles:  # It finished before it was due.
                continue
            if levels[number] != _NOT_RUNNING:
                task.cycles = levels[number] - level
            elif now < due:
                levels[number], users = level + task.cycles, users + 1
                finish_count = push(targets, running, finish_count, -levels[number], number)
                if due < 1.0:
                    event_count = push(times, timed, event_count, -due, number)
                continue
        else:
            break
        users -= levels[number] != _NOT_RUNNING
        levels[number] = _NOT_RUNNING
        if _follows(tasks, here, number + 1):
            start = max(tasks[here[number + 1]].reaches, now)
            event_count = push(times, timed, event_count, -start, number + 1)
    for each in range(len(here)):
        if levels[each] != _NOT_RUNNING:
            tasks[here[each]].cycles = levels[each] - level
    return served
