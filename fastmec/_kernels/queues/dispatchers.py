"""The start of a slot: where each new task goes, and so who sends."""

import numpy as np

from fastmec._destinations import PHONE
from fastmec._kernels.costs import CostModel
from fastmec._kernels.queues.arrivals import Arrivals, count_options, destination, is_allowed
from fastmec._kernels.queues.harm import harm, note_request, note_sites
from fastmec._kernels.queues.prediction import expect, expect_work, predict, waits_of
from fastmec._kernels.queues.radio import clear_channels, enter_sender
from fastmec._kernels.queues.state import Queues
from fastmec._kernels.support.draws import random_bits, uniform
from fastmec._kernels.support.jit import inline, lean

GIVEN, LOCAL, OFFLOAD_ALL, RANDOM, SELFISH, COOPERATIVE = range(6)  # GIVEN is in `decisions`.
Dispatcher = tuple[int, np.uint64]  # one of those, and the key of its draws


@lean
def dispatch(
    queues: Queues, model: CostModel, arrivals: Arrivals, row: int, dispatcher: Dispatcher
) -> None:
    """Users go in turn. This also lays out the room for each one's tasks."""
    (rule, run_key), slot, counters = dispatcher, arrivals.first + row, queues.counters[0]
    key, bounds = random_bits(run_key, slot), queues.bounds[1 - counters.side]
    enter_known_senders(queues, model, arrivals, row, rule == GIVEN)
    if rule >= SELFISH:
        expect_work(queues, model, arrivals, row)
    for user, new in enumerate(arrivals.new[row]):
        bounds[user + 1] = bounds[user] + queues.users[user].tasks + (new.request > 0)
        if not new.request:
            continue
        decided = queues.decisions[user]
        if rule != GIVEN:
            option = _choose(queues, model, arrivals, row, user, rule, key)
            decided.site = destination(model, new.site, option)
        if decided.site != PHONE and not queues.users[user].channel:
            enter_sender(queues, model, arrivals, row, user, 0)
        if decided.site >= 0:
            queues.sites[decided.site].server_cycles += new.cycles
            queues.sites[decided.site].server_tasks += 1
    if rule == COOPERATIVE:
        note_sites(queues, model, slot)
    counters.side = 1 - counters.side


@lean
def enter_known_senders(
    queues: Queues, model: CostModel, arrivals: Arrivals, row: int, given: bool
) -> None:
    """Those who go on sending; and if decisions are `given`, new senders with a channel."""
    clear_channels(queues)
    bounds = queues.bounds[queues.counters[0].side]
    for user, state in enumerate(queues.users):
        if bounds[user] == bounds[user + 1] and not given:  # It has had no task to send.
            continue
        channel, decided = state.channel if state.radio_bytes else 0, queues.decisions[user]
        if given and decided.channel:
            uploads = arrivals.new[row, user].request and decided.site != PHONE
            channel = decided.channel if channel or uploads else 0
        state.channel = 0
        if channel:
            enter_sender(queues, model, arrivals, row, user, channel)


@inline
def _choose(
    queues: Queues,
    model: CostModel,
    arrivals: Arrivals,
    row: int,
    user: int,
    rule: int,
    key: np.uint64,
) -> int:
    if rule == LOCAL:
        return 0
    if rule == OFFLOAD_ALL:
        return _nearest(model, arrivals, row, user)
    if rule == RANDOM:
        return _at_random(model, arrivals, row, user, uniform(key, user))
    return _cheapest(queues, model, arrivals, row, user, rule == COOPERATIVE)


@inline
def _nearest(model: CostModel, arrivals: Arrivals, row: int, user: int) -> int:
    """As in the slot game: the nearest site that holds the software, or else by `on_miss`."""
    for rank, holds in enumerate(arrivals.holds[row, user]):
        if holds:
            return rank + 1
    for option in range(1, count_options(model)):
        if is_allowed(model, arrivals, row, user, option):
            return option
    return 0


@inline
def _at_random(model: CostModel, arrivals: Arrivals, row: int, user: int, draw: float) -> int:
    allowed = 0
    for option in range(count_options(model)):
        allowed += is_allowed(model, arrivals, row, user, option)
    to_pass = int(draw * allowed)
    for option in range(count_options(model)):
        to_pass -= is_allowed(model, arrivals, row, user, option)
        if to_pass < 0:
            return option
    return 0


@lean
def _cheapest(
    queues: Queues, model: CostModel, arrivals: Arrivals, row: int, user: int, cooperates: bool
) -> int:
    """Where whole slots or a drop make costs tie, the shorter time at a server decides."""
    new, best, least, shortest, reaches = arrivals.new[row, user], 0, np.inf, 0.0, np.inf
    waits = waits_of(queues, model, new, user)
    if cooperates:
        note_request(queues, model, new, user, arrivals.first + row)
    for option in range(count_options(model)):
        if is_allowed(model, arrivals, row, user, option):
            site = destination(model, new.site, option)
            task = predict(queues, model, arrivals, row, user, site, waits)
            cost = task.cost
            if cooperates:
                cost += harm(queues, model, arrivals, row, user, site, task)
            if cost < least or (cost == least and task.serving < shortest):
                best, least, shortest, reaches = option, cost, task.serving, task.reaches
    expect(queues, model, destination(model, new.site, best), reaches, new.cycles)
    return best
