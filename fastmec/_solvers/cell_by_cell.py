"""Cells that do not interfere, solved one at a time by a solver of single cells."""

from functools import cache

import numpy as np

from fastmec._errors import InputError
from fastmec._kernels.costs import CostModel
from fastmec._kernels.games.slot import Slots
from fastmec._kernels.network.outcome import assess
from fastmec._kernels.network.slot import NetworkSlots
from fastmec._kernels.network.state import Network
from fastmec._kernels.support.arrays import Int64s
from fastmec._kernels.totals import Outcome
from fastmec._kernels.world.block import Block
from fastmec._solvers.offloader import Offloader
from fastmec._solvers.registry import Entry
from fastmec._world.world import World

_FIRST_ROW = np.zeros(1, np.int64)


class CellByCell:
    """Each cell's search takes far longer than a turn of this loop."""

    def __init__(self, world: World, solver: Entry) -> None:
        @cache
        def offloader(server_cpu: float, backhaul_rate: float) -> Offloader:
            scenario = world.scenario.replace(server_cpu=server_cpu, backhaul_rate=backhaul_rate)
            # One more user, who is idle: see `_play_cell`.
            users = world.users._replace(mean_gain=np.empty(scenario.users + 1))
            return Offloader(scenario, world.tasks, users, solver)

        self._offloader, self._sites = offloader, world.sites

    def play(self, net: Network, model: CostModel, slots: NetworkSlots, outcome: Outcome) -> None:
        for index, row in enumerate(slots.rows):
            one, site = slots.only(index), slots.places.site[row]
            by_cell = np.split(
                np.argsort(site, kind="stable"), slots.places.counts[row].sum(1).cumsum()
            )
            choice, parts = np.zeros(len(site), np.int32), []
            for cell, users in enumerate(by_cell[: one.caches.shape[1]]):
                part = self._play_cell(one, cell, users)
                choice[users] = part.choice[0, :-1]
                parts.append(part.totals)
            assess(net, model, slots, index, outcome, choice, False)
            totals, cells = outcome.totals[index], np.concatenate(parts)
            totals["moves"], totals["converged"] = cells["moves"].sum(), cells["converged"].all()
            totals["bound"] = min(cells["bound"].sum(), totals["cost"])
            totals["loose_bound"] = cells["loose_bound"].any()

    def _play_cell(self, one: NetworkSlots, cell: int, users: Int64s) -> Outcome:
        sites, row = self._sites, one.rows[0]
        offloader = self._offloader(float(sites.server_cpu[cell]), float(sites.backhaul_rate[cell]))
        # The extra user keeps an array of one user's phones from being read as everyone's.
        padded, model = np.append(users, 0), offloader.model
        phones = {
            key: values[padded if len(users) else [0, 0]] if len(values) > 1 else values
            for key, values in (("tx_power", model.tx_power), ("device_cpu", model.device_cpu))
        }
        requests, gains = one.block.requests[row, padded], one.block.gains[row, padded]
        requests[-1] = 0
        slot, counts = int(one.block.first + row), one.places.counts[row, cell][None]
        block = Block(slot, requests, requests[None], gains[None], counts)
        slots = Slots(block, _FIRST_ROW, one.caches[0, cell][None])
        try:
            return offloader.play(slots, by_user=True, model=model._replace(**phones))
        except InputError as error:
            raise InputError(f"{error} (in cell {cell})") from None
