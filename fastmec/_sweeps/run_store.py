"""The runs that a sweep has so far, in memory and in its file."""

from dataclasses import replace
from pathlib import Path

from fastmec._errors import InputError, argument, warn
from fastmec._scenario import units
from fastmec._scenario.later_keys import LATER_KEYS
from fastmec._storage import files
from fastmec._storage.layout import absent_datasets
from fastmec._storage.revisions import revised_since
from fastmec._storage.sweep_file import find_offsets, read_table, write_runs, write_table
from fastmec._storage.sweep_table import FIELDS, Design, SweepTable, blank_arrays
from fastmec._sweeps.plan import Plan
from fastmec._sweeps.processes import RunOutcome

_HDF5_OVERHEAD_BYTES = 2**16


class RunStore:
    """Continues the file at `path` if it is this study's. The caller holds the file's lock."""

    def __init__(self, plan: Plan, path: Path | None, force: bool) -> None:
        self.path = path
        self._offsets: dict[str, int] = {}
        earlier = _continued(plan, path) if path and path.exists() and not force else None
        design = plan.design
        if path and earlier:
            design = replace(design, seeds=max(design.seeds, earlier.design.seeds, key=len))
            if design == earlier.design and (offsets := find_offsets(path)):
                self.table, self._offsets = earlier, offsets
                return
        if path:
            _check_disk(path, design)
        provenance = earlier.provenance if earlier else plan.provenance
        # A field that earlier runs lack stays out, or its mean would be over fewer seeds.
        lacking = [absent_datasets(job.scenario, positions=False) for job in plan.jobs]
        absent = frozenset.intersection(*lacking)
        fields = [name for name, field in FIELDS.items() if (field.source or name) not in absent]
        arrays = blank_arrays(design, earlier.arrays if earlier else fields)
        self.table = SweepTable(design, plan.scenario, provenance, arrays)
        for name, values in earlier.arrays.items() if earlier else ():
            self.table.arrays[name][:, : values.shape[1]] = values
        if path:
            write_table(path, self.table)
            self._offsets = find_offsets(path) or {}

    def keep(self, ended: list[tuple[tuple[int, int], RunOutcome]]) -> None:
        for run, outcome in ended:
            if outcome.series:
                self.table.record(run, outcome.series, outcome.seconds)
            else:
                self.table.record_failure(run, outcome.cause)
        if self.path:
            write_runs(self.path, self._offsets, self.table, [run for run, _ in ended])


def _continued(plan: Plan, path: Path) -> SweepTable:
    advice = f"pick another name, or replace it with {argument('force', True)}"
    try:
        earlier = read_table(path)
    except InputError as error:
        raise InputError(f"{error}; {advice}") from None
    if difference := _difference(earlier.design, plan.design):
        raise InputError(f"{path} holds a different study ({difference}): {advice}")
    then, now = (each.provenance["versions"]["fastmec"] for each in (earlier, plan))
    if then != now:
        warn(f"{path} was begun by fastmec {then}, and is being continued by {now}")
    methods = (name for job in plan.jobs for name in job.built_in_methods)
    if revised := revised_since(earlier.provenance, methods):
        warn(
            f"{path} was begun with another revision of {', '.join(revised)}. Its earlier runs "
            "are kept as they are, and new ones use this revision; "
            f"{argument('force', True)} does them all again"
        )
    return earlier


def _difference(old: Design, new: Design) -> str | None:
    if [list(axis) for axis in old.axes] != [list(axis) for axis in new.axes]:
        return f"it varies {', '.join(old.units) or 'only the seed'}"
    for old_axis, new_axis in zip(old.axes, new.axes, strict=True):
        for key in old_axis:
            if old_axis[key] != new_axis[key]:
                return f"it has other values of {key}"
    if old.policies != new.policies:
        return f"its policies are {', '.join(old.policies)}"
    # A later key has no mark while it is at its default. Other marks that only one version of
    # fastmec makes cannot be compared.
    comparable = [name for name in old.fingerprints if name in new.fingerprints]
    changed = [
        name
        for name in dict.fromkeys([*comparable, *LATER_KEYS])
        if old.fingerprints.get(name) != new.fingerprints.get(name)
    ]
    if changed:
        return f"changed since: {', '.join(changed[:4])}"
    return None if old.slots == new.slots else "it has other slots"


def _check_disk(path: Path, design: Design) -> None:
    needed, free = design.size_in_bytes + _HDF5_OVERHEAD_BYTES, files.room(files.draft(path))
    if needed > free:
        sizes = [units.format_quantity(float(f"{n:.2g}"), units.BYTES) for n in (needed, free)]
        raise InputError(
            f"{path} needs about {sizes[0]}, but there is room for {sizes[1]}: "
            "free some disk, or use fewer points, seeds, policies or slots"
        )
