"""A run's figures, from memory or from its file."""

import copy
import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

from fastmec._analysis import delays
from fastmec._analysis.intervals import number_or_none, saving
from fastmec._analysis.means import data_frame, measured, stored_name
from fastmec._display import Block, Displayed
from fastmec._errors import InputError, unknown, warn
from fastmec._kernels.support.arrays import Floats
from fastmec._policies.registry import REFERENCES
from fastmec._scenario.model import Scenario
from fastmec._storage import hdf5, histogram
from fastmec._storage.checkpoint import State, part_of, read_checkpoint
from fastmec._storage.histogram import COUNTS, Entries
from fastmec._storage.layout import DATASETS, LABELLED_AXES, Header, Rows
from fastmec._storage.measures import BOUNDS, MEASURES, Measure, Setting
from fastmec._storage.run_reader import read_header, read_rows, read_slabs, slots_done
from fastmec._storage.sweep_table import SERIES, TAIL

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure


class Result(Displayed):
    """What `run`, `resume` and `open_result` give. `result["energy"]` is a dataset's array.

    It keeps no file open. Totals are in memory; datasets by task or by user are read on request.
    """

    def __init__(
        self,
        header: Header,
        arrays: dict[str, np.ndarray],
        path: Path | None = None,
        state: State | None = None,
    ) -> None:
        self._header, self._arrays, self._state = header, header.fixed | arrays, state
        self._location = path and path.absolute()
        self.path = path
        self.scenario: Scenario = header.scenario
        self.provenance: dict[str, Any] = copy.deepcopy(header.provenance)
        self.policies: tuple[str, ...] = tuple(map(str, header.fixed["policy"]))
        self.learners: tuple[str, ...] = tuple(map(str, header.fixed.get("learner", ())))
        self.slots_done = len(arrays["slot"])
        self.complete = self.slots_done >= self.scenario.slots

    def keys(self) -> list[str]:
        """The names of the datasets that this run recorded."""
        names = {*self._arrays, *self._header.slot_datasets}
        return sorted(name for name in names if not name.startswith(histogram.GROUP))

    def __contains__(self, name: object) -> bool:
        return name in self.keys()

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __getitem__(self, name: str) -> np.ndarray:
        if name in self._arrays:
            return self._arrays[name]
        if name in self:
            with self._reopened() as file:
                return read_rows(file, name, 0, self.slots_done)
        if name in BOUNDS:
            raise KeyError(f"{name} is kept only under the solver 'optimal'")
        if name in DATASETS and name in self._header.absent and COUNTS not in self:
            raise KeyError(f"this run was begun by a fastmec that did not record {name}")
        if name in DATASETS and DATASETS[name].record != "totals":
            raise KeyError(f"{name} is kept only with record={DATASETS[name].record!r}")
        raise KeyError(str(unknown("dataset", str(name), self.keys())))

    def summary(self, from_slot: int = 0) -> dict[str, dict[str, Any]]:
        """By policy, over the slots from `from_slot`. A figure with nothing to go on is None.

        `saving` is the share of the cost of `none` saved; `late` and `rejected` are counts.
        """
        check_first_slot(self, from_slot)
        means = means_over(self, from_slot, self.slots_done, MEASURES.values())
        return {
            name: {m.key: _figure(m, means[m.key][index], self) for m in MEASURES.values()}
            | {"reference": name in REFERENCES}
            for index, name in enumerate(self.policies)
        }

    def to_pandas(self, from_slot: int = 0) -> "pandas.DataFrame":
        """The summary, indexed by policy. A figure with nothing to go on is NaN."""
        rows = [{"policy": name, **row} for name, row in self.summary(from_slot).items()]
        return data_frame(rows).set_index("policy")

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
        style: str | None = None,
        size: str | tuple[float, float] | None = None,
        names: Mapping[str, str] | None = None,
        caption: str | None = None,
        out: str | os.PathLike[str] | None = None,
        force: bool = False,
    ) -> "Figure":
        """A Matplotlib figure of `y` over the slots, drawn on `ax` if that is given.

        `y` is a figure of the summary, "reward" or "loss"; or another kind of picture:
        "delay_distribution", "user_energy" or "cache". `style` is "ieee" or one of Matplotlib's,
        and `size` is "column", "page" or inches. `names` renames policies, and `caption` replaces
        the note on top. `out` is a file to write, which only `force` may replace.

        A network also has the "map", of one `policy` or several, with its cells shaded by `shade`,
        in one `slot` or from a first to a last.
        """
        from fastmec._plots.plot import plot
        from fastmec._plots.run_plot import run_figure

        check_first_slot(self, from_slot)
        draw = partial(run_figure, self, from_slot, y, policy=policy, shade=shade, slot=slot)
        return plot(draw, self.path, ax, style, size, names, caption, out, force)

    def policy_state(self, name: str) -> State:
        """What the policy's `get_state` gave at the run's last checkpoint."""
        if "rng" not in (run := self._saved(name)):
            raise InputError(f"this run has no saved state of policy {name!r}")
        return part_of(run, "policy")

    def solver_state(self, policy: str) -> State:
        """Likewise, of that policy's copy of a solver that learns."""
        if "solver_rng" not in (run := self._saved(policy)):
            raise InputError(
                "this run has no saved state of its solver, which needs the methods learn, "
                "get_state and set_state for that"
            )
        return part_of(run, "solver")

    def _saved(self, name: str) -> State:
        if name not in self.policies:
            raise unknown("policy", name, self.policies)
        return part_of(self._checkpoint(), str(self.policies.index(name)))

    def _checkpoint(self) -> State:
        if self._state is not None:
            return self._state
        with self._reopened() as file:
            return read_checkpoint(file)

    def _blocks(self, width: float) -> list[Block]:
        from fastmec._analysis.display import run_blocks

        return run_blocks(self, width)

    def __repr__(self) -> str:
        slots = f"{self.slots_done:,} of {self.scenario.slots:,} slots"
        return f"<Result of {', '.join(self.policies)}: {slots}>"

    @contextmanager
    def _histogram(self) -> Iterator[Callable[[int, int, int], Entries]]:
        """Gives `entries(policy, start, stop)`."""

        def in_memory(policy: int, start: int, stop: int) -> Entries:
            records = self._arrays[histogram.row_name(policy)][start:stop]
            return Entries(records["seconds"], records["requests"])

        if self._location is None:
            yield in_memory
        else:
            with self._reopened() as file:
                yield partial(histogram.read_entries, file)

    @contextmanager
    def _reopened(self) -> Iterator[h5py.File]:
        assert self._location is not None
        with hdf5.reading(self._location) as file:
            if read_header(file).provenance.get("created") != self.provenance.get("created"):
                raise InputError(f"{self.path} has been replaced by another run since it was read")
            yield file


def read_run(path: Path) -> Result:
    with hdf5.reading(path) as file:
        header, done = read_header(file), slots_done(file)
        totals = [name for name, each in header.slot_datasets.items() if each.record == "totals"]
        arrays = {name: read_rows(file, name, 0, done) for name in totals}
        if COUNTS in arrays:
            histogram.check_histogram(file, arrays[COUNTS])
        return Result(header, arrays | {"inexact_packings": file["inexact_packings"][()]}, path)


def setting_of(result: Result) -> Setting:
    return result._header.setting


def check_first_slot(result: Result, slot: object) -> None:
    if not isinstance(slot, int | np.integer) or not 0 <= int(slot) < max(result.slots_done, 1):
        raise InputError(f"from_slot is {slot!r}, but {result.slots_done:,} slots are done")


def means_over(
    result: Result, start: int, stop: int, measures: Collection[Measure]
) -> dict[str, Floats]:
    """These measures by policy, over the slots from `start` to `stop`. Savings are on `none`."""
    series = {name: result._arrays[name][start:stop] for name in SERIES if name in result._arrays}
    means = measured(measures, series, result.scenario.slot_length)
    for each in measures:
        if each.per == "baseline":
            spent = series[stored_name(each, series)].sum(axis=0)
            uncached = spent[result.policies.index("none")] if "none" in result.policies else 0
            means[each.key] = saving(spent, uncached)
        elif each.per == "tail" and COUNTS in result:
            try:
                means[each.key] = _tail(result, start, stop)
            except InputError as error:  # the other figures outlive their file
                warn(f"{each.key} is left out: {error}")
    return means


def sweep_series(result: Result) -> dict[str, np.ndarray]:
    """What a sweep keeps of a run, by slot."""
    with result._histogram() as entries:
        tails = [
            delays.percentile_from_each_slot(
                counts, entries(policy, 0, counts.sum()), result.scenario.slot_length
            )
            for policy, counts in enumerate(result[COUNTS].T)
        ]
    series = {name: result[name] for name in SERIES if name in result}
    return series | {TAIL: np.stack(tails, axis=1)}


def slabs(result: Result, names: Collection[str], start: int) -> Iterator[Rows]:
    """These datasets from a slot on, in pieces that need little memory."""
    if result._location is None:
        yield {name: result[name][start:] for name in names}
        return
    with result._reopened() as file:
        yield from read_slabs(file, result._header, result.slots_done, start, names)


def delay_distributions(result: Result, start: int, stop: int | None = None) -> list[Entries]:
    """By policy: the histogram of the delays in these slots, in rising order."""
    with result._histogram() as entries:
        return delays.by_policy(result[COUNTS], entries, start, stop)


def _tail(result: Result, start: int, stop: int) -> Floats:
    histograms = delay_distributions(result, start, stop)
    return np.array([delays.percentile([each], result.scenario.slot_length) for each in histograms])


def _figure(measure: Measure, value: float, result: Result) -> float | None:
    if measure.per == "run" and measure.series.name in result._arrays:
        return int(np.nan_to_num(value))
    if measure.per == "request" and measure.unit == "%" and result.slots_done:
        return float(np.nan_to_num(value))  # with no request there is no hit, rather than no figure
    return number_or_none(value)
