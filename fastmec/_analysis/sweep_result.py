"""A sweep's results, and their summary over seeds."""

import json
import operator
import os
from collections.abc import Collection, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmec._analysis.baseline import Choice, find_baseline
from fastmec._analysis.intervals import interval, number_or_none, saving
from fastmec._analysis.labels import point_text
from fastmec._analysis.means import data_frame, measured
from fastmec._display import Block, Displayed
from fastmec._errors import InputError, warn
from fastmec._kernels.support.arrays import Floats
from fastmec._storage.measures import BOUNDS, MEASURES, Measure
from fastmec._storage.sweep_table import DONE, FAILED, FIELDS, SERIES, TAIL, SweepTable, coordinates

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure


class SweepResult(Displayed):
    """The runs of a sweep: one for each point and seed, each with every policy.

    `result["energy"]` is any dataset of the sweep file, with an axis for each varied key first.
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
        if name in BOUNDS and name not in self._table.arrays:
            raise KeyError(f"{name} is kept only under the solver 'optimal'")
        if name not in self._table.arrays:
            raise KeyError(f"this sweep was begun by a fastmec that did not record {name}")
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
        return frame.fillna(dict.fromkeys(rates, np.inf))  # no limit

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
            for name, (axis, values, units) in coordinates(design).items()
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
    ) -> "Figure":
        """A Matplotlib figure of `y` along the key `x`, with a line for each value of `lines`.

        Either key may be "policy". The other keys make panels, and `ax` takes axes for each.
        `intervals` is "paired", "unpaired" or "none". The rest is as for `Result.plot`.
        """
        from fastmec._plots.plot import plot
        from fastmec._plots.sweep_plot import sweep_figure

        self._announce_gaps()
        draw = partial(sweep_figure, self._table, x, y, from_slot, baseline, lines, intervals)
        return plot(draw, self.path, ax, style, size, names, caption, out, force)

    def _blocks(self, width: float) -> list[Block]:
        from fastmec._analysis.display import sweep_blocks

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


def gap_note(table: SweepTable) -> str | None:
    status = table.arrays["status"]
    done, failed = int(np.sum(status == DONE)), int(np.sum(status == FAILED))
    note = f"partial sweep: {done:,} of {status.size:,} runs are done"
    return note + f", {failed:,} failed" * bool(failed) if done < status.size else None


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
    hidden = len(lines) - limit
    return lines[:limit] + [f"{hidden} more causes are in the file's `error`"] * (hidden > 0)


def view(table: SweepTable, from_slot: int | None, baseline: Choice | None) -> tuple[int, str]:
    """The first slot and the baseline, checked, and the study's own where None."""
    design = table.design
    try:
        first = design.from_slot if from_slot is None else operator.index(from_slot)
    except TypeError:
        raise InputError(f"from_slot must be a whole number, not {from_slot!r}") from None
    finished = table.arrays["slots_done"][table.arrays["status"] == DONE]
    slots = finished.min(initial=design.slots)
    if not 0 <= first < slots:
        raise InputError(f"from_slot is {first}, but runs here have slots 0 to {slots - 1}")
    return first, find_baseline(design, design.baseline if baseline is None else baseline).text


def slots_text(table: SweepTable, from_slot: int) -> str:
    lengths = table.arrays["slots_done"][table.arrays["status"] == DONE]
    alike = np.all(lengths == table.design.slots)
    return f"slots {from_slot} to {table.design.slots - 1 if alike else 'the last of each run'}"


def run_means(
    table: SweepTable,
    from_slot: int | None = None,
    baseline: Choice | None = None,
    measures: Collection[Measure] = MEASURES.values(),
) -> dict[str, Floats]:
    """Each measure by (point, seed, policy). NaN for a run that is not done."""
    first, against = view(table, from_slot, baseline)
    series = {name: table.arrays[name][:, :, first:] for name in SERIES if name in table.arrays}
    slot_length = np.reshape(table.setting("slot_length"), (-1, 1, 1))
    means = measured(measures, series, slot_length)
    for each in measures:
        if each.per == "baseline":
            spent = means[each.key]
            means[each.key] = saving(
                spent, find_baseline(table.design, against).of(spent, table.design)
            )
        elif each.per == "tail" and TAIL in table.arrays:
            means[each.key] = table.arrays[TAIL][:, :, first]
    return means


def summary_rows(
    table: SweepTable, from_slot: int | None, baseline: Choice | None
) -> list[dict[str, Any]]:
    first, against = view(table, from_slot, baseline)
    design = table.design
    means = run_means(table, first, against)
    columns: dict[str, Floats] = {}
    for each in MEASURES.values():
        ends = ("", "_low", "_high") if each.interval else ("",)
        spread = interval(means[each.key], axis=1)
        columns |= {each.key + end: values for end, values in zip(ends, spread, strict=False)}
    seeds = np.sum(table.arrays["status"] == DONE, axis=1)
    seconds = interval(table.arrays["wall_time"]).mean
    return [
        {
            **design.point(point),
            "policy": policy,
            "reference": policy in design.references,
            "seeds": int(seeds[point]),
            "from_slot": first,
            "baseline": against,
            **{name: number_or_none(values[point, column]) for name, values in columns.items()},
            "wall_time_s": number_or_none(seconds[point]),
        }
        for point in range(design.points)
        for column, policy in enumerate(design.policies)
    ]
