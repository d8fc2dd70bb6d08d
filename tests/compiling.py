"""Shares the first compiling out among processes: pytest's workers, or those of `make install`."""

import os
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import fastmec

_SHARED = {"server_sharing": "equal", "delay_weight": 1}
# Each is the policies and settings of a tiny run. Neighbours have few kernels in common.
RUNS = [
    (["none"], {}),
    (["forecast", "static", "clairvoyant"], {"solver": "local"}),
    (["none"], {"solver": "exchange"}),
    (["none"], {"preset": "tang-wong"}),
    (["none"], {"preset": "city"}),
    (["forecast", "static"], {"solver": "local", "backhaul_rate": 1e9, "tasks": 1000}),
    (["lru", "lfu", "fifo", "lmp", "gdsf", "random"], {"solver": "offload-all"}),
    (["none"], {"preset": "city", "solver": "exchange"}),
    (["none"], {"solver": "exact"}),
    (["lru", "lfu", "gdsf"], {"solver": "random", "tasks": 2000, "requests": "zipf"}),
    (["lru"], {"solver": "optimal", "users": 60, "cache_size": "30 GB"}),
    (["lru", "forecast"], {"preset": "city", "solver": "offload-all", "shadowing": 4}),
    (["none"], {"solver": "exact"} | _SHARED),
    (["lru"], {"users": 400, "input_size": 1000}),
    (["forecast", "femto"], {"preset": "city", "solver": "local", "forward_to": 2}),
    (["none"], {"solver": "greedy"}),
]


def compile_some(claims):
    """Play the runs that no other worker has claimed in this folder."""
    for number, (policies, settings) in enumerate(RUNS):
        try:
            (claims / f"claimed-{number}").mkdir()
        except FileExistsError:
            continue
        with warnings.catch_warnings(action="ignore"):
            fastmec.run(fastmec.load_scenario(slots=3, **settings), policies)


if __name__ == "__main__":
    workers = min(os.cpu_count() or 1, 4)
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(workers) as pool:
        list(pool.map(compile_some, [Path(folder)] * workers))
