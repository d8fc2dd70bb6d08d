"""The one place that turns a slot into its requests. The searches and the evaluator all read it."""

from typing import NamedTuple

import numpy as np

from fastmec._destinations import CLOUD
from fastmec._kernels.costs import (
    TOLERANCE,
    CostModel,
    fixed_cost,
    forwarding_seconds,
    local_cost,
    of_user,
    seconds_away,
    sinr_needed,
    upload_of,
    weighted,
)
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s, Record
from fastmec._kernels.support.jit import by_reference, inline
from fastmec._kernels.world.block import Block
from fastmec._kernels.world.places import Places

# The most that an extra cost may reward an upload, in units of what the task could cost otherwise.
# A larger reward would drown the other users' costs in rounding.
_MOST_REWARD = 1e6


@by_reference
class Slots(NamedTuple):
    """Games to play: game i is row `rows[i]` of the block, under `caches[i]`."""

    block: Block
    places: Places
    rows: Int64s
    # By game, cell and task; or just one game's, which serve for all. A trial may leave out the
    # later cells, whose users then stay local.
    caches: Bools
    extra_cost: Floats = np.empty((0, 0))  # of offloading, by game and user; or with no rows

    def part(self, start: int, stop: int) -> "Slots":
        caches = self.caches[start:stop] if len(self.caches) > 1 else self.caches
        rows, extra_cost = self.rows[start:stop], self.extra_cost[start:stop]
        return Slots(self.block, self.places, rows, caches, extra_cost)

    @property
    def first_slot(self) -> int:
        return int(self.block.first + self.rows[0])


class Request(NamedTuple):
    """A user's task in one slot, and what offloading it would take."""

    number: int  # 0 if the user is idle, else its task's index + 1
    site: int  # that hears it
    server: int  # the site that would run it, or CLOUD
    cached: bool  # whether that server has its software
    cycles: float
    deadline: float  # in seconds
    local_cost: float  # on the phone
    fixed_cost: float  # away, with any extra cost, but for the upload's seconds and for sharing
    power: float  # as received at its site
    airtime: float  # the upload takes airtime / ln(1 + SINR) seconds; infinite if barred
    weight: float  # those seconds cost weight / ln(1 + SINR)
    remote_seconds: float  # from the end of the upload to the result, if it is served alone
    unshared_seconds: float  # the part of those that is not spent on a shared server
    share: float  # its weight in a shared server's split; 0 if it is on none
    pace: float  # on a shared server, it takes pace times the sum of all shares


@inline
def describe_request(model: CostModel, slots: Slots, index: int, user: int) -> Request:
    """Of a user in game `index`."""
    physics, row, site = model.physics[0], _row(slots, index), site_of(slots, index, user)
    number, tx_power = slots.block.requests[row, np.uint64(user)], of_user(model.tx_power, user)
    task, local = model.tasks[np.uint64(number)], local_cost(model, number, user)
    server, cached = _find_software(model, slots, index, site, number)
    machine, in_cloud = model.sites[np.uint64(server)], physics.miss_in_cloud and not cached
    can_run = machine.server_cpu > 0.0 or in_cloud
    upload = upload_of(model, number if can_run else 0, cached)  # The idle's upload is barred.
    serving = seconds_away(physics, task, machine, in_cloud) if can_run else 0.0
    forwarding = forwarding_seconds(physics, task) if server != site else 0.0
    fixed = fixed_cost(physics, tx_power, forwarding + serving)
    if len(slots.extra_cost):
        most_reward = _MOST_REWARD * (local + weighted(physics, tx_power, 1.0) * task.deadline)
        fixed += max(slots.extra_cost[index, user], -most_reward)
    return Request(
        number=number,
        site=site,
        server=CLOUD if in_cloud else server,
        cached=cached,
        cycles=task.cycles,
        deadline=task.deadline,
        local_cost=local,
        fixed_cost=fixed,
        power=tx_power * slots.block.gains[row, np.uint64(user)],
        airtime=upload.airtime,
        weight=weighted(physics, tx_power, 1.0) * upload.airtime,
        remote_seconds=forwarding + serving,
        unshared_seconds=forwarding if upload.share else forwarding + serving,
        share=upload.share,
        pace=serving / upload.share if upload.share else 0.0,
    )


@inline
def describe_player(model: CostModel, request: Request, user: int, player: Record) -> None:
    """Fill the fields that a player has in every game. With no `reach`, it cannot offload."""
    physics, upload = model.physics[0], upload_of(model, request.number, request.cached)
    player.user, player.channel, player.stayed_at = user, 0, -1
    player.power, player.weight = request.power, request.weight
    player.budget = request.local_cost - request.fixed_cost
    paying, timely = upload.paying_sinr, upload.timely_sinr
    if (player.weight != upload.weight) | (player.budget != upload.budget):
        paying = sinr_needed(player.weight, player.budget)
    if request.remote_seconds != upload.remote_seconds:
        timely = sinr_needed(request.airtime, request.deadline - request.remote_seconds)
    player.limit = np.inf
    if physics.deadline:
        # The margin keeps a deadline met when someone recomputes it with other rounding.
        player.limit = player.power / (timely * (1.0 + TOLERANCE)) - physics.noise_power
    player.reach = min(player.limit, player.power / paying - physics.noise_power)


@inline
def list_candidates(
    model: CostModel, slots: Slots, index: int, start: int, stop: int, users: Int32s
) -> int:
    """List those of these users whose gain might let them offload, and count them."""
    if len(model.sites) == 1 and model.sites[0].server_cpu and not len(slots.extra_cost):
        return _list_by_gain(model, slots, index, start, stop, users)
    row, count = _row(slots, index), 0
    for user in range(np.uint64(start), np.uint64(stop)):
        site, number = site_of(slots, index, user), slots.block.requests[row, user]
        if site < slots.caches.shape[1]:
            upload = upload_of(model, number, _find_software(model, slots, index, site, number)[1])
            rewarded = len(slots.extra_cost) > 0 and slots.extra_cost[index, user] < 0.0
            users[np.uint64(count)] = user  # Listing without a branch beats mispredicting.
            count += (slots.block.gains[row, user] > upload.least_gain) | rewarded
    return count


@inline
def _list_by_gain(
    model: CostModel, slots: Slots, index: int, start: int, stop: int, users: Int32s
) -> int:
    """The same where only one cache counts. This loop is most of a slot of a million users."""
    requests, gains = (
        slots.block.requests[_row(slots, index)],
        slots.block.gains[_row(slots, index)],
    )
    cache, count = slots.caches[_game(slots, index), 0], 0
    for user in range(np.uint64(start), np.uint64(stop)):
        upload = upload_of(model, requests[user], cache[_task(requests[user])])
        users[np.uint64(count)] = user
        count += gains[user] > upload.least_gain
    return count


@inline
def may_upload(model: CostModel, slots: Slots, index: int, user: int) -> bool:
    """Not the idle, nor those whom `on_miss`, a bare site or an infinite cost keeps local."""
    if site_of(slots, index, user) >= slots.caches.shape[1]:
        return False
    request = describe_request(model, slots, index, user)
    return request.airtime < np.inf and request.fixed_cost < np.inf


@inline
def site_of(slots: Slots, index: int, user: int) -> int:
    sites = slots.places.site
    return sites[_row(slots, index), np.uint64(user)] if sites.shape[1] else 0


@inline
def _row(slots: Slots, index: int) -> np.uint64:
    return np.uint64(slots.rows[index])


@inline
def _find_software(
    model: CostModel, slots: Slots, index: int, site: int, number: int
) -> tuple[int, bool]:
    """The nearest of a site and its neighbours that can run the task, else the site; and if any."""
    cached = holds_software(model, slots, index, site, number)
    if model.neighbours.shape[1] and not cached:
        for other in model.neighbours[np.uint64(site)]:
            if other < slots.caches.shape[1] and holds_software(model, slots, index, other, number):
                return other, True
    return site, cached


@inline
def holds_software(model: CostModel, slots: Slots, index: int, site: int, number: int) -> bool:
    cached = slots.caches[_game(slots, index), np.uint64(site), _task(number)]
    return cached & (model.sites[np.uint64(site)].server_cpu > 0)


@inline
def _game(slots: Slots, index: int) -> np.uint64:
    return np.uint64(min(index, len(slots.caches) - 1))


@inline
def _task(number: int) -> np.uint64:
    """The idle are taken for task 0, whose being cached makes no difference to them."""
    return np.uint64(max(number - 1, 0))
