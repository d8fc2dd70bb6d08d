"""Opens a result file of either kind."""

import os
from pathlib import Path

from fastmec._results.result import Result, read_run
from fastmec._results.sweep_result import SweepResult
from fastmec._storage import hdf5
from fastmec._storage.sweep_file import read_table


def open_result(path: str | os.PathLike[str]) -> Result | SweepResult:
    """Read a run's or a sweep's file, finished or not. Nothing in a file is ever run as code."""
    path = Path(path).expanduser()
    with hdf5.reading(path) as file:
        is_sweep = hdf5.format_of(file) == "fastmec.sweep"
    return SweepResult(read_table(path), path) if is_sweep else read_run(path)
