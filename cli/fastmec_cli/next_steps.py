"""What to try after a run or a sweep, as commands that work as they are printed."""

import itertools
import os
from collections.abc import Mapping
from pathlib import Path

from fastmec._advice.learning import has_learned
from fastmec._display import printable
from fastmec._results.result import Result
from fastmec._results.sweep_result import SweepResult, table_of

from .options import command_line
from .terminal import err

Steps = Mapping[str, str]  # Each command is under the words that say what it gives.


def after_run(result: Result, from_slot: int | None, more: Steps) -> None:
    file, scenario = Path(result.path or ""), result.scenario
    if scenario.cells > 1 and result.policies != ("none",):
        steps = {"Its map": _plot(file, y="map")}
    else:
        steps = {"A picture": _plot(file, y="delay" if scenario.queues else None)}
    if from_slot is None and (half := result.slots_done // 2):
        label = "After learning" if has_learned(result) else "The second half"
        steps[label] = command_line(["show", str(file)], from_slot=half)
    steps["Every figure"] = command_line(["show", str(file)], from_slot=from_slot, all=True)
    _say({**steps, **more})


def after_sweep(result: SweepResult, file: Path) -> None:
    y = "cost_per_task" if all(table_of(result).setting("queues")) else None
    _say({"A picture": _plot(file, y), "Every figure": command_line(["show", str(file)], all=True)})


def _plot(file: Path, y: str | None = None) -> str:
    """Under a free name, since `plot` replaces no picture unasked."""
    out = None
    if os.path.lexists(file.with_suffix(".png")):
        names = (file.with_name(f"{file.stem}-{number}.png") for number in itertools.count(2))
        out = next(name for name in names if not os.path.lexists(name))
    return command_line(["plot", str(file)], y=y, out=out)


def _say(steps: Steps) -> None:
    width = max(map(len, steps)) + 1
    err.print("\nTry next", style="bold")
    for label, command in steps.items():
        err.print(printable(f"  {label + ':':{width}} {command}"), soft_wrap=True)
