"""Makes requests, positions and gains, a block of slots at a time."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from fastmec._inputs.types import Inputs, Movement, Trace
from fastmec._kernels.support.arrays import Floats, Int32s, Int64s
from fastmec._kernels.world.association import count_by_cell
from fastmec._kernels.world.block import Block
from fastmec._kernels.world.places import Places, Radio, in_one_cell
from fastmec._kernels.world.propagation import fade_users
from fastmec._kernels.world.replay import idle_if_absent
from fastmec._kernels.world.requests import Chain, draw_requests
from fastmec._kernels.world.waypoints import Legs
from fastmec._kernels.world.zipf import Zipf, draw_zipf
from fastmec._scenario.model import Scenario
from fastmec._world.association import NO_LEGS, Association
from fastmec._world.chain import RequestChain
from fastmec._world.population import make_tasks, make_users, standing_gains, standing_positions
from fastmec._world.radio import fading, make_radio
from fastmec._world.sites import make_sites
from fastmec._world.state import WorldState
from fastmec._world.streams import generator, stream_key
from fastmec._world.zipf import Popularity

_NO_SITES = np.empty(0, np.int32)


class World:
    """Holds no state from slot to slot: a slot follows from the seed and a `WorldState`."""

    def __init__(self, scenario: Scenario, inputs: Inputs) -> None:
        self.scenario, self._inputs = scenario, inputs
        self.tasks = make_tasks(scenario, inputs)
        self.sites = make_sites(scenario, inputs)
        self._cells, self._fading = len(self.sites.x), fading(scenario)
        self._association: Association | None = None
        if self._cells > 1 or scenario.mobility != "none" or inputs.movement is not None:
            self._association = Association(scenario, inputs, self.sites, self.radio)
            mean_gain = self._association.start.mean_gain[0]
        else:
            mean_gain = standing_gains(scenario, inputs)
        self.users = make_users(scenario, inputs, mean_gain)
        self.trace = _with_tasks(scenario, inputs)
        self._source = self.trace or _sampler(scenario)

    @cached_property
    def radio(self) -> Radio:
        return make_radio(self.scenario, self.sites)

    @property
    def best_gains(self) -> Floats:
        """By user, the best mean gain that it may have: one who moves may pass by a site."""
        if self._inputs.gains is not None:
            return self._inputs.gains.best
        if self._association is None or not self._association.moves:
            return self.users.mean_gain
        return np.maximum(self.users.mean_gain, self.radio.path_loss.reference_gain)

    def all_idle(self) -> Int32s:
        return np.zeros(self.scenario.users, np.int32)

    def start(self) -> WorldState:
        """The state before slot 0, in which users already have that slot's sites."""
        if self._association is None:
            return WorldState(self.all_idle(), _NO_SITES, *NO_LEGS)
        site = self._association.start.site[0] if self._cells > 1 else _NO_SITES
        return WorldState(self.all_idle(), site, *self._association.first_legs)

    def advance(
        self, first: int, rows: int, before: WorldState, by_task: bool = True
    ) -> tuple[Block, Places, WorldState]:
        """Slots from `first`, given the state after the slot before, and the state after them.

        Unless `by_task`, the counts take all tasks for one.
        """
        previous, movement = before.requests, self._inputs.movement
        if by_task:
            requests, counts = self._requests(first, rows, previous)
        else:
            requests, counts = self._uncounted(first, rows, previous), self._no_counts(rows)
        after = before._replace(requests=requests[-1]) if rows else before
        if movement is not None:
            previous = _present(movement, first - 1, previous[None], self._no_counts(1))[0]
            requests = _present(movement, first, requests, counts)
        kinds = requests if by_task else np.minimum(requests, 1)
        if not by_task:
            active = kinds.sum(axis=1, dtype=np.int32)
            counts = np.column_stack([self.scenario.users - active, active])
        places = in_one_cell(counts)
        if self._association is None:
            gains = self._standing_gains(first, rows)
            return Block(first, previous, requests, gains, counts), places, after

        sites_before = before.site if self._cells > 1 else self._association.start.site[0]
        legs = Legs(before.leg, before.departure, before.arrival)
        (site, x, y, means), legs = self._association.locate(first, rows, sites_before, legs)
        fade_users(self._fading, first, means, gains := np.empty_like(means))
        places = places._replace(x=x, y=y)
        if self._cells > 1:
            by_cell = np.zeros((rows, self._cells, counts.shape[1]), np.int32)
            count_by_cell(before.site, site, kinds, by_cell, places.handovers)
            places = Places(site, x, y, before.site, by_cell, places.handovers, self.radio)
        after = WorldState(after.requests, places.site[-1] if rows else before.site, *legs)
        return Block(first, previous, requests, gains, counts), places, after

    @property
    def is_one_still_cell(self) -> bool:
        return self._association is None

    def uncounted(self, first: int, rows: int, previous: Int32s) -> tuple[Int32s, Floats]:
        """The requests and gains of one still cell, without the time that counts by task take."""
        return self._uncounted(first, rows, previous), self._standing_gains(first, rows)

    def positions(self, places: Places) -> tuple[Floats, Floats]:
        """x and y by (row, user), also where `places` leaves them out. They must be known."""
        if self._association is not None or self._standing is None:
            return places.x, places.y
        shape = len(places.site), self.scenario.users
        return np.broadcast_to(self._standing[0], shape), np.broadcast_to(self._standing[1], shape)

    @property
    def knows_positions(self) -> bool:
        return self._association is not None or self._standing is not None

    @cached_property
    def _standing(self) -> tuple[Floats, Floats] | None:
        return standing_positions(self.scenario, self._inputs)

    def _requests(self, first: int, rows: int, previous: Int32s) -> tuple[Int32s, Int32s]:
        requests = np.empty((rows, self.scenario.users), np.int32)
        counts = np.zeros((rows, self.scenario.tasks + 1), np.int32)
        if isinstance(self._source, Trace):
            np.add.at(counts, _replay(self._source, first, requests), 1)
            counts[:, 0] = requests.shape[1] - counts.sum(axis=1)
        else:
            self._draw(self._source, first, previous, requests, counts)
        return requests, counts

    def _uncounted(self, first: int, rows: int, previous: Int32s) -> Int32s:
        requests = np.empty((rows, self.scenario.users), np.int32)
        if isinstance(self._source, Trace):
            _replay(self._source, first, requests)
        else:
            self._draw(self._source, first, previous, requests, self._no_counts(rows))
        return requests

    def _no_counts(self, rows: int) -> Int32s:
        """One row of scratch that stands for all, for counts that nobody reads."""
        scratch = np.zeros(self.scenario.tasks + 1, np.int32)
        return np.lib.stride_tricks.as_strided(scratch, (rows, len(scratch)), (0, 4))

    def _draw(
        self, source: Chain | Zipf, first: int, previous: Int32s, requests: Int32s, counts: Int32s
    ) -> None:
        key = stream_key(self.scenario.seed, "requests")
        if isinstance(source, Zipf):
            draw_zipf(source, key, first, requests, counts)
        else:
            draw_requests(source, key, first, previous, requests, counts)

    def _standing_gains(self, first: int, rows: int) -> Floats:
        if self._inputs.gains is not None:
            return self._inputs.gains.read(first, rows)
        gains = np.empty((rows, self.scenario.users))
        fade_users(self._fading, first, self.users.mean_gain[None], gains)
        return gains


def _sampler(scenario: Scenario) -> Chain | Zipf:
    if scenario.requests == "zipf":
        return Popularity(scenario).sampler
    return RequestChain(scenario).sampler()


def _with_tasks(scenario: Scenario, inputs: Inputs) -> Trace | None:
    """The trace. Where it names no tasks, each request draws one by the Zipf law."""
    if inputs.trace is None or not inputs.draws_tasks:
        return inputs.trace
    draws, law = generator(scenario.seed, "requests"), RequestChain(scenario).zipf
    task = draws.choice(scenario.tasks, len(inputs.trace.slot), p=law)
    return replace(inputs.trace, task=task.astype(np.int32))


def _replay(trace: Trace, first: int, requests: Int32s) -> tuple[Int64s, Int32s]:
    """Fill `requests`. Returns the row and the request of each."""
    span = slice(*np.searchsorted(trace.slot, [first, first + len(requests)]))
    row, request = trace.slot[span] - first, trace.task[span] + 1
    requests[:] = 0
    requests[row, trace.user[span]] = request
    return row, request


def _present(movement: Movement, first: int, requests: Int32s, counts: Int32s) -> Int32s:
    """A copy in which the absent are idle, as they become in `counts`."""
    requests = requests.copy()
    idle_if_absent(movement.starts, movement.time, movement.x, first, requests, counts)
    return requests
