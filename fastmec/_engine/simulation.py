"""Advances every policy through the same slots, a block at a time."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from fastmec._engine.job import Job
from fastmec._engine.pacing import Pacing
from fastmec._engine.queue_stepper import QueueStepper
from fastmec._engine.recorded_stepper import Columns, RecordedStepper
from fastmec._engine.slot_block import SlotBlock
from fastmec._engine.sparse import SparseSlots, SparseStepper, is_sparse
from fastmec._engine.system import System
from fastmec._engine.workers import Workers
from fastmec._state import State, part_of, with_prefix
from fastmec._storage.layout import Rows, absent_datasets, ragged_groups, slot_datasets
from fastmec._world.radio import hearing

Steppers = Sequence[RecordedStepper]


class Simulation:
    def __init__(self, job: Job, record: str, workers: Workers) -> None:
        self.system, self._record, self._workers = (system := System(job, record)), record, workers
        self._sparse = SparseSlots(system) if is_sparse(system, record) else None
        kind = SparseStepper if self._sparse else RecordedStepper
        kind = QueueStepper if job.scenario.queues else kind
        self.steppers = [kind(system, recipe, record, workers.abandon) for recipe in job.policies]
        self.slot, self._world_state = 0, system.world.start()
        positions = record == "users" and system.world.knows_positions
        self.absent = absent_datasets(job.scenario, positions, record)

    def advance(self, until: int, steppers: Steppers | None = None) -> Iterator[Rows]:
        """Yield each block's rows. At each yield, `snapshot` describes the slot after them."""
        if self.slot >= until:
            return
        steppers, make = steppers or self.steppers, (self._sparse or self.system).slots
        pacing = Pacing(self.system, steppers, self._workers, self._record)
        if self._sparse:
            pacing.most_rows = self._sparse.most_rows
        block, after = self._workers.run(partial(make, self.slot, 1, self._world_state))
        while self.slot < until:
            for stepper in steppers:
                stepper.offloader.check_memory(len(block.rows))
            self._world_state = after  # early, so that only two states take memory
            following = self.slot + len(block.rows)
            rows = min(pacing.rows_after(block), until - following)
            columns, upcoming = pacing.play(block, partial(make, following, rows, after))
            self.slot, finished = following, self._rows(block, steppers, columns)
            block, after = upcoming
            yield finished

    def snapshot(self) -> State:
        if self._sparse:
            self._world_state = self._sparse.completed(self._world_state, self.slot)
        state = self._world_state.for_checkpoint(self.system.job.scenario.tasks)
        for number, stepper in enumerate(self.steppers):
            state |= with_prefix(stepper.snapshot(), str(number))
        return {"slot": np.array(self.slot)} | state

    def restore(self, state: State, steppers: Steppers) -> None:
        """Jump to a snapshot's slot, with these steppers taken from it."""
        scenario, start = self.system.job.scenario, self.system.world.start()
        self._world_state = start.restored(state, scenario.tasks, scenario.cells)
        self.slot = int(state["slot"])
        for stepper in steppers:
            stepper.restore(part_of(state, str(self.steppers.index(stepper))))

    def _rows(
        self, slots: SlotBlock, steppers: Steppers, columns: dict[RecordedStepper, Columns]
    ) -> Rows:
        block, places = slots.block, slots.places
        learners = [each for each in steppers if each.policy.learns]
        datasets = slot_datasets(self._record, bool(learners), self.absent)
        shared = columns[steppers[0]] | {
            "slot": block.first + slots.rows,
            "active": block.requests.shape[1] - block.counts[:, 0],
            "request": block.requests,
            "gain": block.gains,
            "handovers": places.handovers,
        }
        if "user_x" in datasets:
            shared["user_x"], shared["user_y"] = self.system.world.positions(places)
        if "heard_site" in datasets:
            shared["heard_site"], shared["heard_gain"] = hearing(block, places)
        rows = {}
        for name, dataset in datasets.items():
            owners = learners if "learner" in dataset.axes else steppers
            if {"policy", "learner"}.isdisjoint(dataset.axes):
                values = shared[name]
            else:
                values = np.stack([columns[each][name] for each in owners], axis=1)
            rows[name] = values.astype(dataset.dtype, copy=False)
        if "cache" in rows and "cell_hits" not in rows:  # One cell's file has no cell axis.
            rows["cache"] = rows["cache"][:, :, 0]
        for group in ragged_groups(datasets):
            for number, stepper in enumerate(steppers):
                rows[group.row_name(number)] = columns[stepper][group.group]
        return rows
