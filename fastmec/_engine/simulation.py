"""Advances every policy through the same slots, a block at a time."""

import time
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from fastmec._engine.job import Job
from fastmec._engine.policy_run import Columns, PolicyRun
from fastmec._engine.sparse import SparseRun, SparseSlots, is_sparse
from fastmec._engine.system import SlotBlock, System
from fastmec._engine.workers import Workers
from fastmec._kernels.totals import joined
from fastmec._policies.protocol import State
from fastmec._storage import histogram
from fastmec._storage.checkpoint import part_of
from fastmec._storage.layout import Rows, absent_datasets, slot_datasets
from fastmec._world.radio import hearing

BLOCK_ENTRIES = 2**20  # slots times users, or times tasks
BLOCK_SECONDS = 0.2  # short, so that progress shows and a stop is prompt
_KERNEL_BOUND_USERS = 20_000  # from here, a learner's slot is mostly kernels, which free the GIL


class Simulation:
    def __init__(self, job: Job, record: str, workers: Workers) -> None:
        self.system = System(job)
        self._sparse = SparseSlots(self.system) if is_sparse(self.system, record) else None
        run = SparseRun if self._sparse else PolicyRun
        self.runs = [run(recipe, self.system, record, workers.abandon) for recipe in job.policies]
        self.slot = 0
        self._world_state = self.system.world.start()
        self._record, self._workers = record, workers
        self.absent = absent_datasets(
            job.scenario, record == "users" and self.system.world.knows_positions
        )

    def advance(self, until: int, runs: Sequence[PolicyRun] | None = None) -> Iterator[Rows]:
        """Yield each block's rows. At each yield, `snapshot` describes the slot after them."""
        runs = self.runs if runs is None else runs
        scenario = self.system.job.scenario
        # Threads wait for each other after every block, and longer blocks even their work out.
        stretch = (
            4 if self._workers.threads > 1 and len(runs) > 1 and self._record != "users" else 1
        )
        counts = scenario.tasks * scenario.cells
        most_rows = max(1, min(stretch * BLOCK_ENTRIES // scenario.users, BLOCK_ENTRIES // counts))
        most_rows = self._sparse.most_rows if self._sparse else most_rows
        make = (self._sparse or self.system).slots
        if self.slot >= until:
            return
        slots, after = self._workers.run(partial(make, self.slot, 1, self._world_state))
        groups, affordable = self._groups(runs), 1
        seconds = dict.fromkeys(groups, 0.0)
        # Threads that have no policy to run share out a network's slots.
        shared_out = (
            scenario.cells > 1
            and all(run.compiled for run in runs)
            and not self.system.job.solver.own
        )
        least_rows = self.system.offloader.threads = max(
            1, shared_out * self._workers.threads // len(groups)
        )
        while self.slot < until:
            start, rows = time.perf_counter(), len(slots.rows)
            wanted = max(least_rows, min(2 * rows, affordable, most_rows))
            following = min(wanted, until - self.slot - rows)
            # The next block is made meanwhile. Slow groups go first, so that threads end together.
            groups.sort(key=seconds.__getitem__, reverse=True)
            columns: dict[PolicyRun, Columns] = {}
            make_next = partial(make, self.slot + rows, following, after)
            self._world_state = after  # early, so that only two states take memory
            play = _play_slot_by_slot if self.system.job.solver.own else _play
            plays = [partial(play, group, slots, columns) for group in groups]
            upcoming, *times = self._workers.run_all([make_next, *plays])
            seconds.update(zip(groups, times, strict=True))
            affordable = max(1, int(rows * BLOCK_SECONDS / (time.perf_counter() - start)))
            self.slot += rows
            finished, (slots, after) = self._rows(slots, runs, columns), upcoming
            yield finished

    def snapshot(self) -> State:
        state = {"slot": np.array(self.slot)}
        if self._sparse:
            self._world_state = self._sparse.completed(self._world_state, self.slot)
        state |= self._world_state.for_checkpoint(self.system.job.scenario.tasks)
        for index, run in enumerate(self.runs):
            state |= {f"{index}/{key}": value for key, value in run.snapshot().items()}
        return state

    def restore(self, state: State, runs: Sequence[PolicyRun]) -> None:
        """Jump to a snapshot's slot, with these runs taken from it."""
        scenario, start = self.system.job.scenario, self.system.world.start()
        self._world_state = start.restored(state, scenario.tasks, scenario.cells)
        self.slot = int(state["slot"])
        for run in runs:
            run.restore(part_of(state, str(self.runs.index(run))))

    def _groups(self, runs: Sequence[PolicyRun]) -> list[tuple[PolicyRun, ...]]:
        """Those to run one after another: users' code, and what would fight for the GIL."""
        if self.system.job.solver.own:
            return [tuple(runs)]
        large = self.system.job.scenario.users >= _KERNEL_BOUND_USERS
        apart = [run for run in runs if not run.own and (run.compiled or large)]
        together = tuple(run for run in runs if run not in apart)
        return [together] * bool(together) + [(run,) for run in apart]

    def _rows(
        self, slots: SlotBlock, runs: Sequence[PolicyRun], columns: dict[PolicyRun, Columns]
    ) -> Rows:
        block, places = slots.block, slots.places
        shared: dict[str, Any] = {
            "slot": block.first + slots.rows,
            "active": block.requests.shape[1] - block.counts[:, 0],
            "request": block.requests,
            "gain": block.gains,
            "handovers": places.handovers,
        }
        if self._record == "users" and "user_x" not in self.absent:
            shared |= zip(
                ("user_x", "user_y"), self.system.world.positions(places) or (), strict=True
            )
        if self._record == "users" and "heard_site" not in self.absent:
            heard = hearing(self.system.world.radio, block, places)
            shared["heard_site"], shared["heard_gain"] = heard
        if self._record != "totals":
            shared["cell_active"] = places.counts[:, :, 1:].sum(axis=2)
        owners = {"policy": runs, "learner": [run for run in runs if run.learns]}
        rows = {}
        for name, dataset in slot_datasets(
            self._record, bool(owners["learner"]), self.absent
        ).items():
            if name in shared:
                values = shared[name]
            else:
                values = np.stack([columns[run][name] for run in owners[dataset.axes[1]]], axis=1)
            rows[name] = values.astype(dataset.dtype, copy=False)
        for number, run in enumerate(runs):  # a copy lets go of the room that it did not need
            rows[histogram.row_name(number)] = columns[run]["delay_histogram"].copy()
        return rows


def _play(
    group: tuple[PolicyRun, ...], slots: SlotBlock, columns: dict[PolicyRun, Columns]
) -> float:
    start = time.perf_counter()
    for run in group:
        columns[run] = run.advance(slots)
    return time.perf_counter() - start


def _play_slot_by_slot(
    group: tuple[PolicyRun, ...], slots: SlotBlock, columns: dict[PolicyRun, Columns]
) -> float:
    """So that the order of a user's solver's calls does not depend on where blocks are cut."""
    singles = map(slots.only, range(len(slots.rows)))
    by_slot = [[run.play(single) for run in group] for single in singles]
    for run, played in zip(group, zip(*by_slot, strict=True), strict=True):
        outcomes, parts = zip(*played, strict=True)
        own = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        columns[run] = run.columns(slots, joined(list(outcomes)), own)
    return 0.0
