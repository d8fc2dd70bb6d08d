"""The sweep file.

It is created whole, with every run's place laid out and blank. A finished run then overwrites
its own bytes, and last of all its one byte of `status`. HDF5's structure never changes, so any
program can read the file at any moment, and neither a kill nor a full disk can break it.
"""

import io
import json
import os
from dataclasses import asdict
from pathlib import Path

import h5py
import numpy as np

from fastmec._errors import InputError
from fastmec._storage import files, hdf5
from fastmec._storage.sweep_table import DONE, FAILED, FIELDS, Design, SweepTable, coordinates

FORMAT = "fastmec.sweep"
VERSION = 1


def read_table(path: Path) -> SweepTable:
    with hdf5.reading(path) as file:
        hdf5.check_format(file, FORMAT, VERSION)
        try:
            design = Design(**json.loads(file.attrs["study"]))
            runs = (design.points, len(design.seeds))
            # `status` is read first: a run that it calls done was whole before the rest is read.
            arrays = {
                name: file[name][...].reshape(runs + design.run_shape(name))
                for name in _fields(file)
            }
            scenario, provenance = (json.loads(file.attrs[n]) for n in ("scenario", "provenance"))
        except (TypeError, ValueError) as error:
            raise InputError(f"{path} is damaged: {error}") from None
    table = SweepTable(design, scenario, provenance, arrays)
    failed = arrays["status"] == FAILED
    causes = arrays["error"][failed]
    table.clear(arrays["status"] != DONE)  # a kill may have left half a run
    arrays["status"][failed], arrays["error"][failed] = FAILED, causes
    return table


def write_table(path: Path, table: SweepTable) -> None:
    """Replace `path` in one step. The caller holds `files.exclusive(path)`."""
    image = io.BytesIO()  # HDF5 copes badly with a write that fails
    with h5py.File(image, "w") as file:
        _fill(file, table)
    with files.writing(path):
        files.draft(path).write_bytes(image.getbuffer())
        files.publish(path)


def find_offsets(path: Path) -> dict[str, int] | None:
    """Where each field starts in the file, or None if another tool has repacked it."""
    with hdf5.reading(path) as file:
        offsets = {name: file[name].id.get_offset() for name in _fields(file)}
        as_written = all(file[name].dtype == FIELDS[name].dtype for name in offsets)
    return offsets if as_written and None not in offsets.values() else None


def write_runs(
    path: Path, offsets: dict[str, int], table: SweepTable, runs: list[tuple[int, int]]
) -> None:
    """Copy these runs from the table to their places in the file."""
    seeds = len(table.design.seeds)

    def write() -> None:
        with path.open("r+b") as file:
            for names in [name for name in offsets if name != "status"], ["status"]:
                for point, seed in runs:
                    for name in names:
                        data = table.arrays[name][point, seed : seed + 1].tobytes()
                        file.seek(offsets[name] + (point * seeds + seed) * len(data))
                        file.write(data)
                file.flush()
                os.fsync(file.fileno())

    with files.writing(path):
        files.patiently(write)  # on Windows, another program's read lock bars writing


def _fields(file: h5py.File) -> list[str]:
    return [name for name, field in FIELDS.items() if name in file or not field.later]


def _fill(file: h5py.File, table: SweepTable) -> None:
    design = table.design
    file.attrs["format"] = FORMAT
    file.attrs["format_version"] = VERSION
    file.attrs["study"] = json.dumps(asdict(design))
    file.attrs["scenario"] = json.dumps(table.scenario)
    file.attrs["provenance"] = json.dumps(table.provenance)
    companions = []
    for name, (axis, labels, units) in coordinates(design, table.arrays).items():
        if name == axis:
            hdf5.add_axis(file, name, labels, units)
        else:
            data = labels.astype(h5py.string_dtype()) if labels.dtype.kind == "U" else labels
            hdf5.add_variable(file, name, [axis], units, data=data)
            companions.append(name)
    for name, values in table.arrays.items():
        field, data = FIELDS[name], values.reshape(*design.shape, -1, *design.run_shape(name))
        axes = [*design.dimensions, "seed", *field.axes]
        variable = hdf5.add_variable(file, name, axes, table.units(name), data=data)
        if companions:
            variable.attrs["coordinates"] = " ".join(companions)
        if field.blank == -1:
            variable.attrs["_FillValue"] = np.array(-1, field.dtype)
    file["status"].attrs["flag_values"] = np.arange(3, dtype="i1")
    file["status"].attrs["flag_meanings"] = "missing done failed"
