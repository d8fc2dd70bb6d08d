"""`fastmec.sweep`."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from fastmec._advice.after_run import sweep_cautions
from fastmec._analysis.baseline import Choice
from fastmec._engine.progress import Progress, reporting
from fastmec._errors import InputError, warn
from fastmec._own_code import showing_own_lines
from fastmec._results.sweep_result import SweepResult, failure_lines, table_of
from fastmec._sweeps.axes import Vary
from fastmec._sweeps.backends import open_backend
from fastmec._sweeps.execute import execute
from fastmec._sweeps.plan import make_plan
from fastmec._sweeps.released import is_released_sweep
from fastmec._sweeps.study import Source, load_study


@showing_own_lines
def sweep(
    study: Source = "paper",
    *,
    vary: Vary | None = None,
    seeds: int | None = None,
    policies: Sequence[Any] | None = None,
    from_slot: int | None = None,
    baseline: Choice | None = None,
    settings: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: Progress | bool | None = None,
) -> SweepResult:
    """Run every point of a study on several seeds, in worker processes or on a Dask cluster.

    `study` is a study file, a scenario file, a preset's name or a Scenario. `vary` adds axes:
    `{"cache_size": ["1 GB", "2 GB"]}`, or `{("users", "channels"): [(10, 5), (20, 10)]}` for keys
    that move together. `settings` overrides scenario keys. Policies and solvers are names,
    classes or objects. `from_slot` and `baseline` are the defaults of the result's summary.
    A baseline is a policy, a varied value such as "solver=exact", or both: "lmp,solver=exact".

    With `out`, each run is saved as it finishes, and the same call again does only what is
    missing; `force` starts over. A run that fails gives a warning, and is in `result.failures`.
    `progress=True` shows a bar, and a function is called as `progress(runs_ended, runs)`.
    """
    if not isinstance(out, str | os.PathLike | None):
        raise InputError(f"out must be a path, not {out!r:.60}")
    path = None if out is None else Path(out).expanduser()
    chosen = load_study(
        study,
        vary=vary,
        settings=settings,
        seeds=seeds,
        policies=policies,
        from_slot=from_slot,
        baseline=baseline,
    )
    plan = make_plan(chosen, not force and is_released_sweep(path))
    with (
        reporting(progress, "runs") as report,
        open_backend(jobs, scheduler, plan.jobs_that_fit) as backend,
    ):
        result = execute(plan, path, backend, report, force)
    for line in *failure_lines(result), *sweep_cautions(table_of(result)):
        warn(line)
    return result
