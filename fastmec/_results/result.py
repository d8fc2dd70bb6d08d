"""A run's result, and what is shown of it in a terminal or a notebook."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmec._advice.caches import idle_cache_note
from fastmec._analysis.cells import mean_handovers
from fastmec._analysis.means import data_frame
from fastmec._analysis.requests import request_parts
from fastmec._analysis.run_data import RunData, check_first_slot, saved_states, setting_of
from fastmec._analysis.run_summary import run_rows
from fastmec._analysis.summary_table import summary_tables
from fastmec._display import Displayed, TextBlock, Title, printable
from fastmec._errors import InputError, unknown
from fastmec._state import State, part_of
from fastmec._storage import hdf5
from fastmec._storage.layout import DATASETS, LABELLED_AXES, ragged_groups
from fastmec._storage.run_reader import read_header, read_rows, slots_done

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure


class Result(RunData, Displayed):
    """What `run`, `resume` and `open_result` give. `result["energy"]` is a dataset's array.

    It keeps no file open. Totals are in memory; datasets by task or by user are read on request.
    `scenario`, `provenance` and `path` say what made it and where it is kept. `policies`,
    `learners`, `slots_done` and `complete` say what ran, and how far.
    """

    def summary(self, from_slot: int = 0) -> dict[str, dict[str, Any]]:
        """By policy, over the slots from `from_slot`. A figure with nothing to go on is None.

        `saving` is the share of the cost of `none` saved; `late` and `rejected` are counts.
        """
        return {row.pop("policy"): row for row in run_rows(self, from_slot)}

    def to_pandas(self, from_slot: int = 0) -> "pandas.DataFrame":
        """The summary, indexed by policy. A figure with nothing to go on is NaN."""
        return data_frame(run_rows(self, from_slot)).set_index("policy")

    def requests(self, policy: str, from_slot: int = 0) -> "pandas.DataFrame":
        """A row for each request, in order of slot and user. It needs `record="users"`.

        `slot`, `user`, `task` and `cell` (the user's own site) are numbers from 0. `site` is where
        the task ran: a site's number, `PHONE` or `CLOUD`. `channel` is from 1, or 0 for no upload.
        `delay` and `deadline` are in seconds, `energy` in joules, and `cost` weighs delay and
        energy. `cached` (in the user's own cell), `late` and `dropped` are true or false.

        With queues, only the requests that have ended are listed. `slot` and `from_slot` are of
        arrival, and `offloaded` is the share of the task that left the phone.
        """
        import pandas

        parts = list(request_parts(self, [self._number_of(policy)], from_slot))
        names = [name for name in parts[0] if name != "policy"]
        columns = {name: np.concatenate([part.pop(name) for part in parts]) for name in names}
        return pandas.DataFrame(columns, copy=False)

    def to_xarray(self) -> "xarray.Dataset":
        """Every recorded dataset, in memory, with its axes and units."""
        import xarray

        return xarray.Dataset(
            {
                name: (self._header.axes(name), self[name], {"units": self._header.units(name)})
                for name in self
                if name in DATASETS
            },
            coords={axis: self[axis] for axis in LABELLED_AXES if axis in self},
            attrs={"scenario": self.scenario.model_dump_json(), "slots_done": self.slots_done},
        )

    def plot(
        self,
        y: str = "energy",
        *,
        ax: Any = None,
        from_slot: int = 0,
        policy: str | Sequence[str] | None = None,
        shade: str | None = None,
        slot: int | tuple[int, int] | None = None,
        arrows: bool | None = None,
        style: str | None = None,
        size: str | tuple[float, float] | None = None,
        names: Mapping[str, str] | None = None,
        caption: str | None = None,
        out: str | os.PathLike[str] | None = None,
        force: bool = False,
        xscale: str | None = None,
        yscale: str | None = None,
        xlim: tuple[float | None, float | None] | None = None,
        ylim: tuple[float | None, float | None] | None = None,
    ) -> "Figure":
        """A Matplotlib figure of `y` over the slots, drawn on `ax` if that is given.

        `y` is a figure of the summary, "reward" or "loss"; or another kind of picture:
        "delay_distribution", "backlog_by_resource", "user_energy" or "cache".
        `style` is "ieee" or one of Matplotlib's,
        and `size` is "column", "page" or inches. `names` renames policies, and `caption` replaces
        the note on top. `out` is a file to write, which only `force` may replace. A scale is
        "linear" or "log", and limits are in the unit shown, with None for an end that is left.

        A network also has the "map", of one `policy` or several, with its cells shaded by `shade`,
        in one `slot` or from a first to a last. `arrows` turns those of forwarded tasks on or off.
        """
        from fastmec._plots.axis_settings import AxisSettings
        from fastmec._plots.plot import plot
        from fastmec._plots.run_plot import run_figure

        check_first_slot(self, from_slot)
        for_map: Any = {"policy": policy, "shade": shade, "slot": slot, "arrows": arrows}
        draw = partial(run_figure, self, from_slot, y, **for_map)
        axes = AxisSettings("x", xscale, xlim), AxisSettings("y", yscale, ylim)
        return plot(draw, self.path, ax, style, size, names, caption, out, force, axes)

    def policy_state(self, name: str) -> State:
        """What the policy's `get_state` gave at the run's last checkpoint."""
        if "rng" not in (run := self._saved(name)):
            raise InputError(f"this run has no saved state of policy {name!r}")
        return part_of(run, "policy")

    def solver_state(self, policy: str) -> State:
        """What `get_state` last gave for this policy's copy of a solver that learns."""
        if "solver_rng" not in (run := self._saved(policy)):
            raise InputError(
                "this run has no saved state of its solver, which needs the methods learn, "
                "get_state and set_state for that"
            )
        return part_of(run, "solver")

    def _saved(self, name: str) -> State:
        return saved_states(self)[self._number_of(name)]

    def _number_of(self, policy: str) -> int:
        if policy not in self.policies:
            raise unknown("policy", str(policy), self.policies)
        return self.policies.index(policy)

    def _blocks(self, width: float) -> list[TextBlock]:
        return run_blocks(self, width)

    def __repr__(self) -> str:
        slots = f"{self.slots_done:,} of {self.scenario.slots:,} slots"
        return f"<Result of {', '.join(self.policies)}: {slots}>"


def read_run(path: Path) -> Result:
    with hdf5.reading(path) as file:
        header, done = read_header(file), slots_done(file)
        totals = [name for name, each in header.slot_datasets.items() if each.record == "totals"]
        arrays = {name: read_rows(file, name, 0, done) for name in totals}
        for group in ragged_groups(header.slot_datasets):
            group.check(file, group.counts(arrays.__getitem__))
        return Result(header, arrays | {"inexact_packings": file["inexact_packings"][()]}, path)


def run_blocks(
    result: Result,
    width: float,
    from_slot: int = 0,
    every: bool = False,
    dispatchers: Mapping[str, Result] | None = None,
) -> list[TextBlock]:
    """With `dispatchers`, a row for each of those runs, of which `result` is one."""
    scenario, done = result.scenario, result.slots_done
    partial = "" if result.complete else f"partial: {done:,} of "
    cells = f" in {scenario.cells:,} cells" if scenario.cells > 1 else ""
    # With queues, this count would be taken for that of the tasks which arrive.
    library = "" if scenario.queues else f"{scenario.tasks:,} tasks, "
    blocks: list[TextBlock] = [
        printable(
            f"{result.path or 'Run'}: {scenario.users:,} users{cells}, "
            f"{library}{partial}{scenario.slots:,} slots; "
            f"{'dispatcher' if scenario.queues else 'solver'} {scenario.solver}, "
            f"seed {scenario.seed}"
        )
    ]
    rows, units = run_rows(result, from_slot), {}
    if dispatchers:
        rows = [{"dispatcher": n} | run_rows(run, from_slot)[0] for n, run in dispatchers.items()]
        units = {"dispatcher": "1"}
    if done:
        blocks.append(Title(f"Slots {from_slot}-{done - 1}"))
        blocks += summary_tables(rows, setting_of(result), units, width, every)
    if dispatchers:
        blocks.append(f"All played the same arrivals. The file holds only {scenario.solver}.")
    handovers = mean_handovers(result, from_slot)
    if handovers is not None and (every or round(handovers, 2)):
        blocks.append(f"Handovers: {handovers:,.2f} a slot")
    return [*blocks, *filter(None, [idle_cache_note(result)])]
