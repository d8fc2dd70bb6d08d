"""Advances every policy through the same slots, a block at a time."""

import time
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from fastmec._engine.job import Job
from fastmec._engine.lane import Columns, Lane
from fastmec._engine.stage import Scene, Stage
from fastmec._engine.workers import Workers
from fastmec._errors import InputError
from fastmec._policies.protocol import State
from fastmec._policies.registry import BUILT_IN
from fastmec._storage.checkpoint import part_of
from fastmec._storage.layout import Rows, slot_datasets

BLOCK_CELLS = 2**20  # slots times users, or times tasks
BLOCK_SECONDS = 0.2  # short, so that progress shows and a stop is prompt
_KERNEL_BOUND_USERS = 20_000  # from here, a learner's slot is mostly kernels, which free the GIL


class Simulation:
    def __init__(self, job: Job, record: str, workers: Workers) -> None:
        self.stage = Stage(job)
        self.lanes = [
            Lane(recipe, self.stage, record == "users", workers.abandon) for recipe in job.policies
        ]
        self.slot = 0
        self._previous = self.stage.world.all_idle()
        self._record, self._workers = record, workers

    def advance(self, until: int, lanes: Sequence[Lane] | None = None) -> Iterator[Rows]:
        """Yield each block's rows. At each yield, `snapshot` describes the slot after them."""
        lanes = self.lanes if lanes is None else lanes
        scenario = self.stage.job.scenario
        # Threads wait for each other after every block, and longer blocks even their work out.
        stretch = 4 if self._workers.threads > 1 and len(lanes) > 1 else 1
        most_rows = max(
            1, min(stretch * BLOCK_CELLS // scenario.users, BLOCK_CELLS // scenario.tasks)
        )
        if self.slot >= until:
            return
        scene = self._workers.run(partial(self.stage.scene, self.slot, 1, self._previous))
        teams, affordable = self._teams(lanes), 1
        seconds = dict.fromkeys(teams, 0.0)
        while self.slot < until:
            start, rows = time.perf_counter(), len(scene.rows)
            following = min(2 * rows, affordable, most_rows, until - self.slot - rows)
            # The next block is made meanwhile. Slow teams go first, so that threads end together.
            teams.sort(key=seconds.__getitem__, reverse=True)
            columns: dict[Lane, Columns] = {}
            previous = scene.block.requests[-1]
            make_next = partial(self.stage.scene, self.slot + rows, following, previous)
            plays = [partial(_play, team, scene, columns) for team in teams]
            next_scene, *times = self._workers.run_all([make_next, *plays])
            seconds.update(zip(teams, times, strict=True))
            affordable = max(1, int(rows * BLOCK_SECONDS / (time.perf_counter() - start)))
            self.slot, self._previous = self.slot + rows, previous
            finished, scene = self._rows(scene, lanes, columns), next_scene
            yield finished

    def snapshot(self) -> State:
        narrow = np.min_scalar_type(self.stage.job.scenario.tasks)
        state = {"slot": np.array(self.slot), "requests": self._previous.astype(narrow)}
        for index, lane in enumerate(self.lanes):
            state |= {f"{index}/{key}": value for key, value in lane.snapshot().items()}
        return state

    def restore(self, state: State, lanes: Sequence[Lane]) -> None:
        """Jump to a snapshot's slot, with these lanes taken from it."""
        requests, scenario = state["requests"].astype(np.int32), self.stage.job.scenario
        if (
            requests.shape != (scenario.users,)
            or not 0 <= requests.min() <= requests.max() <= scenario.tasks
        ):
            raise InputError("the checkpoint does not fit the scenario stored with it")
        self.slot, self._previous = int(state["slot"]), requests
        for lane in lanes:
            lane.restore(part_of(state, str(self.lanes.index(lane))))

    def _teams(self, lanes: Sequence[Lane]) -> list[tuple[Lane, ...]]:
        """Lanes to run one after another: users' code, and those that would fight for the GIL."""
        large = self.stage.job.scenario.users >= _KERNEL_BOUND_USERS
        apart = [lane for lane in lanes if lane.name in BUILT_IN and (lane.compiled or large)]
        together = tuple(lane for lane in lanes if lane not in apart)
        return [together] * bool(together) + [(lane,) for lane in apart]

    def _rows(self, scene: Scene, lanes: Sequence[Lane], columns: dict[Lane, Columns]) -> Rows:
        block = scene.block
        shared = {
            "slot": block.first + scene.rows,
            "active": block.requests.shape[1] - block.counts[:, 0],
            "request": block.requests,
            "gain": block.gains,
        }
        owners = {"policy": lanes, "learner": [lane for lane in lanes if lane.learns]}
        rows = {}
        for name, dataset in slot_datasets(self._record, bool(owners["learner"])).items():
            if name in shared:
                values = shared[name]
            else:
                values = np.stack([columns[lane][name] for lane in owners[dataset.axes[1]]], axis=1)
            rows[name] = values.astype(dataset.dtype, copy=False)
        return rows


def _play(team: tuple[Lane, ...], scene: Scene, columns: dict[Lane, Columns]) -> float:
    start = time.perf_counter()
    for lane in team:
        columns[lane] = lane.advance(scene)
    return time.perf_counter() - start
