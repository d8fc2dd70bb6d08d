"""The commands on single runs. Each imports the library only once its arguments have passed."""

import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from fastmec._errors import BacklogTooLarge, InputError, Interrupted

from .options import (
    AsJson,
    Baseline,
    Force,
    FromSlot,
    Policies,
    ResultFile,
    Settings,
    Solver,
    Threads,
    Trace,
    command_line,
)
from .terminal import progress_bar, say

_MOST_RIVALS = 1000

SummaryFrom = Annotated[
    int | None, Option(metavar="N", help="Leave the slots before this one out of the summary.")
]


def run(
    scenario: Annotated[
        str, Argument(help="A TOML file, or a preset: paper, authors-code, city, 5g or tang-wong.")
    ] = "paper",
    settings: Settings = None,
    policies: Policies = None,
    solver: Solver = None,
    seed: Annotated[int | None, Option(metavar="N", help="Fixes every random draw.")] = None,
    trace: Trace = None,
    record: Annotated[
        str, Option(metavar="totals|cache|users", help="How much to keep of each slot.")
    ] = "totals",
    out: Annotated[
        Path | None, Option(metavar="FILE", help="The HDF5 file; by default a fresh name.")
    ] = None,
    force: Force = False,
    as_json: AsJson = False,
    threads: Threads = None,
    from_slot: SummaryFrom = None,
) -> None:
    """Compare caching policies on one scenario, or dispatchers if it has nothing to cache."""
    from fastmec._engine.job import prepare
    from fastmec._scenario.load import load_scenario, parse_settings

    flags = {"solver": solver, "seed": seed, "trace.file": trace}
    overrides = parse_settings(settings or []) | {k: v for k, v in flags.items() if v is not None}
    job = prepare(load_scenario(scenario, **overrides), policies or None)
    _check_from_slot(from_slot, job.scenario.slots)

    from fastmec._engine.api import run_job
    from fastmec._storage.files import FileTaken

    from . import dispatchers, next_steps
    from .summary import show_run

    for note in job.inputs.notes:
        say(note)
    # Runs started together may race for a fresh name; the loser takes the next.
    for name in [out] if out else itertools.islice(_free_names(), _MOST_RIVALS):
        try:
            with _resumable(name, policies, job.scenario.solver), progress_bar("slots") as progress:
                result = run_job(job, threads, record, name, force and bool(out), progress, not out)
            break
        except FileTaken:
            if out:
                raise
    else:
        raise InputError(f"every name up to {name} seems to be in use: give one with --out")
    compared, label = {}, "Over five seeds"
    given: dict[str, Any] = {"policy": policies, "solver": solver}
    if not policies and dispatchers.only_dispatchers_matter(job):
        compared, label = dispatchers.play_all(job, result, threads), "To keep them all"
        given = {"vary": f"solver={','.join(compared)}"}
    show_run(result, as_json, from_slot, dispatchers=compared)
    if not as_json:
        settings = [*(settings or ()), *([] if seed is None else [f"seed={seed}"])]
        sweep = command_line(
            ["sweep", scenario], **given, set=settings, trace=trace, from_slot=from_slot
        )
        next_steps.after_run(result, from_slot, {label: sweep})


def resume(
    file: ResultFile,
    slots: Annotated[
        int | None, Option(metavar="N", help="Extend the run to this many slots in all.")
    ] = None,
    policies: Policies = None,
    solver: Solver = None,
    as_json: AsJson = False,
    threads: Threads = None,
    from_slot: SummaryFrom = None,
) -> None:
    """Continue a stopped run, or extend a finished one. Name your own policy or solver again."""
    from fastmec._engine import api
    from fastmec._results.result import read_run

    from . import next_steps
    from .summary import show_run

    if from_slot is not None:
        _check_from_slot(from_slot, slots or read_run(file.expanduser()).scenario.slots)
    with _resumable(file, policies, solver, slots), progress_bar("slots") as progress:
        result = api.resume(
            file, slots, policies=policies or (), solver=solver, threads=threads, progress=progress
        )
    show_run(result, as_json, from_slot)
    if not as_json:
        next_steps.after_run(result, from_slot, {})


def show(
    file: ResultFile,
    as_json: AsJson = False,
    from_slot: FromSlot = None,
    baseline: Baseline = None,
    every: Annotated[
        bool, Option("--all", help="Every figure, in as many tables as that takes.")
    ] = False,
) -> None:
    """Summarise a run or a sweep, also while it is being written."""
    from fastmec._advice.after_run import cautions
    from fastmec._results.opening import open_result
    from fastmec._results.result import Result

    from . import next_steps
    from .summary import show_run, show_sweep

    result = open_result(file)
    if not isinstance(result, Result):
        show_sweep(result, as_json, from_slot, baseline, every)
        return
    if baseline is not None:
        raise InputError("--baseline is for sweeps; a run's savings refer to the policy `none`")
    show_run(result, as_json, from_slot, every)
    for caution in cautions(result):
        say(f"warning: {caution}", "yellow")
    if not result.complete:
        command = command_line(["resume", str(file)])
        say(f"This run is partial. If it has stopped, continue it with: {command}")
    elif not (as_json or every):
        next_steps.after_run(result, from_slot, {})


def save_model(
    file: ResultFile,
    policy: Annotated[str, Option(metavar="NAME", help="The learner to take from the run.")],
    out: Annotated[Path, Option(metavar="FILE", help="The model file to write.")],
    force: Force = False,
) -> None:
    """Save a run's trained learner, to use frozen with `--policy FILE`."""
    from fastmec._learners.model import Model
    from fastmec._results.result import read_run

    if out.resolve() == file.resolve():
        raise InputError(f"--out must not be the run's own file, {file}")
    Model.from_result(read_run(file), policy).save(out, force=force)
    say(f"Wrote {out}")


def _check_from_slot(from_slot: int | None, slots: int) -> None:
    """Before the run, rather than after it."""
    if from_slot is not None and not 0 <= from_slot < slots:
        raise InputError(f"--from-slot is {from_slot:,}, but the run has slots 0 to {slots - 1:,}")


def _free_names() -> Iterator[Path]:
    names = (Path(f"run-{number}.h5") for number in itertools.count(1))
    return (name for name in names if not os.path.lexists(name))


@contextmanager
def _resumable(
    file: Path, policies: list[str] | None, solver: str | None, slots: int | None = None
) -> Iterator[None]:
    """Gives the command that continues a run which stops early."""
    from fastmec._policies.registry import BUILT_IN
    from fastmec._solvers import registry as solvers

    own_policies = [name for name in policies or () if name not in BUILT_IN]
    own_solver = None if solver in {*solvers.BUILT_IN, *solvers.DISPATCHERS} else solver
    again = command_line(["resume", str(file)], slots=slots, policy=own_policies, solver=own_solver)
    try:
        yield
    except Interrupted as stop:
        if stop.path is not None:
            say(f"Continue with: {again}")
        raise
    except BacklogTooLarge as error:
        raise BacklogTooLarge(f"{error}.\nContinue with: {again}") from None
