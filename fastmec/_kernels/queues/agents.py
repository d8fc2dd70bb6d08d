"""The queues as agents see and steer them. docs/gymnasium.md lists the entries.

Copies of an environment are one city, in which each copy has a span of the users and of the sites.
"""

from typing import NamedTuple

import numpy as np

from fastmec._destinations import PHONE
from fastmec._kernels.costs import CostModel, of_user, weighted
from fastmec._kernels.queues.arrivals import Arrivals, count_options, destination, is_allowed
from fastmec._kernels.queues.dispatchers import GIVEN, enter_known_senders
from fastmec._kernels.queues.prediction import expect_work, predict, waits_of
from fastmec._kernels.queues.slot import STEPS, play
from fastmec._kernels.queues.state import QueueOutcome, Queues
from fastmec._kernels.support.arrays import Bools, Floats, Int64s, Records
from fastmec._kernels.support.jit import by_reference, inline, lean, lean_kernel

OF_THE_USER, OF_AN_OPTION = 7, 3  # entries of an observation
SHARES = 3  # that end a continuous action: of the task, of the power and of the CPU's speed
ALL_VALID, NO_SLOT = -1, -1
ENDED_TASK = np.dtype(
    [("user", "i4"), ("slot", "i8"), ("cost", "f8"), ("delay", "f8"), ("dropped", "?")], align=True
)
_STEP_COUNT = len(STEPS)


@by_reference
class Agents(NamedTuple):
    """The users' actions, and what came of them."""

    longest_deadline: float  # the scale of observed times
    actions: Floats  # (user, 1) an option; or (user, option) scores, which SHARES may follow
    rejected: Bools  # by user: whether its option was not allowed
    totals: Floats  # (copy, 4) its cost, joules, seconds and rejected choices
    ended: Records  # (copy, room) a row that is shorter than the longest is filled with NO_SLOT
    most: (
        Int64s  # (2) of any copy: the tasks that ended, and those that the queues have a place for
    )


@lean_kernel
def step(
    queues: Queues,
    model: CostModel,
    arrivals: Arrivals,
    out: QueueOutcome,
    agents: Agents,
    row: int,
    plays: bool,
    observations: np.ndarray,
    masks: np.ndarray,
) -> int:
    """Observe this row; or if it `plays` it, the next, should `arrivals` have one.

    Returns ALL_VALID; or the first user whose action is not, and then nothing is played.
    """
    if plays:
        invalid = decide(queues, model, arrivals, row, agents.actions, agents.rejected)
        if invalid != ALL_VALID:
            return invalid
        _clear(queues, out)
        rule = GIVEN, np.uint64(0)
        play(queues, model, arrivals, rule, out, (row, row + 1), (0, _STEP_COUNT), (0, 1))
        _add_up_copies(queues, out, agents)
        _list_ended(out.ended[: queues.counters[0].ended], agents)
        row += 1
    if row < len(arrivals.new):
        scale, cells = agents.longest_deadline, len(model.sites) // len(agents.totals)
        observe(queues, model, arrivals, row, scale, cells, observations, masks)
    return ALL_VALID


@lean
def decide(
    queues: Queues, model: CostModel, arrivals: Arrivals, row: int, actions: Floats, rejected: Bools
) -> int:
    """Turn actions into the queues' decisions. Returns as `step` does."""
    options = count_options(model) - (not model.physics[0].miss_in_cloud)
    for user, new in enumerate(arrivals.new[row]):
        action, decided, option = actions[user], queues.decisions[user], 0
        if not _is_valid(action, options):
            return user
        if len(action) == 1:
            option = int(action[0]) if new.request else 0
        elif new.request:
            for other in range(1, options):
                if action[other] > action[option] and is_allowed(model, arrivals, row, user, other):
                    option = other
        rejected[user] = not is_allowed(model, arrivals, row, user, option)
        decided.site = PHONE if rejected[user] else destination(model, new.site, option)
        if len(action) > options:
            decided.offloaded = _share(action[options])
            decided.tx_power = _share(action[options + 1]) * of_user(model.tx_power, user)
            decided.device_cpu = _share(action[options + 2]) * of_user(model.device_cpu, user)
            decided.site = decided.site if decided.offloaded else PHONE
    return ALL_VALID


@inline
def _is_valid(action: Floats, options: int) -> bool:
    if len(action) == 1:
        return 0.0 <= action[0] < options and action[0] == np.floor(action[0])
    missing = False
    for value in action:
        missing |= np.isnan(value)
    return not missing


@inline
def _share(action: float) -> float:
    return (min(max(action, -1.0), 1.0) + 1.0) / 2.0


@lean
def observe(
    queues: Queues,
    model: CostModel,
    arrivals: Arrivals,
    row: int,
    scale: float,
    cells: int,
    observations: np.ndarray,
    masks: np.ndarray,
) -> None:
    """Fill (user, entry) and (user, option), which start as zeros. Call it once for each slot.

    `scale` is in seconds, and each copy has `cells` sites.
    """
    slots = scale / model.physics[0].slot_length
    for decided in queues.decisions:  # Predictions are for full power.
        decided.tx_power = np.nan
    enter_known_senders(queues, model, arrivals, row, False)
    expect_work(queues, model, arrivals, row)
    for user, new in enumerate(arrivals.new[row]):
        seen, state, masks[user, 0] = observations[user], queues.users[user], 1
        seen[1] = _scaled(state.cpu_free * (state.phone_cycles > 0.0), slots)
        seen[2] = _scaled(state.radio_free * (state.radio_bytes > 0.0), slots)
        if new.request:
            seen[0], seen[6] = 1.0, new.site % cells / cells
            _observe_task(queues, model, arrivals, row, user, scale, seen, masks[user])


@inline
def _observe_task(
    queues: Queues,
    model: CostModel,
    arrivals: Arrivals,
    row: int,
    user: int,
    scale: float,
    seen: np.ndarray,
    mask: np.ndarray,
) -> None:
    physics, new = model.physics[0], arrivals.new[row, user]
    waits = waits_of(queues, model, new, user)
    seen[3] = _scaled(new.deadline, scale)
    seen[4] = _scaled(new.cycles, of_user(model.device_cpu, user) * scale)
    seen[5] = _scaled(new.input_bytes, waits.rate * scale / physics.slot_length)
    cost_scale = weighted(physics, of_user(model.tx_power, user) * scale, scale)
    for option in range(len(mask)):
        first = OF_THE_USER + OF_AN_OPTION * option
        if not is_allowed(model, arrivals, row, user, option):
            seen[first] = seen[first + 1] = seen[first + 2] = 1.0
            continue
        site, mask[option] = destination(model, new.site, option), 1
        task = predict(queues, model, arrivals, row, user, site, waits)
        seen[first], seen[first + 1] = _scaled(task.cost, cost_scale), _scaled(task.seconds, scale)
        if site >= 0:
            speed = model.sites[site].server_cpu * physics.server_cores
            seen[first + 2] = _scaled(queues.sites[site].server_cycles, speed * scale)


@inline
def _scaled(value: float, scale: float) -> float:
    """From 0 to 1, also for an infinite value. It is a half at `scale`."""
    scaled = 1.0 - scale / (value + scale)
    return scaled if scaled > 0.0 else 0.0  # It is NaN if both are 0.


@inline
def _clear(queues: Queues, out: QueueOutcome) -> None:
    out.totals.view(np.uint8)[:] = 0
    out.cells[0].view(np.uint8)[:] = 0
    for user in range(len(queues.users)):
        out.cost[0, user] = out.energy[0, user] = out.delay[0, user] = 0.0
        out.choice[0, user], out.site[0, user] = 0, PHONE
    queues.counters[0].ended = 0


@inline
def _add_up_copies(queues: Queues, out: QueueOutcome, agents: Agents) -> None:
    users, bounds = len(queues.users) // len(agents.totals), queues.bounds[queues.counters[0].side]
    agents.most[1] = 0
    for copy, totals in enumerate(agents.totals):
        cost = energy = delay = rejected = 0.0
        for user in range(copy * users, (copy + 1) * users):
            cost, energy = cost + out.cost[0, user], energy + out.energy[0, user]
            delay, rejected = delay + out.delay[0, user], rejected + agents.rejected[user]
        totals[0], totals[1], totals[2], totals[3] = cost, energy, delay, rejected
        agents.most[1] = max(agents.most[1], bounds[(copy + 1) * users] - bounds[copy * users])


@inline
def _list_ended(ended: Records, agents: Agents) -> None:
    """`ended` is in order of user."""
    users, taken, longest = len(agents.rejected) // len(agents.ended), 0, 0
    for copy, entries in enumerate(agents.ended):
        for entry in entries[: agents.most[1]]:
            entry.user, entry.slot = 0, NO_SLOT
            entry.cost, entry.delay, entry.dropped = 0.0, 0.0, False
        first = taken
        while taken < len(ended) and ended[taken].user < (copy + 1) * users:
            task, entry = ended[taken], entries[taken - first]
            entry.user, entry.slot = task.user - copy * users, task.slot
            entry.cost, entry.delay, entry.dropped = task.cost, task.delay, task.dropped
            taken += 1
        longest = max(longest, taken - first)
    agents.most[0] = longest
