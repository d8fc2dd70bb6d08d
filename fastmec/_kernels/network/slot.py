"""From a slot's requests, places and caches to the network's game."""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.costs import (
    CostModel,
    is_cached,
    local_cost,
    of_user,
    remote_seconds_at,
    sinr_needed,
    upload_of,
    weighted,
)
from fastmec._kernels.network.links import clear_links, set_limit
from fastmec._kernels.network.state import Network
from fastmec._kernels.support.arrays import Bools, Int32s, Int64s, Record
from fastmec._kernels.support.by_reference import by_reference
from fastmec._kernels.support.draws import random_bits
from fastmec._kernels.support.jit import inline, lean
from fastmec._kernels.world.block import Block
from fastmec._kernels.world.places import Places
from fastmec._kernels.world.radio import Radio, hear


@by_reference
class NetworkSlots(NamedTuple):
    """A solver's input: game i is row `rows[i]` of the block, under `caches[i]`."""

    block: Block
    rows: Int64s
    # (game, cell, task), or just one game's for all. A trial may leave out the later cells, whose
    # users then stay local.
    caches: Bools
    places: Places
    radio: Radio

    def only(self, index: int) -> "NetworkSlots":
        cache = min(index, len(self.caches) - 1)
        return self._replace(
            rows=self.rows[index : index + 1], caches=self.caches[cache : cache + 1]
        )


@inline
def cache_row(slots: NetworkSlots, index: int) -> int:
    return min(index, len(slots.caches) - 1)


@lean
def enter_players(net: Network, model: CostModel, slots: NetworkSlots, index: int) -> None:
    """Set up game `index`, with everyone local."""
    row, caches, count = slots.rows[index], slots.caches[cache_row(slots, index)], 0
    requests, gains, site = (
        slots.block.requests[row],
        slots.block.gains[row],
        slots.places.site[row],
    )
    for user in range(len(requests)):
        if site[user] < len(caches):
            upload = upload_of(model, caches[np.uint64(site[user])], requests[user])
            net.shortlist[np.uint64(count)] = user
            count += gains[user] > upload.least_gain
    enter_users(net, model, slots, index, net.shortlist[:count], False)


@lean
def enter_users(
    net: Network, model: CostModel, slots: NetworkSlots, index: int, users: Int32s, keep_all: bool
) -> None:
    """Make players of these users, by rising number: all, or those who could gain."""
    state, row, caches = net.state[0], slots.rows[index], slots.caches[cache_row(slots, index)]
    slot = slots.block.first + row
    state.key, state.players, first = random_bits(state.run_key, slot), 0, 0
    _sort_by_cell(net, slots, row, users)
    for site in range(len(net.links)):
        stop, net.cells[site].first_player = net.cells[site].first_player, state.players
        for entrant in net.entrants[first:stop]:
            me = net.players[state.players]
            _describe(net, model, caches[site], site, entrant, me)
            if keep_all or me.reach > 0.0:
                sites, powers = net.heard_site[state.players], net.heard_power[state.players]
                user, gain = entrant.user, entrant.gain
                hear(slots.radio, slot, user, site, entrant.x, entrant.y, gain, sites, powers)
                for heard in range(len(powers)):
                    powers[heard] *= of_user(model.tx_power, user)
                state.players += 1
        first = stop
    net.cells[len(net.links)].first_player = state.players
    clear_links(net)


@inline
def _sort_by_cell(net: Network, slots: NetworkSlots, row: int, users: Int32s) -> None:
    """Fill `entrants`, leaving where each cell's end in its `first_player`."""
    site, cells, start = slots.places.site[row], net.cells, 0
    for cell in cells:
        cell.first_player = 0
    for user in users:
        cells[site[user]].first_player += 1
    for cell in cells:
        cell.first_player, start = start, start + cell.first_player
    for user in users:
        entrant = net.entrants[cells[site[user]].first_player]
        cells[site[user]].first_player += 1
        entrant.user, entrant.request = user, slots.block.requests[row, user]
        entrant.gain = slots.block.gains[row, user]
        entrant.x, entrant.y = slots.places.x[row, user], slots.places.y[row, user]


@inline
def _describe(
    net: Network, model: CostModel, cache: Bools, site: int, entrant: Record, me: Record
) -> None:
    physics, cell, local = model.physics[0], net.cells[site], model.local[entrant.request]
    upload, tx_power = (
        upload_of(model, cache, entrant.request),
        of_user(model.tx_power, entrant.user),
    )
    me.user, me.site, me.channel, me.moves, me.stayed_at = entrant.user, site, 0, 0, -1
    me.power, me.airtime, me.share = tx_power * entrant.gain, upload.airtime, upload.share
    me.weight = weighted(physics, tx_power, 1.0) * upload.airtime
    cached = is_cached(cache, entrant.request)
    me.remote_seconds = remote_seconds_at(
        physics, upload, cached, cell.server_cpu, cell.backhaul_rate
    )
    me.pace = me.remote_seconds / me.share if me.share else 0.0
    me.local = local.cost
    if of_user(model.device_cpu, me.user) < local.speed:
        me.local = local_cost(physics, local.cycles, of_user(model.device_cpu, me.user))
    me.local -= physics.delay_weight * me.remote_seconds
    me.limit = np.inf
    if physics.deadline:
        set_limit(net, me, me.share)
    me.reach = min(me.limit, me.power / sinr_needed(me.weight, me.local) - physics.noise_power)
