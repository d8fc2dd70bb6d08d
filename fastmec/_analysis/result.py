"""A run's figures, from memory or from its file."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

from fastmec._analysis.intervals import measured, number_or_none, ratio, saving
from fastmec._errors import InputError, unknown
from fastmec._policies.registry import REFERENCES
from fastmec._scenario.model import Scenario
from fastmec._storage import hdf5
from fastmec._storage.checkpoint import State, part_of, read_checkpoint
from fastmec._storage.layout import DATASETS, LABELLED_AXES, Header
from fastmec._storage.measures import BY_POLICY
from fastmec._storage.run_reader import read_header, read_rows, slots_done

if TYPE_CHECKING:
    import xarray


class Result:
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
        return sorted({*self._arrays, *self._header.slot_datasets})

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
        if name in DATASETS and DATASETS[name].record != "totals":
            raise KeyError(f"{name} is kept only with record={DATASETS[name].record!r}")
        raise KeyError(str(unknown("dataset", str(name), self.keys())))

    def summary(self, from_slot: int = 0) -> dict[str, dict[str, Any]]:
        """By policy, over the slots from `from_slot`. A figure with nothing to go on is None.

        `saving` is the share of the energy of `none` saved, and `late` is a count of tasks.
        """
        if not isinstance(from_slot, int | np.integer) or not 0 <= from_slot < max(
            self.slots_done, 1
        ):
            raise InputError(f"from_slot is {from_slot!r}, but {self.slots_done:,} slots are done")
        series = [name for name in BY_POLICY if name in self]
        totals = {name: self[name][from_slot:].sum(axis=0, dtype=float) for name in series}
        slots = self.slots_done - from_slot
        # With no request there is no hit, rather than no figure, unless there is no slot.
        requests = max(self["active"][from_slot:].sum(), 1) if slots else 0
        uncached = totals["energy"][self.policies.index("none")] if "none" in self.policies else 0
        means = measured(totals, slots, requests) | {
            "saving": saving(totals["energy"], uncached),
            "mean_fetched_bytes": ratio(totals["fetched_bytes"], slots),
        }
        return {
            name: {key: number_or_none(values[index]) for key, values in means.items()}
            | {"late": int(totals["late"][index]), "reference": name in REFERENCES}
            for index, name in enumerate(self.policies)
        }

    def to_xarray(self) -> "xarray.Dataset":
        """Every recorded dataset, in memory, with its axes and units."""
        import xarray

        return xarray.Dataset(
            {
                name: (DATASETS[name].axes, self[name], {"units": DATASETS[name].units})
                for name in self
                if name in DATASETS
            },
            coords={axis: self[axis] for axis in LABELLED_AXES if axis in self},
            attrs={"scenario": self.scenario.model_dump_json(), "slots_done": self.slots_done},
        )

    def policy_state(self, name: str) -> State:
        """What the policy's `get_state` gave at the run's last checkpoint."""
        if name not in self.policies:
            raise unknown("policy", name, self.policies)
        state = self._state
        if state is None:
            with self._reopened() as file:
                state = read_checkpoint(file)
        run = part_of(state, str(self.policies.index(name)))
        if not run:
            raise InputError(f"this run has no saved state of policy {name!r}")
        return part_of(run, "policy")

    def __repr__(self) -> str:
        slots = f"{self.slots_done:,} of {self.scenario.slots:,} slots"
        return f"<Result of {', '.join(self.policies)}: {slots}>"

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
        return Result(header, arrays | {"inexact_packings": file["inexact_packings"][()]}, path)


def cautions(result: Result) -> list[str]:
    """One line for each sign that a run was not a normal one."""
    signs = {
        "tasks finished after their slot": result["late"].sum(axis=0),
        "games were cut off before an equilibrium": (result["converged"] == 0).sum(axis=0),
        "knapsacks ran out of knapsack_budget, and may not be optimal": result["inexact_packings"],
    }
    return [
        f"{sign}: "
        + ", ".join(
            f"{n:,} under {name}" for name, n in zip(result.policies, counts, strict=True) if n
        )
        for sign, counts in signs.items()
        if counts.any()
    ]
