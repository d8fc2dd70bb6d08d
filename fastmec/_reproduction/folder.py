"""The reproduction's folder, which an earlier fastmec with other studies may have begun."""

import itertools
import logging
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fastmec._errors import InputError
from fastmec._scenario.model import build
from fastmec._storage import files
from fastmec._storage.sweep_file import read_table
from fastmec._storage.sweep_table import FIELDS, SweepTable
from fastmec._sweeps.study import Study

# The first release wrote these, and this one does not.
_RETIRED_STUDIES = ("solvers", "crowded-cell", "growing-cell")
_RETIRED_PRODUCTS = ("8-large-cells.png", "8-large-cells.pdf")

_say = logging.getLogger("fastmec").info


@dataclass(frozen=True)
class Folder:
    path: Path
    preview: bool

    def sweep(self, study: str) -> Path:
        return self.path / (f"{study}-preview.h5" if self.preview else f"{study}.h5")

    def added_sweep(self, study: str) -> Path:
        return self.sweep(f"{study}-added")

    def split(self, name: str, study: Study) -> dict[Path, Study]:
        """By file. Policies that the stored sweep lacks run in a second one, on the same seeds."""
        path, wanted = self.sweep(name), list(study.policies or ())
        try:
            table = read_table(path)
        except InputError:  # There is no file yet, or continuing it will say what is wrong.
            return {path: study}
        if build(table.scenario).device_cpu != study.scenario({}).device_cpu:
            _say(f"{path.name} has slower phones, and is kept; {name} runs in a second file")
            return {self.sweep(f"{name}-faster-phones"): study}
        stored = table.design.policies
        if not {*stored} < {*wanted}:
            return {path: study}
        lacking = [policy for policy in wanted if policy not in stored]
        added = self.added_sweep(name)
        if not added.exists():
            _say(f"{path.name} is kept and continued; {added.name} adds {', '.join(lacking)}")
        return {
            path: replace(study, policies=stored),
            added: replace(study, policies=lacking, baseline=None),
        }

    def prepare(self, studies: Iterable[str], products: Iterable[str], force: bool) -> None:
        """A report and figures are replaced only where an earlier reproduction put them."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {self.path}: {error.strerror}") from None
        if not self._stored([*studies, *_RETIRED_STUDIES]):
            for name in products:
                files.refuse_overwrite(self.path / name, force)

    def discard(self, study: str) -> None:
        for path in self.sweep(study), self.added_sweep(study):
            with files.exclusive(path):
                files.remove(path)

    def keep_earlier_report(self, products: list[str]) -> None:
        """Moves a report of retired studies aside, since it could not be made again.

        `products` are in the order of writing, and the first release did not write the first.
        """
        retired = self._stored(_RETIRED_STUDIES)
        if not retired or (self.path / products[0]).exists():
            return
        _say(f"No longer used, and left as they are: {', '.join(p.name for p in retired)}")
        names = [name for name in (*products, *_RETIRED_PRODUCTS) if (self.path / name).exists()]
        if not names:
            return
        numbered = (self.path / f"earlier-{number}" for number in itertools.count(2))
        aside = next(
            p for p in itertools.chain([self.path / "earlier"], numbered) if not p.exists()
        )
        try:
            aside.mkdir()
            for name in names:
                (self.path / name).rename(aside / name)
        except OSError as error:
            raise files.write_failure(aside, error) from None
        _say(f"The earlier report and its figures are now in {aside}")

    def _stored(self, studies: Iterable[str]) -> list[Path]:
        both = Folder(self.path, preview=False), Folder(self.path, preview=True)
        return [path for name in studies for each in both if (path := each.sweep(name)).exists()]


def joined(tables: list[SweepTable], study: Study) -> SweepTable:
    """One table from those of `split`, with the fields that all of them have."""
    first, policies = tables[0], list(study.policies or ())
    if len(tables) == 1:
        return first
    stored = [policy for table in tables for policy in table.design.policies]
    order = [stored.index(policy) for policy in policies]
    arrays = {}
    for name, values in first.arrays.items():
        if "policy" not in FIELDS[name].axes:
            arrays[name] = values
        elif all(name in table.arrays for table in tables):
            arrays[name] = np.concatenate([t.arrays[name] for t in tables], -1).take(order, -1)
    arrays["wall_time"] = np.sum([table.arrays["wall_time"] for table in tables], axis=0)
    return replace(first, design=replace(first.design, policies=policies), arrays=arrays)
