"""Makes requests and gains, a block of slots at a time."""

import numpy as np

from fastmec._inputs.types import Inputs, Trace
from fastmec._kernels.support.arrays import Int32s
from fastmec._kernels.world.block import Block
from fastmec._kernels.world.requests import draw_gains, draw_requests
from fastmec._scenario.model import Scenario
from fastmec._world.chain import RequestChain
from fastmec._world.population import make_tasks, make_users
from fastmec._world.streams import stream_key


class World:
    """Holds no state from slot to slot: a slot follows from the seed and the slot before it."""

    def __init__(self, scenario: Scenario, inputs: Inputs) -> None:
        self.scenario = scenario
        self.tasks = make_tasks(scenario, inputs)
        self.users = make_users(scenario, inputs)
        self._source = inputs.trace or RequestChain(scenario).sampler()

    def all_idle(self) -> Int32s:
        return np.zeros(self.scenario.users, np.int32)

    def block(self, first: int, rows: int, previous: Int32s) -> Block:
        scenario = self.scenario
        requests = np.empty((rows, scenario.users), np.int32)
        counts = np.zeros((rows, scenario.tasks + 1), np.int32)
        if isinstance(self._source, Trace):
            _replay(self._source, first, requests, counts)
        else:
            key = stream_key(scenario.seed, "requests")
            draw_requests(self._source, key, first, previous, requests, counts)
        gains = np.empty((rows, scenario.users))
        if scenario.fading == "rayleigh":
            draw_gains(stream_key(scenario.seed, "fading"), first, self.users.mean_gain, gains)
        else:
            gains[:] = self.users.mean_gain
        return Block(first, previous, requests, gains, counts)


def _replay(trace: Trace, first: int, requests: Int32s, counts: Int32s) -> None:
    span = slice(*np.searchsorted(trace.slot, [first, first + len(requests)]))
    row, request = trace.slot[span] - first, trace.task[span] + 1
    requests[:] = 0
    requests[row, trace.user[span]] = request
    np.add.at(counts, (row, request), 1)
    counts[:, 0] = requests.shape[1] - counts.sum(axis=1)
