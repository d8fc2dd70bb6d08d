"""Draws a run or a sweep into a picture file."""

from pathlib import Path

from fastmec._analysis.result import Result, check_first_slot
from fastmec._analysis.sweep_result import SweepResult, table_of
from fastmec._errors import InputError
from fastmec._plots import style
from fastmec._plots.run_plot import run_figure
from fastmec._plots.sweep_plot import sweep_figure
from fastmec._storage.files import new_file

_KINDS = ("png", "pdf", "svg", "jpg", "jpeg", "tiff")


def plot(
    result: Result | SweepResult,
    out: Path,
    force: bool = False,
    *,
    x: str | None = None,
    y: str = "energy",
    lines: str | None = None,
    from_slot: int | None = None,
    baseline: str | None = None,
) -> None:
    kind = out.suffix.lower().removeprefix(".")
    if kind not in _KINDS:
        raise InputError(f"cannot draw {out}: end its name in .{', .'.join(_KINDS)}")
    with new_file(out, force, result.path) as file, style.styled():
        if isinstance(result, SweepResult):
            figure = sweep_figure(table_of(result), x, y, from_slot, baseline, lines)
        elif x or lines or baseline:
            raise InputError(
                f"--x, --lines and --baseline are for sweeps, and {result.path} is a run"
            )
        else:
            check_first_slot(result, from_slot or 0)
            figure = run_figure(result, from_slot or 0, y)
        file.write(style.render(figure, kind))
