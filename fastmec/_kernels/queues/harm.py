"""What `cooperative` adds to a task's own cost: its harm to tasks that wait or are yet to come."""

from fastmec._destinations import PHONE
from fastmec._kernels.costs import CostModel, of_user, weighted
from fastmec._kernels.queues.prediction import Prediction
from fastmec._kernels.queues.radio import channel_of
from fastmec._kernels.queues.state import Queues
from fastmec._kernels.support.arrays import Record
from fastmec._kernels.support.jit import inline

_MEMORY = 100  # requests of a user, or slots of a site, that a running mean spans


@inline
def note_request(user: Record, slot: int) -> None:
    user.requests = min(user.requests + 1, _MEMORY)
    user.gap += (slot + 1 - user.last_request - user.gap) / user.requests
    user.last_request = slot + 1


@inline
def note_sites(queues: Queues, slot: int) -> None:
    step = 1.0 / min(slot + 1, _MEMORY)
    for site in queues.sites:
        site.usual_senders += step * (site.senders - site.usual_senders)
        site.usual_tasks += step * (site.served_cycles - site.usual_tasks)


@inline
def harm(
    queues: Queues, model: CostModel, new: Record, user: int, site: int, task: Prediction
) -> float:
    physics, P = model.physics[0], queues.tune
    urgency = physics.delay_weight + P[0] * physics.drop_cost / new.deadline
    pushed = (task.leaves**2 - task.starts**2) / 2.0 / queues.users[user].gap
    if site == PHONE:
        return urgency * physics.slot_length * P[1] * pushed
    delayed, sent = P[2] * pushed, 0.0
    if not physics.fixed_rate:
        others = queues.channels[new.site, channel_of(queues, new.site, user)].senders
        others -= queues.users[user].channel > 0
        usual = queues.sites[new.site].usual_senders / physics.channels
        sent = (task.leaves - task.starts) * (
            P[3] * others / (others + 1) + P[4] * usual / (1 + P[5] * usual)
        )
    if site >= 0 and (physics.first_come or physics.equal_shares):
        server = queues.sites[site]
        alone = new.cycles / (model.sites[site].server_cpu * physics.slot_length)
        load = server.usual_tasks / (
            model.sites[site].server_cpu * physics.slot_length * physics.server_cores
        )
        delayed += (
            P[6] * max(task.serving - alone, 0.0) + P[7] * load**physics.server_cores * task.serving
        )
    return physics.slot_length * (
        urgency * (delayed + sent) + weighted(physics, of_user(model.tx_power, user), 0.0) * sent
    )
