"""The one place that turns a slot into its requests. The searches and the evaluator all read it."""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.costs import (
    TOLERANCE,
    CostModel,
    fixed_cost,
    local_cost,
    of_user,
    seconds_away,
    sinr_needed,
    upload_of,
    weighted,
)
from fastmec._kernels.support.arrays import Bools, Int32s, Int64s, Record
from fastmec._kernels.support.jit import by_reference, inline
from fastmec._kernels.world.block import Block
from fastmec._kernels.world.places import Places

CLOUD = -2  # in place of the site whose server runs a task


@by_reference
class Slots(NamedTuple):
    """Games to play: game i is row `rows[i]` of the block, under `caches[i]`."""

    block: Block
    places: Places
    rows: Int64s
    # By game, cell and task; or just one game's, which serve for all. A trial may leave out the
    # later cells, whose users then stay local.
    caches: Bools

    def part(self, start: int, stop: int) -> "Slots":
        caches = self.caches[start:stop] if len(self.caches) > 1 else self.caches
        return Slots(self.block, self.places, self.rows[start:stop], caches)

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
    fixed_cost: float  # away, apart from the seconds of the upload and from sharing the server
    power: float  # as received at its site
    airtime: float  # the upload takes airtime / ln(1 + SINR) seconds; infinite if barred
    weight: float  # those seconds cost weight / ln(1 + SINR)
    remote_seconds: float  # from the end of the upload to the result, if it is served alone
    share: float  # its weight in a shared server's split; 0 if it is on none
    pace: float  # on a shared server, it takes pace times the sum of all shares


@inline
def describe_request(model: CostModel, slots: Slots, index: int, user: int) -> Request:
    """Of a user in game `index`."""
    physics, row, site = model.physics[0], _row(slots, index), site_of(slots, index, user)
    number, tx_power = slots.block.requests[row, np.uint64(user)], of_user(model.tx_power, user)
    task, cached = model.tasks[np.uint64(number)], _holds(slots, index, site, number)
    upload, in_cloud = upload_of(model, number, cached), physics.miss_in_cloud and not cached
    remote_seconds = seconds_away(physics, task, model.sites[np.uint64(site)], in_cloud)
    return Request(
        number=number,
        site=site,
        server=CLOUD if in_cloud else site,
        cached=cached,
        cycles=task.cycles,
        deadline=task.deadline,
        local_cost=local_cost(model, number, user),
        fixed_cost=fixed_cost(physics, tx_power, remote_seconds),
        power=tx_power * slots.block.gains[row, np.uint64(user)],
        airtime=upload.airtime,
        weight=weighted(physics, tx_power, 1.0) * upload.airtime,
        remote_seconds=remote_seconds,
        share=upload.share,
        pace=remote_seconds / upload.share if upload.share else 0.0,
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
    row, count = _row(slots, index), 0
    for user in range(np.uint64(start), np.uint64(stop)):
        site, number = site_of(slots, index, user), slots.block.requests[row, user]
        if site < slots.caches.shape[1]:
            least_gain = upload_of(model, number, _holds(slots, index, site, number)).least_gain
            users[np.uint64(count)] = user  # Listing without a branch beats mispredicting.
            count += slots.block.gains[row, user] > least_gain
    return count


@inline
def may_upload(model: CostModel, slots: Slots, index: int, user: int) -> bool:
    """Not the idle, nor those whom `on_miss` keeps local."""
    if site_of(slots, index, user) >= slots.caches.shape[1]:
        return False
    return describe_request(model, slots, index, user).airtime < np.inf


@inline
def site_of(slots: Slots, index: int, user: int) -> int:
    sites = slots.places.site
    return sites[_row(slots, index), np.uint64(user)] if sites.shape[1] else 0


@inline
def _row(slots: Slots, index: int) -> np.uint64:
    return np.uint64(slots.rows[index])


@inline
def _holds(slots: Slots, index: int, site: int, number: int) -> bool:
    game = np.uint64(min(index, len(slots.caches) - 1))
    return slots.caches[game, np.uint64(site), np.uint64(max(number - 1, 0))]
