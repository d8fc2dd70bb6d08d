"""The commands that turn a result file into a picture or a table."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from fastmec._errors import InputError
from fastmec._storage.measures import MEASURES

from .options import Baseline, Force, FromSlot, ResultFile
from .terminal import out as stdout
from .terminal import say

Names = Annotated[
    list[str] | None,
    Option(
        "--name",
        metavar="OLD=NEW",
        help="Rename a policy, solver, key or value; NEW may hold $mathematics$. Repeatable.",
    ),
]
Caption = Annotated[
    str | None, Option(metavar="TEXT", help="Replaces the note on seeds and slots; '' for none.")
]
Scale = Annotated[str | None, Option(metavar="KIND", help="linear or log.")]
Limits = Annotated[
    str | None, Option(metavar="LOW,HIGH", help="In the unit shown; either may be left out.")
]


def plot(
    file: ResultFile,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="A .png, .pdf, .eps or .svg; by default FILE.png.")
    ] = None,
    x: Annotated[
        str | None,
        Option(
            "--x", metavar="KEY", help="For a sweep: the key to draw along, or a second figure."
        ),
    ] = None,
    y: Annotated[
        str,
        Option(
            "--y",
            metavar="NAME",
            help=f"The figure to draw: {', '.join(MEASURES)}, moves, delay_distribution. "
            "Of a run also reward, loss, active, handovers, user_energy, cache, "
            "backlog_by_resource or map; of a sweep, wall_time.",
        ),
    ] = "energy",
    lines: Annotated[
        str | None,
        Option(
            metavar="KEY", help="For a sweep: policy, or the key to draw a line for each value of."
        ),
    ] = None,
    along: Annotated[
        str | None, Option(metavar="KEY", help="With a figure as --x: the key that curves follow.")
    ] = None,
    from_slot: FromSlot = None,
    policy: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="For a map: a panel's policy; by default the cheapest."),
    ] = None,
    shade: Annotated[
        str | None,
        Option(metavar="NAME", help="For a map: cost (default), hit_rate, delay and others."),
    ] = None,
    slot: Annotated[
        str | None, Option(metavar="N|A-B", help="For a map: one slot, or a span of them.")
    ] = None,
    arrows: Annotated[
        bool | None,
        Option(
            "--arrows/--no-arrows",
            help="For a map: arrows for forwarded tasks; by default if few enough to read.",
        ),
    ] = None,
    baseline: Baseline = None,
    intervals: Annotated[
        str | None, Option(metavar="KIND", help="For a sweep: paired (default), unpaired or none.")
    ] = None,
    bound: Annotated[
        bool | None,
        Option("--bound/--no-bound", help="For a sweep over solvers: draw optimal's lower bound."),
    ] = None,
    xscale: Scale = None,
    yscale: Scale = None,
    xlim: Limits = None,
    ylim: Limits = None,
    style: Annotated[
        str | None, Option(metavar="NAME", help="ieee, or a Matplotlib style or its file.")
    ] = None,
    size: Annotated[
        str | None, Option(metavar="WxH", help="column, page, or inches, as in 3.5x2.5.")
    ] = None,
    names: Names = None,
    caption: Caption = None,
    force: Force = False,
) -> None:
    """Draw a run (by slot) or a sweep (lines with 95% intervals)."""
    from fastmec._results.opening import open_result
    from fastmec._results.result import Result

    from .summary import say_if_partial

    result, out = open_result(file), out or file.with_suffix(".png")
    for_sweeps = {
        "x": x,
        "lines": lines,
        "along": along,
        "baseline": baseline,
        "intervals": intervals,
    }
    given: dict[str, Any] = {name: value for name, value in for_sweeps.items() if value}
    if bound is not None:
        given["bound"] = bound
    if isinstance(result, Result):
        if given:
            raise InputError(f"--{next(iter(given))} is for sweeps, and {file} is a run")
        say_if_partial(result)  # A sweep warns by itself.
    for_map = {"policy": policy or None, "shade": shade, "slot": slot, "arrows": arrows}
    if for_map := {name: value for name, value in for_map.items() if value is not None}:
        if not isinstance(result, Result):
            raise InputError(f"--{next(iter(for_map))} is for a run's map, and {file} is a sweep")
        given |= for_map | ({"slot": _slots(slot)} if slot else {})
    if from_slot is not None:
        given["from_slot"] = from_slot
    result.plot(
        y,
        style=style,
        size=size,
        names=_renamings(names),
        caption=caption,
        out=out,
        force=force,
        xscale=xscale,
        yscale=yscale,
        xlim=_limits("--xlim", xlim),
        ylim=_limits("--ylim", ylim),
        **given,
    )
    say(f"Wrote {out}", console=stdout)


def export(
    file: ResultFile,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="A .csv, or a .tex for the summary; by default FILE.csv."),
    ] = None,
    table: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Of a run: slots (default), summary, tasks, users, cells or requests. "
            "Of a sweep: runs (default), summary or slots.",
        ),
    ] = None,
    from_slot: FromSlot = None,
    baseline: Baseline = None,
    columns: Annotated[
        str | None,
        Option(metavar="A,B,...", help="For LaTeX: the figures, named as for `plot --y`."),
    ] = None,
    names: Names = None,
    caption: Caption = None,
    force: Force = False,
) -> None:
    """Write a run or a sweep as tidy CSV, or its summary as a LaTeX table."""
    from fastmec._results.opening import open_result

    from .summary import say_if_partial

    result = open_result(file)
    say_if_partial(result)

    from fastmec._results.export import export as write

    out = out or file.with_suffix(".csv")
    figures = [name.strip() for name in columns.split(",")] if columns else []
    write(
        result,
        out,
        force,
        table=table,
        from_slot=from_slot,
        baseline=baseline,
        columns=figures,
        names=_renamings(names),
        caption=caption,
    )
    say(f"Wrote {out}", console=stdout)


def _slots(text: str) -> int | tuple[int, int]:
    first, dash, last = text.partition("-")
    try:
        return (int(first), int(last)) if dash else int(first)
    except ValueError:
        raise InputError(f"--slot takes a number, or a span such as 0-99, not {text!r}") from None


def _limits(flag: str, text: str | None) -> tuple[float | None, float | None] | None:
    if text is None:
        return None
    try:
        low, high = (float(end) if end.strip() else None for end in text.split(","))
    except ValueError:
        raise InputError(f"{flag} takes LOW,HIGH, such as 0,50 or ,50, not {text!r}") from None
    return low, high


def _renamings(texts: list[str] | None) -> dict[str, str]:
    for text in texts or ():
        if "=" not in text:
            raise InputError(f"--name takes OLD=NEW, such as lmp=LMP, not {text!r}")
    return dict(text.split("=", 1) for text in texts or ())
