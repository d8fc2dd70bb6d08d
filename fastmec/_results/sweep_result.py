"""A sweep's result, and what is shown of it in a terminal or a notebook."""

import json
import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmec._analysis.baseline import Choice, find_baseline
from fastmec._analysis.bounds import bound_note
from fastmec._analysis.labels import point_text
from fastmec._analysis.means import data_frame, why_absent
from fastmec._analysis.summary_table import summary_tables
from fastmec._analysis.sweep_summary import gap_note, summary_rows, titled_rows
from fastmec._display import Displayed, TextBlock, Title, printable
from fastmec._errors import warn
from fastmec._storage.sweep_table import DONE, FAILED, FIELDS, SweepTable, coordinates

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure


class SweepResult(Displayed):
    """The runs of a sweep: one for each point and seed, each with every policy.

    `result["energy"]` is any dataset of the sweep file, with an axis for each varied key first.
    `provenance` and `path` say what made it and where it is kept. `policies`, `seeds`, `runs`,
    `runs_done` and `complete` say what ran, and how far.
    """

    def __init__(self, table: SweepTable, path: Path | None = None) -> None:
        self._table = table
        self.path = path
        self.policies = tuple(table.design.policies)
        self.seeds = tuple(table.design.seeds)
        self.provenance = table.provenance

    @property
    def runs(self) -> int:
        return self._table.arrays["status"].size

    @property
    def runs_done(self) -> int:
        return int(np.sum(self._table.arrays["status"] == DONE))

    @property
    def complete(self) -> bool:
        return self.runs_done == self.runs

    @property
    def failures(self) -> list[dict[str, Any]]:
        """For each failed run: its varied keys, `seed` and `cause`."""
        design, arrays = self._table.design, self._table.arrays
        return [
            {
                **design.point(point),
                "seed": self.seeds[seed],
                "cause": arrays["error"][point, seed].decode(errors="replace"),
            }
            for point, seed in np.argwhere(arrays["status"] == FAILED)
        ]

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in FIELDS:
            raise KeyError(f"a sweep has no {name!r}, only {', '.join(FIELDS)}")
        if name not in self._table.arrays:
            raise KeyError(why_absent(name, self._table.setting))
        self._announce_gaps()
        return self._shaped(name)

    def __repr__(self) -> str:
        varied = ", ".join(self._table.design.dimensions) or "seeds"
        return f"<SweepResult over {varied}: {self.runs_done} of {self.runs} runs done>"

    def summary(
        self, from_slot: int | None = None, baseline: Choice | None = None
    ) -> list[dict[str, Any]]:
        """One row for each point and policy: means over the finished seeds, and 95% t-intervals.

        Both arguments default to the study's. `saving` is the share of the baseline's cost
        saved, paired by seed. The baseline is a policy, a varied value such as "solver=exact", or
        both. What cannot be computed, such as an interval from one seed, is None.
        """
        rows = summary_rows(self._table, from_slot, baseline)
        self._announce_gaps()
        if len(self.seeds) == 1:
            warn(ONE_SEED)
        return rows

    def to_pandas(
        self, from_slot: int | None = None, baseline: Choice | None = None
    ) -> "pandas.DataFrame":
        """The summary, with a column for each varied key. What cannot be computed is NaN."""
        frame = data_frame(self.summary(from_slot, baseline))
        rates = [key for key, units in self._table.design.units.items() if units == "bit/s"]
        return frame.fillna(dict.fromkeys(rates, np.inf))  # A rate of None is unlimited.

    def to_xarray(self) -> "xarray.Dataset":
        """What `xarray.open_dataset` reads from the sweep file."""
        import xarray

        self._announce_gaps()
        design = self._table.design
        variables = {}
        for name in self._table.arrays:
            field, values = FIELDS[name], self._shaped(name)
            values = np.where(values < 0, np.nan, values) if field.blank == -1 else values.copy()
            axes = (*design.dimensions, "seed", *field.axes)
            variables[name] = axes, values, {"units": self._table.units(name)}
        labels = {
            name: (axis, values, {"units": units})
            for name, (axis, values, units) in coordinates(design, self._table.arrays).items()
        }
        texts = {"scenario": self._table.scenario, "provenance": self.provenance}
        return xarray.Dataset(variables, labels, {k: json.dumps(v) for k, v in texts.items()})

    def plot(
        self,
        y: str = "energy",
        *,
        x: str | None = None,
        lines: str | None = None,
        ax: Any = None,
        from_slot: int | None = None,
        baseline: Choice | None = None,
        intervals: str = "paired",
        style: str | None = None,
        size: str | tuple[float, float] | None = None,
        names: Mapping[str, str] | None = None,
        caption: str | None = None,
        out: str | os.PathLike[str] | None = None,
        force: bool = False,
        along: str | None = None,
        bound: bool = True,
        xscale: str | None = None,
        yscale: str | None = None,
        xlim: tuple[float | None, float | None] | None = None,
        ylim: tuple[float | None, float | None] | None = None,
    ) -> "Figure":
        """A Matplotlib figure of `y` along the key `x`, with a line for each value of `lines`.

        Either key may be "policy". The other keys make panels, and `ax` takes axes for each.
        If `x` is a figure too, each line is a trade-off curve through the values of the key
        `along`. `intervals` is "paired", "unpaired" or "none". `bound` draws the lower bound of
        `optimal` beside the solvers' costs. The rest is as for `Result.plot`.
        """
        from fastmec._plots.axis_settings import AxisSettings
        from fastmec._plots.plot import plot
        from fastmec._plots.sweep_plot import sweep_figure

        self._announce_gaps()
        chosen = x, y, from_slot, baseline, lines, intervals
        draw = partial(sweep_figure, self._table, *chosen, along=along, bound=bound)
        axes = AxisSettings("x", xscale, xlim), AxisSettings("y", yscale, ylim)
        return plot(draw, self.path, ax, style, size, names, caption, out, force, axes)

    def _blocks(self, width: float) -> list[TextBlock]:
        return sweep_blocks(self, width)

    def _shaped(self, name: str) -> np.ndarray:
        values = self._table.arrays[name]
        view = values.reshape(self._table.design.shape + values.shape[1:])
        view.flags.writeable = False
        return view

    def _announce_gaps(self) -> None:
        if note := gap_note(self._table):
            warn(note)


ONE_SEED = "one seed gives no confidence interval"


def table_of(result: SweepResult) -> SweepTable:
    """For the rest of fastmec, which needs more than the public interface gives."""
    return result._table


def failure_lines(result: SweepResult, limit: int = 10) -> list[str]:
    """One line for each cause, with the first run that it hit."""
    runs_by_cause: dict[str, list[dict[str, Any]]] = {}
    for run in result.failures:
        runs_by_cause.setdefault(run.pop("cause"), []).append(run)
    lines = [
        point_text(runs[0], table_of(result).design.units)
        + (f" (and {len(runs) - 1} more)" if len(runs) > 1 else "")
        + f" failed: {cause}"
        for cause, runs in runs_by_cause.items()
    ]
    if len(lines) > limit:
        lines[limit:] = [f"{len(lines) - limit} more causes are in the file's `error`"]
    return lines


def sweep_blocks(
    result: SweepResult,
    width: float,
    from_slot: int | None = None,
    baseline: Choice | None = None,
    every: bool = False,
) -> list[TextBlock]:
    table, design = result._table, result._table.design
    rows, title = titled_rows(table, from_slot, baseline)
    done = f"{'' if result.complete else 'partial: '}{result.runs_done:,} of {result.runs:,}"
    blocks: list[TextBlock] = [
        printable(f"{result.path or 'Sweep'}: {done} runs done"),
        Title(title),
        *summary_tables(rows, table.setting, design.units, width, every),
    ]
    if design.points > 1 and find_baseline(design, rows[0]["baseline"]).is_trivial(design):
        key = design.dimensions[0]
        blocks.append(f"For savings with one policy, give a baseline such as {key}=VALUE.")
    if note := bound_note(table):
        blocks.append(f"{note}.")
    return blocks
