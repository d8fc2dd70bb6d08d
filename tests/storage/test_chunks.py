import math

import h5py
import numpy as np

import fastmec


def test_a_large_citys_rows_are_stored_in_large_chunks(tmp_path):
    """HDF5 takes kilobytes of memory for each chunk of a write."""
    scenario = fastmec.load_scenario("city", users=4000, cells=1500, slots=2)
    stored = fastmec.run(scenario, ["lru"], tmp_path / "run.h5", record="users")
    in_memory = fastmec.run(scenario, ["lru"], record="users")
    with h5py.File(tmp_path / "run.h5") as file:
        for name in "heard_site", "heard_gain", "cache":
            assert 2**15 <= math.prod(file[name].chunks) * file[name].dtype.itemsize <= 2**18
            assert np.array_equal(stored[name], in_memory[name])
