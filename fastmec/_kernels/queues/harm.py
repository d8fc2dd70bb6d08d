"""What `cooperative` adds to a task's own cost: its harm to tasks that wait or are yet to come.

Each term has the form that queueing theory gives it, with loads that are running means of what the
dispatcher has seen. The factors were fitted on both presets and their variants, on seeds from 100.
"""

import numpy as np

from fastmec._destinations import PHONE
from fastmec._kernels.costs import CostModel, of_user, weighted
from fastmec._kernels.queues.arrivals import Arrivals
from fastmec._kernels.queues.clock import on_clock, starting_speed
from fastmec._kernels.queues.prediction import Prediction
from fastmec._kernels.queues.radio import channel_of
from fastmec._kernels.queues.state import Queues
from fastmec._kernels.support.arrays import Record
from fastmec._kernels.support.jit import inline

_MEMORY = 200  # requests of a user, or slots of a site, that a running mean spans
_LEAST_IDLE = 0.05  # A resource counts as idle for this share of the time, however great its load.
_RISK_OF_WAITING = 0.25  # of a drop, for a wait as long as the deadline
_DROPS_A_TASK, _BAND, _SERVER = 2.0, 1.5, 2.0
_INTERFERENCE = 0.2  # its usual part in the power on a channel that is in use
_DOUBT = 0.3  # the share by which an upload may end later than predicted


@inline
def note_request(queues: Queues, model: CostModel, new: Record, number: int, slot: int) -> None:
    physics, user = model.physics[0], queues.users[number]
    due = new.deadline / physics.slot_length
    speed = starting_speed(physics, new.cycles, due, of_user(model.device_cpu, number))
    computing = on_clock(physics, min(new.cycles / (speed * physics.slot_length), due))
    sending = on_clock(physics, min(new.input_bytes / user.usual_rate, due))
    user.requests = min(user.requests + 1, _MEMORY)
    step = 1.0 / user.requests
    user.usual_gap += step * (slot + 1 - user.last_request - user.usual_gap)
    user.usual_computing += step * (computing - user.usual_computing)
    user.usual_sending += step * (sending - user.usual_sending)
    user.last_request = slot + 1


@inline
def note_sites(queues: Queues, model: CostModel, slot: int) -> None:
    physics, step = model.physics[0], 1.0 / min(slot + 1, _MEMORY)
    for number, site in enumerate(queues.sites):
        capacity = model.sites[number].server_cpu * physics.server_cores * physics.slot_length
        load = site.served_cycles / capacity if capacity else 0.0
        site.usual_senders += step * (site.senders / physics.channels - site.usual_senders)
        site.usual_load += step * (load - site.usual_load)


@inline
def harm(
    queues: Queues,
    model: CostModel,
    arrivals: Arrivals,
    row: int,
    user: int,
    site: int,
    task: Prediction,
) -> float:
    """Other tasks are taken to have this one's deadline."""
    physics, new = model.physics[0], arrivals.new[row, user]
    drop_cost = physics.drop_cost if physics.deadline else 0.0
    a_second = max(physics.delay_weight, _RISK_OF_WAITING * drop_cost / new.deadline)
    a_slot = a_second * physics.slot_length  # what it costs to keep another task waiting
    a_drop = weighted(physics, 0.0, new.deadline) + drop_cost if physics.deadline else np.inf
    total = _to_its_users_next(queues.users[user], site == PHONE, task, a_slot, a_drop)
    if site != PHONE and not physics.fixed_rate:
        sending = weighted(physics, of_user(model.tx_power, user), 0.0) * physics.slot_length
        lost = _share_lost_by_senders(queues, model, arrivals, row, user)
        total += (a_slot + sending) * _BAND * lost * (task.leaves - task.starts)
        if task.margin >= 0.0:  # Rates vary, so an upload that only just ends in time may not.
            doubt = _DOUBT * task.leaves
            total += drop_cost * (doubt / (doubt + task.margin)) ** 2
    if site >= 0 and (physics.first_come or physics.equal_shares):
        busy = queues.sites[site].usual_load ** physics.server_cores  # all of its cores
        total += a_slot * _SERVER * task.serving * busy / (1.0 + _LEAST_IDLE - busy)
    return total


@inline
def _to_its_users_next(
    user: Record, on_phone: bool, task: Prediction, a_slot: float, a_drop: float
) -> float:
    """In M/G/1, a usual task's work behind a backlog w adds w * load / (1 - load) to later waits.

    The CPU and the radio share the load. With deadlines, it can do no worse than crowd tasks out.
    """
    load = 1.0 / (user.usual_gap / user.usual_computing + user.usual_gap / user.usual_sending)
    waiting = a_slot * (task.starts + task.leaves) / 2.0 * load / max(1.0 - load, _LEAST_IDLE)
    usual = user.usual_computing if on_phone else user.usual_sending
    tasks = (task.leaves - task.starts) / usual
    return tasks / (1.0 / waiting + 1.0 / (_DROPS_A_TASK * a_drop))


@inline
def _share_lost_by_senders(
    queues: Queues, model: CostModel, arrivals: Arrivals, row: int, user: int
) -> float:
    """Those on its channel lose the share that it takes, as do those who usually join them.

    At another site they lose as much as its signal weighs against the interference there.
    """
    cell = arrivals.new[row, user].site
    channel, usual = channel_of(queues, cell, user), queues.sites[cell].usual_senders
    others = queues.channels[cell, channel].senders - (queues.users[user].channel > 0)
    lost = others / (others + 1.0) + usual / (2.0 * usual + 1.0)
    for heard in range(1, arrivals.heard_site.shape[2]):
        there = queues.channels[arrivals.heard_site[row, user, heard], channel]
        if there.senders:
            signal = of_user(model.tx_power, user) * arrivals.heard_gain[row, user, heard]
            lost += signal / (signal + _INTERFERENCE * there.total + model.physics[0].noise_power)
    return lost
