"""The closing table of a run or a sweep, and the same as JSON. Commands import this late."""

from fastmec._advice.after_run import sweep_cautions
from fastmec._advice.caches import idle_cache_note
from fastmec._advice.learning import has_learned
from fastmec._analysis.cells import mean_handovers
from fastmec._analysis.sweep_summary import gap_note, summary_rows, view
from fastmec._display import WIDTH
from fastmec._results.result import Result, run_blocks
from fastmec._results.sweep_result import (
    ONE_SEED,
    SweepResult,
    failure_lines,
    sweep_blocks,
    table_of,
)

from .terminal import print_blocks, print_json, say

_SHOWN_KEYS = "users", "tasks", "channels", "cells", "solver", "seed"


def show_run(
    result: Result,
    as_json: bool,
    from_slot: int | None = None,
    every: bool = False,
    dispatchers: dict[str, Result] | None = None,
) -> None:
    if not as_json:
        print_blocks(run_blocks(result, WIDTH, from_slot or 0, every, dispatchers))
        return
    compared = {n: run.summary(from_slot or 0)["none"] for n, run in (dispatchers or {}).items()}
    scenario, half = result.scenario, result.slots_done // 2
    print_json(
        {
            "file": str(result.path),
            "slots": scenario.slots,
            "slots_done": result.slots_done,
            "complete": result.complete,
            **{key: getattr(scenario, key) for key in _SHOWN_KEYS},
            "input_rows": result.provenance.get("input_rows", {}),
            "from_slot": from_slot or 0,
            "mean_handovers": mean_handovers(result, from_slot or 0),
            "policies": result.summary(from_slot or 0),
            "after_learning": {"from_slot": half, "policies": result.summary(half)},
            "learned": has_learned(result),
            **({"dispatchers": compared} if compared else {}),
        }
    )
    if note := idle_cache_note(result):
        say(note)


def show_sweep(
    result: SweepResult,
    as_json: bool,
    from_slot: int | None,
    baseline: str | None,
    every: bool = False,
) -> None:
    table = table_of(result)
    first, against = view(table, from_slot, baseline)
    rows = summary_rows(table, first, against)
    if as_json:
        print_json(
            {
                "file": str(result.path),
                "runs": result.runs,
                "runs_done": result.runs_done,
                "complete": result.complete,
                "failures": result.failures,
                "varied": list(table.design.units),
                "seeds": result.seeds,
                "from_slot": first,
                "baseline": against,
                "rows": rows,
            }
        )
    else:
        print_blocks(sweep_blocks(result, WIDTH, first, against, every))
    if any(row["seeds"] == 1 for row in rows):
        say(f"Note: {ONE_SEED}.")
    for caution in sweep_cautions(table):
        say(f"warning: {caution}", "yellow")
    for line in failure_lines(result):
        say(line, "red")
    if result.runs_done + len(result.failures) < result.runs:
        say("This sweep is partial. If it has stopped, the same command continues it.")


def say_if_partial(result: Result | SweepResult) -> None:
    if isinstance(result, SweepResult):
        if note := gap_note(table_of(result)):
            say(f"warning: {note}", "yellow")
    elif not result.complete:
        slots = f"{result.slots_done:,} of {result.scenario.slots:,}"
        say(f"warning: partial run: {slots} slots are done", "yellow")
