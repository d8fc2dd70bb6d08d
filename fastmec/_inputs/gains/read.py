"""Opens a file of gains, checks every value once, and matches its columns with the users."""

import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from fastmec._errors import InputError, warn
from fastmec._inputs.attributes import Attributes
from fastmec._inputs.gains.arrays import open_array
from fastmec._inputs.gains.source import GainArray, Gains, as_ratios
from fastmec._inputs.gains.table import read_gain_table
from fastmec._kernels.support.arrays import Floats, Int64s
from fastmec._scenario.gain_table import GainSettings
from fastmec._tables.names import ASSIGNED
from fastmec._tables.source import check_memory
from fastmec._tables.table import Report

_VALUES_AT_ONCE = 2**21
_MOST_USUAL_GAIN = 0.1  # a loss of 10 dB


def read_gains(
    settings: GainSettings, users: Attributes | None, report: Report
) -> tuple[Gains, Attributes]:
    """The gains, and the users: those of the other files, if any."""
    path, names, unit = settings.file, None, None
    assert path is not None
    if isinstance(path, Path) and (array := open_array(path, settings.dataset)):
        with open(path, "rb") as file:
            report.hashes["gains"] = hashlib.file_digest(file, "sha256").hexdigest()
    else:
        array, names, unit = read_gain_table(settings, report)
    if settings.rows == "users":
        array = replace(array, shape=array.shape[::-1], transposed=not array.transposed)
    slots, width = array.shape
    check_memory(path, 8 * width)  # an HDF5 file may be tiny, whatever its array's shape
    if settings.rows is None and names is None and slots < width:
        warn(
            f"{path.name}: read as {slots:,} slots of {width:,} users; "
            'set gains.rows to "slots" if that is right, or else to "users"'
        )
    users = users or Attributes(width, names, {})
    columns = _columns(array, names, users)
    unit = settings.unit or unit or "ratio"
    mean, best = _survey(array, unit, columns, settings, report)
    if np.median(mean) > _MOST_USUAL_GAIN and settings.unit is None:
        warn(
            f"{path.name}: a typical gain is {np.median(mean):.3g}, yet gains must include the "
            'path loss; if these are losses in dB, set gains.unit = "loss"'
        )
    low, high = 10 * np.log10([mean.min(), mean.max()])
    source = f", from {array.dataset!r}" if array.dataset else ""
    report.notes.append(
        f"{path.name}: gains of {len(columns):,} users in {slots:,} slots{source}; "
        f"the users' means are {low:.0f} to {high:.0f} dB"
    )
    return Gains(array, unit, columns, mean, best), users


def _columns(array: GainArray, names: pl.Series | None, users: Attributes) -> Int64s:
    """By name if both have names, else in order."""
    (slots, width), wanted = array.shape, users.names
    if names is not None and wanted is not None and wanted.name != ASSIGNED:
        if names.is_duplicated().any():
            raise InputError(f"{array.path} has a user twice; give each a name of its own")
        if len(lacking := wanted.filter(~wanted.is_in(names.implode()))):
            raise InputError(
                f"{array.path} lacks {len(lacking):,} of the {len(wanted):,} users, such as "
                f"{lacking[0]!r:.60}; its own are named like {names[0]!r:.60}: name them alike"
            )
        return wanted.replace_strict(names, np.arange(width), return_dtype=pl.Int64).to_numpy()
    remedy = 'set gains.rows = "users", if its rows are' if slots == users.size else ""
    found = f"has gains of {width:,} users, and the other files have {users.size:,}"
    if width < users.size:
        raise InputError(f"{array.path} {found}; {remedy or 'give it a column for each'}")
    if width > users.size:
        warn(f"{array.path.name}: {found}, who take its first columns; {remedy}".rstrip("; "))
    return np.arange(users.size)


def _survey(
    array: GainArray, unit: str, columns: Int64s, settings: GainSettings, report: Report
) -> tuple[Floats, Floats]:
    """Each user's mean and best gain."""
    total, best, known = np.zeros((3, len(columns)))
    rows, first_bad = max(1, _VALUES_AT_ONCE // array.shape[1]), ""
    for first in range(0, array.shape[0], rows):
        written = array.read(first, rows)[:, columns]
        gains = as_ratios(written, unit)
        if (bad := np.isnan(gains)).any() and not first_bad:
            row, user = np.argwhere(bad)[0]
            first_bad = f"slot {first + row:,}, user {user:,}: {written[row, user]} is no gain"
            if unit == "ratio" and 2 * np.sum(written.real < 0) > written.size:
                raise InputError(f'{array.path}, {first_bad}; for dB, set gains.unit = "dB"')
            if settings.on_bad != "skip":
                remedy = 'gains.on_bad = "skip" would give the user\'s mean in its place'
                raise InputError(f"{array.path}, {first_bad}; {remedy}")
        gains[bad] = 0
        total, known = total + gains.sum(axis=0), known + np.sum(~bad, axis=0)
        best = np.maximum(best, gains.max(axis=0))
    if not known.all():
        raise InputError(f"{array.path}: user {known.argmin():,} has no gain; give it one")
    if skipped := int(array.shape[0] * len(columns) - known.sum()):
        report.check_skipped(settings, skipped, array.shape[0] * len(columns), first_bad)
        report.counts["gains_filled"] = skipped
        warn(f"{array.path.name}: a user's mean replaces {skipped:,} gains, first {first_bad}")
    return total / known, best
