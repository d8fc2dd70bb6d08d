"""Does the runs that a sweep lacks, and keeps each as it finishes."""

import logging
import queue
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from fastmec._analysis.labels import point_text
from fastmec._engine.signals import Stop, stop_on_signals
from fastmec._errors import Interrupted, warn
from fastmec._results.sweep_result import SweepResult
from fastmec._storage import files
from fastmec._storage.sweep_table import DONE, SweepTable
from fastmec._sweeps.backends import Backend, open_backend
from fastmec._sweeps.plan import Plan
from fastmec._sweeps.processes import RunOutcome
from fastmec._sweeps.run_store import RunStore

Progress = Callable[[int, int], None]  # runs ended, of how many
Run = tuple[int, int]  # point, and place among the seeds

_MOST_WARNINGS = 5


def run_plan(
    plan: Plan,
    out: Path | None,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> SweepResult:
    with stop_on_signals() as stop, open_backend(jobs, scheduler, stop, plan.jobs_that_fit) as pool:
        return execute(plan, out, pool, stop, force, progress)


def execute(
    plan: Plan,
    out: Path | None,
    backend: Backend,
    stop: Stop,
    force: bool = False,
    progress: Progress | None = None,
) -> SweepResult:
    """The result has the plan's seeds, even if the file has more."""
    seeds = len(plan.design.seeds)
    plan.check_memory(backend.local_jobs)
    if out:
        plan.check_output(out)
    with files.exclusive(out) if out else nullcontext():
        store = RunStore(plan, out, force)
        # Seed by seed, so that a partial sweep already spans every point.
        lacking = np.argwhere(store.table.arrays["status"][:, :seeds].T != DONE)
        runs = [(int(point), int(seed)) for seed, point in lacking]
        if done := plan.runs - len(runs):
            message = f"{out} has {done:,} of the {plan.runs:,} runs already"
            logging.getLogger("fastmec").info(message)
        report = progress or (lambda ended, total: None)
        _run_all(plan, runs, store, backend, stop, lambda n: report(done + n, plan.runs))
    arrays = {name: values[:, :seeds] for name, values in store.table.arrays.items()}
    return SweepResult(replace(store.table, design=plan.design, arrays=arrays), out)


def _run_all(
    plan: Plan,
    runs: list[Run],
    store: RunStore,
    backend: Backend,
    stop: Stop,
    report: Callable[[int], None],
) -> None:
    # Not a SimpleQueue, whose `get` waits for ever if a signal is handled as its timeout ends.
    finished: queue.Queue[tuple[Run, RunOutcome]] = queue.Queue()
    warned: set[str] = set()
    waiting = iter(runs)
    submitted = ended = 0

    def finish(run: Run, outcome: RunOutcome) -> None:
        finished.put((run, outcome))

    while ended < len(runs):
        report(ended)
        if stop.requested:
            raise Interrupted(store.path)
        backend.check()
        for run in islice(waiting, min(backend.window - (submitted - ended), 256)):
            backend.submit(plan.packed_run(*run), partial(finish, run))
            submitted += 1
        try:
            batch = [finished.get(timeout=0.1)]
        except queue.Empty:
            continue
        batch += [finished.get() for _ in range(finished.qsize())]
        if stop.requested:  # a time limit signals the workers too, which is no fault of their runs
            batch = [(run, outcome) for run, outcome in batch if outcome.series]
        store.keep(batch)
        ended += len(batch)
        for run, outcome in batch:
            _pass_on(store.table, run, outcome, warned)
    report(ended)


def _pass_on(table: SweepTable, run: Run, outcome: RunOutcome, warned: set[str]) -> None:
    """Repeat a run's warnings here, once for each kind. A first failure need not wait either."""
    failure = [] if outcome.series else [f"this run failed, and the rest go on: {outcome.cause}"]
    for message in *outcome.warnings, *failure:
        kind = "".join(letter for letter in message if letter.isalpha())
        if kind not in warned and len(warned) < _MOST_WARNINGS:
            warned.add(kind)
            point = {**table.design.point(run[0]), "seed": table.design.seeds[run[1]]}
            text = f"{point_text(point, table.design.units)}: {message}"
            (logging.getLogger("fastmec").info if message in failure else warn)(text)
