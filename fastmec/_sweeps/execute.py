"""Does the runs that a sweep lacks, and keeps each as it finishes."""

import logging
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import nullcontext
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from fastmec._analysis.labels import point_text
from fastmec._engine.progress import Progress
from fastmec._errors import Interrupted, warn
from fastmec._results.sweep_result import SweepResult
from fastmec._storage import files
from fastmec._storage.sweep_table import DONE, SweepTable
from fastmec._sweeps.backends import Backend
from fastmec._sweeps.plan import Plan
from fastmec._sweeps.processes import RunOutcome
from fastmec._sweeps.run_store import RunStore

Run = tuple[int, int]  # point, and place among the seeds

_MOST_WARNINGS = 5


def execute(
    plan: Plan, out: Path | None, backend: Backend, progress: Progress, force: bool = False
) -> SweepResult:
    """The result has the plan's seeds, even if the file has more."""
    plan.check_memory(backend.local_jobs)
    if out:
        plan.check_output(out)
    with files.exclusive(out) if out else nullcontext():
        store = RunStore(plan, out, force)
        _do_lacking_runs(plan, store, backend, progress)
    seeds = len(plan.design.seeds)
    arrays = {name: values[:, :seeds] for name, values in store.table.arrays.items()}
    return SweepResult(replace(store.table, design=plan.design, arrays=arrays), out)


def _do_lacking_runs(plan: Plan, store: RunStore, backend: Backend, progress: Progress) -> None:
    status = store.table.arrays["status"][:, : len(plan.design.seeds)]
    # Seed by seed, so that a partial sweep already spans every point.
    waiting = ((int(point), int(seed)) for seed, point in np.argwhere(status.T != DONE))
    if ended := int(np.count_nonzero(status == DONE)):
        message = f"{store.path} has {ended:,} of the {plan.runs:,} runs already"
        logging.getLogger("fastmec").info(message)
    pending: dict[Future[RunOutcome], Run] = {}
    warned: set[str] = set()
    while ended < plan.runs:
        progress(ended, plan.runs)
        if backend.stop.requested:
            raise Interrupted(store.path)
        backend.check()
        for run in islice(waiting, min(backend.window - len(pending), 256)):
            pending[backend.submit(plan.packed_run(*run))] = run
        if not (finished := wait(pending, timeout=0.1, return_when=FIRST_COMPLETED).done):
            continue
        batch = sorted((pending.pop(future), future.result()) for future in finished)
        if backend.stop.requested:
            # A time limit signals the workers too, which is no fault of their runs.
            batch = [(run, outcome) for run, outcome in batch if outcome.series]
        store.keep(batch)
        ended += len(batch)
        for run, outcome in batch:
            _pass_on(store.table, run, outcome, warned)
    progress(ended, plan.runs)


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
