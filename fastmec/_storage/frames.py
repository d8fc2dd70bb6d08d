"""The DataFrames that a run was given, kept in its file as Parquet so that it can resume."""

import h5py
import numpy as np

from fastmec._scenario.frames import Frame
from fastmec._scenario.model import Scenario, frames_of, with_frames
from fastmec._storage.hdf5 import add_growing_axis, add_variable


def add_frames(file: h5py.File, scenario: Scenario) -> None:
    for table, frame in frames_of(scenario).items():
        group, data = file.create_group(f"frames/{table}"), np.frombuffer(frame.parquet, np.uint8)
        add_growing_axis(group, "byte")
        group["byte"].resize(len(data), axis=0)
        # One chunk takes no more room than its bytes, and its checksum shows any damage.
        layout = {"chunks": (min(len(data), 2**30),), "fletcher32": True}
        add_variable(group, "parquet", ["byte"], "1", data=data, **layout)


def with_kept_frames(file: h5py.File, scenario: Scenario) -> Scenario:
    kept = {
        table: Frame(frame.sha256, file[f"frames/{table}/parquet"][()].tobytes(), table)
        for table, frame in frames_of(scenario).items()
    }
    return with_frames(scenario, kept)
