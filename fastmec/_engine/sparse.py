"""Plays a run whose slots have few requests for its tasks or users, without visiting the others.

To the solver, each task is two: one that is never cached, for its misses, and one for its hits. A
trace's rows are also only as wide as the block's busiest slot. Choices and checkpoints are those of
the usual way; sums are taken in another order, so their last digits may differ.
"""

import copy

import numpy as np

from fastmec._engine.recorded_stepper import Columns, RecordedStepper
from fastmec._engine.signals import Stop
from fastmec._engine.slot_block import SlotBlock
from fastmec._engine.system import System
from fastmec._inputs.types import Trace
from fastmec._kernels.costs import CostModel
from fastmec._kernels.request import Slots
from fastmec._kernels.support.arrays import Floats, Int32s
from fastmec._kernels.world.block import Block
from fastmec._kernels.world.listed import Listed, lay_out
from fastmec._kernels.world.places import in_one_cell
from fastmec._plugins import Recipe
from fastmec._policies.incremental import INCREMENTAL
from fastmec._scenario.loading import loads_at_once
from fastmec._state import State
from fastmec._world.radio import fading
from fastmec._world.state import WorldState

ENTRIES = 2**17  # a block's rows times its width
# These times are in units of what an idle user takes in a slot.
_A_TASK = 8  # the usual way, for each task of the library
_A_REQUEST = 24  # the sparse way, for each request
_WORTH_SAVING = 1000


def is_sparse(system: System, record: str) -> bool:
    """Whether this way can play the run, and is the faster."""
    job, world = system.job, system.world
    scenario, trace = job.scenario, job.inputs.trace
    able = (
        record == "totals"
        and not scenario.queues
        and world.is_one_still_cell
        and not job.solver.own
        and all(not recipe.own and recipe.name in INCREMENTAL for recipe in job.policies)
        and loads_at_once(scenario, world.sites.backhaul_rate).all()
        and not (scenario.fetch_price and "gdsf" in job.policy_names)
    )
    if not able:
        return False
    usual = busiest = scenario.users
    if trace is not None:
        usual = len(trace.slot) // (int(trace.slot[-1]) + 1)
    idle = scenario.users if _narrows(system) else 0
    saved = _A_TASK * scenario.tasks + idle - _A_REQUEST * usual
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


def _doubled(model: CostModel) -> CostModel:
    """With task 2n for the misses of task n, and 2n + 1 for its hits."""
    requests = np.arange(1, 2 * len(model.tasks)) // 2
    uploads = model.uploads.reshape(-1, 2).take(requests, axis=0).ravel()
    return model._replace(tasks=model.tasks.take(requests), uploads=uploads)


class SparseBlock(SlotBlock):
    """Its block's requests are positions in `listed`, from 1, and its counts have only the idle."""

    def __init__(self, model: CostModel, listed: Listed, numbers: Int32s, gains: Floats) -> None:
        idle = (numbers.shape[1] - np.diff(listed.starts)).astype(np.int32)[:, None]
        block = Block(listed.first, np.empty(0, np.int32), numbers, gains, idle)
        super().__init__(block, in_one_cell(idle))
        self.listed, self.model = listed, model


class SparseSlots:
    """Makes the blocks, in place of the `System`."""

    def __init__(self, system: System) -> None:
        self._world, self._doubled = system.world, _doubled(system.model)
        self._trace = system.world.trace if _narrows(system) else None
        self._fading = fading(system.job.scenario)
        self.most_rows = max(1, ENTRIES // (1 if self._trace else system.job.scenario.users))

    def slots(self, first: int, rows: int, before: WorldState) -> tuple[SlotBlock, WorldState]:
        """At most `rows` slots from `first`, and a state that `completed` makes the world's."""
        if self._trace is not None:
            return SparseBlock(self._doubled, *self._narrow(self._trace, first, rows)), before
        requests, gains = self._world.uncounted(first, rows, before.requests)
        entries, users = np.flatnonzero(requests > 0), requests.shape[1]
        starts = np.searchsorted(entries, users * np.arange(rows + 1))
        user = entries - np.repeat(users * np.arange(rows), np.diff(starts))
        listed = Listed(first, starts, user.astype(np.int32), requests.take(entries) - 1)
        numbers = np.zeros(requests.shape, np.int32)
        numbers.ravel()[entries] = np.arange(1, len(entries) + 1)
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
        # Idle entries cost little, so a block may have several times as many.
        fitting = int(np.count_nonzero(widths * np.arange(rows + 1) <= 4 * ENTRIES)) - 1
        rows = min(rows, max(1, fitting))
        span, shape = slice(start, starts[rows]), (rows, widths[rows])
        listed = Listed(first, starts[: rows + 1] - start, trace.user[span], trace.task[span])
        numbers, gains = np.zeros(shape, np.int32), np.zeros(shape)
        mean_gain, fades = self._world.users.mean_gain.take(listed.user), not self._fading.rician_k
        lay_out(listed, mean_gain, fades, self._fading.key, numbers, gains)
        return listed, numbers, gains


class SparseStepper(RecordedStepper):
    """Its policy loads and decides in one pass over the requests, and says which of them hit."""

    def __init__(self, system: System, policy: Recipe, record: str, abandon: Stop) -> None:
        super().__init__(system, Recipe(policy.name, INCREMENTAL[policy.name]), record, abandon)
        self.offloader, self._incremental = copy.copy(self.offloader), self.policy.policy
        self._only_hits = np.tile([False, True], (1, 1, system.job.scenario.tasks))

    def advance(self, block: SlotBlock) -> None:
        assert isinstance(block, SparseBlock)
        listed, self.offloader.model = block.listed, block.model
        hits, fetched = np.zeros(len(listed.task), np.bool_), np.zeros(len(block.rows), np.int64)
        self._incremental.feed(listed, hits, fetched)
        requests = np.zeros(len(hits) + 1, np.int32)
        np.add(2 * listed.task + 1, hits, out=requests[1:])
        uncounted = np.empty((len(block.rows), 0), np.int32)
        doubled = block.block._replace(
            requests=requests.take(block.block.requests), counts=uncounted
        )
        slots = Slots(doubled, block.places, block.rows, self._only_hits)
        with self.policy.blamed():
            outcome = self.offloader.play(slots, self._by_user, histogram=True)
        by_row = np.diff(np.searchsorted(np.flatnonzero(hits), listed.starts))
        self._taken = self._columns(outcome, by_row[:, None], fetched[:, None])
        if self._users:
            users = np.insert(listed.user, 0, 0).take(block.block.requests)
            self._taken["user_fairness"] = self._users.add(self._taken, users)

    def take_columns(self, block: SlotBlock) -> Columns:
        return self._taken

    def snapshot(self) -> State:
        self.cache.links.held[0], self.policy.wish[0] = self._incremental.caches()
        return super().snapshot()

    def restore(self, state: State) -> None:
        super().restore(state)
        self._incremental.set_caches(self.cache.links.held[0], self.policy.wish[0])
