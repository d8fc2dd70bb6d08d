"""How many slots a block has, and which thread plays which policy. Neither changes any result."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from fastmec._engine.job import Job
from fastmec._engine.recorded_stepper import Columns, RecordedStepper
from fastmec._engine.slot_block import SlotBlock
from fastmec._engine.system import System
from fastmec._engine.workers import Workers

BLOCK_ENTRIES = 2**20  # slots times users, or times tasks
BLOCK_SECONDS = 0.2  # short, so that progress shows and a stop is prompt
_KERNEL_BOUND_USERS = 20_000  # from here, a learner's slot is mostly kernels, which free the GIL

Group = tuple[RecordedStepper, ...]  # that one thread plays, one after another
Value = TypeVar("Value")


class Pacing:
    def __init__(
        self, system: System, steppers: Sequence[RecordedStepper], workers: Workers, record: str
    ) -> None:
        job = system.job
        scenario, self._workers, self._own_solver = job.scenario, workers, job.solver.own
        # Threads wait for each other after every block, and longer blocks even their work out.
        stretch = 4 if workers.threads > 1 and len(steppers) > 1 and record != "users" else 1
        by_task = BLOCK_ENTRIES // ((1 if system.uncached else scenario.tasks) * scenario.cells)
        self.most_rows = max(1, min(stretch * BLOCK_ENTRIES // scenario.users, by_task))
        self._seconds = dict.fromkeys(_groups(job, steppers), 0.0)
        self._affordable_rows = self._least_rows = 1
        if scenario.cells > 1 and not job.solver.own and all(s.policy.plans for s in steppers):
            # Threads that have no policy to play share out a network's slots.
            self._least_rows = max(1, workers.threads // len(self._seconds))
        for stepper in steppers:
            stepper.offloader.threads = self._least_rows
        if scenario.queues:  # Their slots follow one another, so threads share out each one.
            self._least_rows = 1

    def rows_after(self, block: SlotBlock) -> int:
        rows = min(2 * len(block.rows), self._affordable_rows, self.most_rows)
        return max(self._least_rows, rows)

    def play(
        self, block: SlotBlock, meanwhile: Callable[[], Value]
    ) -> tuple[dict[RecordedStepper, Columns], Value]:
        """Slow groups go first, so that threads end together."""
        start, columns = time.perf_counter(), dict[RecordedStepper, Columns]()
        groups = sorted(self._seconds, key=self._seconds.__getitem__, reverse=True)
        plays = [partial(self._play_group, group, block, columns) for group in groups]
        result = self._workers.run_all([meanwhile, *plays])[0]
        self._affordable_rows = int(len(block.rows) * BLOCK_SECONDS / (time.perf_counter() - start))
        return columns, result

    def _play_group(
        self, group: Group, block: SlotBlock, columns: dict[RecordedStepper, Columns]
    ) -> None:
        start = time.perf_counter()
        if self._own_solver:  # The order of its calls must not depend on where blocks are cut.
            for one in map(block.only, block.rows):
                for stepper in group:
                    stepper.advance(one)
        for stepper in group:
            if not self._own_solver:
                stepper.advance(block)
            columns[stepper] = stepper.take_columns(block)
        self._seconds[group] = time.perf_counter() - start


def _groups(job: Job, steppers: Sequence[RecordedStepper]) -> list[Group]:
    """Users' code stays together, as does what would fight for the GIL."""
    if job.solver.own:
        return [tuple(steppers)]
    large = job.scenario.users >= _KERNEL_BOUND_USERS
    apart = [each for each in steppers if not each.policy.own and (each.policy.plans or large)]
    together = tuple(each for each in steppers if each not in apart)
    return [group for group in (together, *((each,) for each in apart)) if group]
