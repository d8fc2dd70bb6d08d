"""The commands that run many simulations."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fastmec._display import wrapped
from fastmec._errors import Interrupted, RunError
from fastmec._own_code import HOW_TO_SEE_ALL

from .options import AsJson, Baseline, FromSlot, Policies, Settings, Solver, Trace, command_line
from .terminal import new_table, print_table, progress_bar, say
from .terminal import out as stdout

Seeds = Annotated[int | None, Option(metavar="N", help="How many seeds to run at each point.")]
Jobs = Annotated[int | None, Option(metavar="N", help="Worker processes; by default one a core.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster, as in tcp://host:8786.")
]
StartOver = Annotated[bool, Option("--force", help="Discard earlier runs and start over.")]


def sweep(
    study: Annotated[str, Argument(help="A study file, a scenario file or a preset.")] = "paper",
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=V1,V2,...",
            help="An axis of the grid. Also users=log:10:1e6:6, users:channels=10:5,20:10, "
            "or a parameter of your own policy or solver, as in policy.epsilon=0.1,0.2.",
        ),
    ] = None,
    seeds: Seeds = None,
    settings: Settings = None,
    policies: Policies = None,
    solver: Solver = None,
    trace: Trace = None,
    from_slot: FromSlot = None,
    baseline: Baseline = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="The HDF5 file; by default named for the study.")
    ] = None,
    force: StartOver = False,
    as_json: AsJson = False,
) -> None:
    """Vary settings over several seeds. The same command again does only what is missing."""
    from fastmec._scenario.load import parse_settings
    from fastmec._sweeps.axes import parse_vary
    from fastmec._sweeps.study import load_study

    flags = {"solver": solver, "trace.file": trace}
    overrides = parse_settings(settings or []) | {k: v for k, v in flags.items() if v is not None}
    choices = {"seeds": seeds, "from_slot": from_slot, "baseline": baseline}
    axes = parse_vary(vary or [])
    chosen = load_study(study, vary=axes, settings=overrides, policies=policies or None, **choices)

    from fastmec._sweeps.backends import open_backend
    from fastmec._sweeps.execute import execute
    from fastmec._sweeps.plan import make_plan
    from fastmec._sweeps.released import is_released_sweep, unnamed_released_sweep

    from . import next_steps
    from .summary import show_sweep

    if out is None and not force:
        out = unnamed_released_sweep(chosen)
    plan = make_plan(chosen, not force and is_released_sweep(out))
    out = out or Path(f"sweep-{plan.name}.h5")
    again = command_line(
        ["sweep", study],
        **{"vary": vary, "set": settings, "policy": policies, "solver": solver, "trace": trace},
        **{**choices, "jobs": jobs, "scheduler": scheduler, "out": out, "json": as_json},
    )
    try:
        with (
            progress_bar("runs") as progress,
            open_backend(jobs, scheduler, plan.jobs_that_fit) as backend,
        ):
            result = execute(plan, out, backend, progress, force)
    except Interrupted:
        say(f"Continue with: {again}")
        raise
    show_sweep(result, as_json, None, None)
    if failed := len(result.failures):
        if any(", line " in run["cause"] for run in result.failures):
            say(HOW_TO_SEE_ALL)
        raise RunError(f"{failed:,} of {result.runs:,} runs failed. Retry them with: {again}")
    if not as_json:
        next_steps.after_sweep(result, out)


def reproduce(
    out: Annotated[
        Path, Option(metavar="DIR", help="The folder for results, figures and the report.")
    ] = Path("reproduction"),
    seeds: Seeds = None,
    quick: Annotated[bool, Option("--quick", help="A preview, from short runs.")] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: StartOver = False,
) -> None:
    """Regenerate the paper's figures and judge its claims. Run it again to continue."""
    from fastmec._reproduction import reproduce as library
    from fastmec._reproduction.report import headline, tally

    size = library.QUICK if quick else library.FULL
    size = size if seeds is None else size._replace(seeds=seeds)
    try:
        with progress_bar("runs") as progress:
            rows = library.reproduce(out, size, jobs, scheduler, force, progress)
    except Interrupted:
        flags = {"out": out, "seeds": seeds, "quick": quick, "jobs": jobs, "scheduler": scheduler}
        say(f"Continue with: {command_line(['reproduce'], **flags)}")
        raise
    table = new_table("claim", "with scaa-ddqn", "with forecast", wrapping=0)
    for row in rows:
        table.add_row(row.claim.text, row.published.verdict, row.ours.verdict if row.ours else "")
    print_table(table)
    preview = "Preview, from short runs. " if quick else ""
    say("\n" + wrapped(preview + headline(rows)), console=stdout)
    say(wrapped(tally(rows)), console=stdout)
    say(f"Report: {out / 'report.html'}", console=stdout)
