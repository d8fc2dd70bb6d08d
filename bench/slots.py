"""Slots of a scenario, ready to be played through the engine's own path to the solver."""

import numpy as np

import fastmec
from fastmec._engine.job import prepare
from fastmec._engine.system import System


class ReadySlots:
    """With everything cached, or else the tasks that fit in index order: the most popular."""

    def __init__(self, count, everything_cached=True, first=0, **settings):
        self.scenario = fastmec.load_scenario(**settings)
        self.system = System(prepare(self.scenario, ["none"]))
        self.ready, _ = self.system.slots(0, first + count, self.system.world.start())
        self.rows = self.ready.rows[first:]
        self.cache = everything_cached | (
            self.system.software_bytes.cumsum() <= self.scenario.cache_size
        )
        self._caches = np.tile(self.cache, (count, 1, 1))
        self.offloader = self.system.offloader()

    def play(self, by_user=False):
        return self.offloader.play(self.ready.under(self._caches, self.rows), by_user)

    def game(self, row):
        """The arguments of `fastmec.offload` for one slot."""
        tasks, block = self.system.world.tasks, self.ready.block
        upload_bytes = np.append(0, tasks.input_bytes + tasks.software_bytes * ~self.cache)
        requests = block.requests[row]
        return (
            block.gains[row],
            upload_bytes[requests],
            np.append(0, tasks.cycles)[requests],
            self.scenario,
        )
