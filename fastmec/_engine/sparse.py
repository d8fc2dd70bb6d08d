"""Plays a run whose slots have few requests for its tasks or users, without visiting the others.

To the solver, each task is two: one that is never cached, for its misses, and one for its hits. A
trace's rows are also only as wide as the block's busiest slot. Choices and checkpoints are those of
the usual way; sums are taken in another order, so their last digits may differ.
"""

from typing import NamedTuple, Self

import numpy as np

from fastmec._engine.policy_run import Columns, PolicyRun
from fastmec._engine.signals import Stop
from fastmec._engine.system import SlotBlock, System
from fastmec._inputs.types import Trace
from fastmec._kernels.costs import CostModel
from fastmec._kernels.games.slot import Slots
from fastmec._kernels.support.arrays import Bools, Floats, Int32s
from fastmec._kernels.totals import Outcome
from fastmec._kernels.world.block import Block
from fastmec._kernels.world.listed import Listed, lay_out
from fastmec._kernels.world.places import Places
from fastmec._plugins import Recipe
from fastmec._policies.incremental import INCREMENTAL
from fastmec._policies.protocol import State
from fastmec._solvers.offloader import Offloader
from fastmec._world.radio import fading
from fastmec._world.state import WorldState

ENTRIES = 2**17  # a block's rows times its width
# Time in a slot, in that of an idle user: for a task the usual way, and for a request here.
_A_TASK, _A_REQUEST, _WORTH_SAVING = 8, 24, 1000


def is_sparse(system: System, record: str) -> bool:
    """Whether this way can play the run, and is the faster."""
    job, world = system.job, system.world
    scenario, trace = job.scenario, job.inputs.trace
    able = (
        record == "totals"
        and world.is_one_still_cell
        and not job.solver.own
        and all(not recipe.own and recipe.name in INCREMENTAL for recipe in job.policies)
        and np.isinf(world.sites.backhaul_rate[0])
        and scenario.cache_period == 1
        and not (scenario.fetch_price and "gdsf" in job.policy_names)
    )
    if not able:
        return False
    usual = busiest = scenario.users
    if trace is not None:
        usual = len(trace.slot) // (int(trace.slot[-1]) + 1)
    saved = _A_TASK * scenario.tasks + scenario.users * _narrows(system) - _A_REQUEST * usual
    if saved < _WORTH_SAVING:
        return False
    if trace is not None:
        busiest = np.diff(
            np.flatnonzero(np.r_[True, trace.slot[1:] != trace.slot[:-1], True])
        ).max()
    return bool(busiest <= max(ENTRIES, scenario.tasks // 3))  # which bounds a block's memory


def _narrows(system: System) -> bool:
    """Whether rows can leave the idle out: nothing but its mean gain may go by a user's number."""
    job, users = system.job, system.world.users
    return (
        job.inputs.trace is not None
        and job.inputs.gains is None
        and job.scenario.fading in ("rayleigh", "none")
        and len(users.tx_power) == len(users.device_cpu) == 1
        and job.solver.name != "random"
    )


class Doubled(NamedTuple):
    """The solver, with task 2n for the misses of task n and 2n + 1 for its hits."""

    offloader: Offloader
    model: CostModel
    cache: Bools

    @classmethod
    def of(cls, offloader: Offloader) -> Self:
        model, requests = offloader.model, np.arange(1, 2 * len(offloader.model.local)) // 2
        uploads = model.uploads.reshape(-1, 2).take(requests, axis=0).ravel()
        doubled = model._replace(local=model.local.take(requests), uploads=uploads)
        return cls(offloader, doubled, np.tile([False, True], (1, len(model.local) - 1)))


class SparseBlock(SlotBlock):
    """Its block's requests are places in `listed`, from 1, and its counts have only the idle."""

    def __init__(self, doubled: Doubled, listed: Listed, numbers: Int32s, gains: Floats) -> None:
        (rows, width), nobody = numbers.shape, np.empty(0, np.int32)
        idle = (width - np.diff(listed.starts)).astype(np.int32)[:, None]
        unknown, handovers = np.empty((0, width)), np.zeros(rows, np.int64)
        site = np.empty((rows, 0), np.int32)
        places = Places(site, unknown, unknown, nobody, idle[:, None], handovers)
        block = Block(listed.first, nobody, numbers, gains, idle)
        super().__init__(doubled.offloader, block, places)
        self.listed, self._doubled = listed, doubled

    def play_hits(self, hits: Bools) -> Outcome:
        requests = np.zeros(len(hits) + 1, np.int32)
        np.add(2 * self.listed.task + 1, hits, out=requests[1:])
        uncounted = np.empty((len(self.rows), 0), np.int32)
        block = self.block._replace(requests=requests.take(self.block.requests), counts=uncounted)
        offloader, model, cache = self._doubled
        return offloader.play(Slots(block, self.rows, cache), False, True, model)


class SparseSlots:
    """Makes the blocks, in place of the `System`."""

    def __init__(self, system: System) -> None:
        self._world, self._doubled = system.world, Doubled.of(system.offloader)
        self._trace = system.job.inputs.trace if _narrows(system) else None
        self._fading = fading(system.job.scenario)
        self.most_rows = max(1, ENTRIES // (1 if self._trace else system.job.scenario.users))

    def slots(self, first: int, rows: int, before: WorldState) -> tuple[SlotBlock, WorldState]:
        """At most `rows` slots from `first`, and a state that `completed` makes the world's."""
        if self._trace is not None:
            return SparseBlock(self._doubled, *self._narrow(self._trace, first, rows)), before
        requests, gains = self._world.uncounted(first, rows, before.requests)
        places, users = np.flatnonzero(requests > 0), requests.shape[1]
        starts = np.searchsorted(places, users * np.arange(rows + 1))
        user = places - np.repeat(users * np.arange(rows), np.diff(starts))
        listed = Listed(first, starts, user.astype(np.int32), requests.take(places) - 1)
        numbers = np.zeros(requests.shape, np.int32)
        numbers.ravel()[places] = np.arange(1, len(places) + 1)
        after = before._replace(requests=requests[-1]) if rows else before
        return SparseBlock(self._doubled, listed, numbers, gains), after

    def completed(self, state: WorldState, slot: int) -> WorldState:
        """Narrow blocks leave the latest slot's requests by user until a checkpoint needs them."""
        if self._trace is None:
            return state
        span = slice(*np.searchsorted(self._trace.slot, [slot - 1, slot]))
        requests = self._world.all_idle()
        requests[self._trace.user[span]] = self._trace.task[span] + 1
        return state._replace(requests=requests)

    def _narrow(self, trace: Trace, first: int, rows: int) -> tuple[Listed, Int32s, Floats]:
        start = np.searchsorted(trace.slot, first)
        ahead = trace.slot[start : start + ENTRIES + 1]
        if len(ahead) > ENTRIES:
            rows = min(rows, max(1, int(ahead[-1]) - first))
        starts = np.searchsorted(trace.slot, first + np.arange(rows + 1))
        widths = np.maximum.accumulate(np.append(1, np.diff(starts)))
        # Idle places cost little, so a block may have several times as many.
        fitting = int(np.count_nonzero(widths * np.arange(rows + 1) <= 4 * ENTRIES)) - 1
        rows = min(rows, max(1, fitting))
        span, shape = slice(start, starts[rows]), (rows, widths[rows])
        listed = Listed(first, starts[: rows + 1] - start, trace.user[span], trace.task[span])
        numbers, gains = np.zeros(shape, np.int32), np.zeros(shape)
        mean_gain, fades = self._world.users.mean_gain.take(listed.user), not self._fading.rician_k
        lay_out(listed, mean_gain, fades, self._fading.key, numbers, gains)
        return listed, numbers, gains


class SparseRun(PolicyRun):
    def __init__(self, recipe: Recipe, system: System, record: str, abandon: Stop) -> None:
        super().__init__(Recipe(recipe.name, INCREMENTAL[recipe.name]), system, record, abandon)

    def _plan(self, slots: SlotBlock) -> tuple[Outcome, Columns]:
        assert isinstance(slots, SparseBlock)
        hits = np.zeros(len(slots.listed.task), np.bool_)
        fetched = np.zeros(len(slots.rows), np.int64)
        self._policy.feed(slots.listed, hits, fetched)
        by_row = np.diff(np.searchsorted(np.flatnonzero(hits), slots.listed.starts))
        columns = {"cell_hits": by_row[:, None], "cell_fetched_bytes": fetched[:, None]}
        return slots.play_hits(hits), columns

    def snapshot(self) -> State:
        self._cache.links.held[0], self._wish = self._policy.caches()
        return super().snapshot()

    def restore(self, state: State) -> None:
        super().restore(state)
        self._policy.set_caches(self._cache.links.held[0], self._wish)
