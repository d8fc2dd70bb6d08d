"""`run` and `resume`."""

import logging
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from fastmec._advice.after_run import cautions
from fastmec._advice.before_run import advice_before_run
from fastmec._engine import recording, resuming
from fastmec._engine.job import Job, prepare
from fastmec._engine.progress import Progress, reporting
from fastmec._engine.resources import check_resources
from fastmec._engine.signals import stop_on_signals
from fastmec._engine.simulation import Simulation
from fastmec._engine.workers import Workers, available_cores
from fastmec._errors import InputError, Interrupted, unknown, warn
from fastmec._own_code import showing_own_lines
from fastmec._results.result import Result, read_run
from fastmec._scenario.load import load_scenario
from fastmec._scenario.model import Scenario
from fastmec._storage import files, hdf5
from fastmec._storage.layout import RECORD_LEVELS
from fastmec._storage.run_reader import read_header
from fastmec._storage.run_writer import RunWriter

log = logging.getLogger("fastmec")


@showing_own_lines
def run(
    scenario: Scenario | str | os.PathLike[str] = "paper",
    policies: Iterable[Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    solver: Any = None,
    record: str = "totals",
    force: bool = False,
    threads: int | None = None,
    progress: Progress | bool | None = None,
) -> Result:
    """Run every policy on the same requests and fading.

    A policy is a built-in's name, "file.py:Class", a saved model's path, a class or an object;
    likewise `solver`, which replaces the scenario's. With `out`, results stream into that HDF5
    file, which only `force` may replace. `record` is "totals", "cache" or "users". The number of
    `threads` changes no result. `progress=True` shows a bar, and a function is called now and then
    as `progress(slots_done, slots)`.

    Raises InputError for a mistake in the arguments, and Interrupted on Ctrl-C or SIGTERM.
    """
    job = prepare(load_scenario(scenario), policies, solver=solver)
    for note in job.inputs.notes:
        log.info(note)
    path = None if out is None else Path(out).expanduser()
    with reporting(progress, "slots") as report:
        return run_job(job, threads, record, path, force, report)


def run_job(
    job: Job,
    threads: int | None = 1,
    record: str = "totals",
    out: Path | None = None,
    force: bool = False,
    progress: Progress | None = None,
    fresh: bool = False,
) -> Result:
    if record not in RECORD_LEVELS:
        raise unknown("record level", str(record), RECORD_LEVELS)
    progress = progress or _silent
    if out is None:
        with _simulating(job, record, threads, None) as (simulation, workers):
            header = recording.describe(simulation, record)
            return _cautioned(recording.into_memory(simulation, header, workers, progress))
    with files.exclusive(out, fresh):
        files.refuse_overwrite(out, force)
        _refuse_own_input(job, out)
        with (
            _simulating(job, record, threads, out) as (simulation, workers),
            closing(RunWriter(out, recording.describe(simulation, record))) as writer,
        ):
            try:
                recording.into_file(simulation, writer, workers, progress)
            except Interrupted:
                writer.publish()
                raise Interrupted(out) from None
        return _cautioned(read_run(out))


@showing_own_lines
def resume(
    path: str | os.PathLike[str],
    slots: int | None = None,
    *,
    policies: Iterable[Any] = (),
    solver: Any = None,
    threads: int | None = None,
    progress: Progress | bool | None = None,
    inputs: Mapping[str, Any] | None = None,
) -> Result:
    """Continue a stored run to its end, or to `slots` in all, as if it had never stopped.

    Your own `policies` and `solver` must be given again: a result file never loads code. It
    does keep DataFrames. `inputs`, such as `{"trace": frame}`, gives one again, or the new path of
    a file that has moved; its contents must be the same.
    """
    path = Path(path).expanduser()
    with hdf5.reading(path) as file:
        record, unclosed = read_header(file).record, file.swmr_mode
    with files.exclusive(path):
        stored = read_run(path)
        if stored.complete and not unclosed and slots in (None, stored.scenario.slots):
            log.info(f"{path} is complete already.")
            return stored
        job = resuming.same_job(path, stored, slots, policies, solver, inputs or {})
        try:
            with (
                reporting(progress, "slots") as report,
                _simulating(job, record, threads, path) as (simulation, workers),
            ):
                writer, state = resuming.copy_rows(path, stored, job.scenario, workers.stop)
                with closing(writer):
                    resuming.catch_up(simulation, stored, state, workers.stop)
                    recording.into_file(simulation, writer, workers, report)
        except Interrupted:
            raise Interrupted(path) from None
        return _cautioned(read_run(path))


@contextmanager
def _simulating(
    job: Job, record: str, threads: int | None, out: Path | None
) -> Iterator[tuple[Simulation, Workers]]:
    if threads is None:
        threads = available_cores()
    if isinstance(threads, bool) or not isinstance(threads, int) or threads < 1:
        raise InputError(f"threads: expected a whole number from 1, not {threads!r}")
    if job.solver.own:
        threads = 1  # all policies share it, and it need not be thread-safe
    check_resources(job, record, threads, out)
    with stop_on_signals() as stop, Workers(threads, stop) as workers:
        simulation = workers.run(lambda: Simulation(job, record, workers))
        system = simulation.system
        for advice in advice_before_run(system.world, job.inputs, system.model):
            warn(advice)
        yield simulation, workers


def _refuse_own_input(job: Job, out: Path) -> None:
    for table in job.inputs.hashes:
        file = getattr(job.scenario, table).file
        if isinstance(file, Path) and out.resolve() == file.resolve():
            raise InputError(f"{out} is this run's {table} file, and cannot be its output too")


def _cautioned(result: Result) -> Result:
    for caution in cautions(result):
        warn(caution)
    return result


def _silent(done: int, slots: int) -> None:
    pass
