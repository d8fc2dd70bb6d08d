"""Plays a network's slots under any solver, built in or a user's own."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from fastmec._kernels.network.slot import NetworkSlots
from fastmec._kernels.network.state import Network, new_network
from fastmec._kernels.support.arrays import Bools, Int64s
from fastmec._kernels.totals import Outcome
from fastmec._kernels.world.block import Block
from fastmec._kernels.world.places import Places
from fastmec._solvers.cell_by_cell import CellByCell
from fastmec._solvers.offloader import Offloader, Play
from fastmec._solvers.protocol import Solver
from fastmec._solvers.registry import Entry
from fastmec._world.world import World

_REQUESTS_WORTH_A_THREAD = 5000


class NetworkOffloader(Offloader):
    """Slots are independent once their caches are known, so `threads` may share them out."""

    def __init__(self, world: World, solver: Entry | Solver) -> None:
        self._world = world
        super().__init__(world.scenario, world.tasks, world.users, solver, world.sites)

    def slots(self, block: Block, places: Places, rows: Int64s, caches: Bools) -> NetworkSlots:
        return NetworkSlots(block, rows, caches, places, self._world.radio)

    def play(
        self, slots: Any, by_user: bool = False, histogram: bool = False, model: Any = None
    ) -> Outcome:
        requests = len(slots.rows) * self.scenario.users
        parts = min(self.threads, len(slots.rows), requests // _REQUESTS_WORTH_A_THREAD)
        if parts < 2:
            return super().play(slots, by_user, histogram)

        def play_part(games: Int64s) -> Outcome:
            caches = (
                slots.caches[games[0] : games[-1] + 1] if len(slots.caches) > 1 else slots.caches
            )
            part = slots._replace(rows=slots.rows[games], caches=caches)
            outcome = Offloader.play(self, part, by_user, histogram)
            used = outcome.totals["delay_bins"].sum()
            return outcome._replace(histogram=outcome.histogram[:used])

        with ThreadPoolExecutor(parts, thread_name_prefix="fastmec") as pool:
            outcomes = list(pool.map(play_part, np.array_split(np.arange(len(slots.rows)), parts)))
        return Outcome._make(np.concatenate(each) for each in zip(*outcomes, strict=True))

    what_if = play

    def new_game(self, logged_moves: int = 0) -> Network:
        scenario, sites = self.scenario, self._world.sites
        net = new_network(scenario.users, scenario.channels, len(sites.x), self._world.radio.heard)
        net.cells["server_cpu"][:-1] = sites.server_cpu
        net.cells["backhaul_rate"][:-1] = sites.backhaul_rate
        self._set_rules(net.state[0])
        return net

    def _built_in(self, solver: Entry) -> Play:
        if solver.searches and self._world.radio.heard == 1:
            return CellByCell(self._world, solver).play
        return super()._built_in(solver._replace(home=solver.network))
