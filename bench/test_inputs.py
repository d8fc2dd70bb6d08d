"""Loading a long trace, against Polars merely parsing it, and a folder against one file."""

import subprocess
import sys
from functools import partial

import numpy as np
import polars as pl
import pytest

from fastmec import load_scenario
from fastmec._inputs.load import load_inputs

# VmHWM, unlike ru_maxrss, does not start from the parent's peak.
PEAK_BYTES = """
import re, sys
import fastmec, fastmec._inputs.join
from fastmec._inputs.load import load_inputs
peak = lambda: 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
before = peak()
load_inputs(fastmec.load_scenario(trace={"file": sys.argv[1], "window": "5 min"}))
print(peak() - before)
"""


def write_trace(path, rows, times="ISO dates"):
    """A month of requests by 100,000 users for 1,000 tasks, in no order."""
    rng = np.random.default_rng(0)
    seconds = pl.Series(1_700_000_000 + rng.integers(0, 30 * 86400, rows))
    pl.select(
        timestamp=pl.from_epoch(seconds) if times == "ISO dates" else seconds,
        user=pl.format("user-{}", pl.Series(rng.integers(0, 100_000, rows))),
        app=pl.format("app-{}", pl.Series(rng.integers(0, 1000, rows))),
    ).write_csv(path, datetime_format="%Y-%m-%d %H:%M:%S")
    return path


@pytest.mark.parametrize("times", ["ISO dates", "epoch seconds"])
def test_ten_million_rows_load_in_seconds(times, tmp_path, small, race, report):
    rows = 10_000 if small else 10_000_000
    path = write_trace(tmp_path / "trace.csv", rows, times)
    scenario = load_scenario(trace={"file": path, "window": "5 min"})
    counts = {}
    ours, parsing = race(
        lambda: counts.update(load_inputs(scenario).counts),
        lambda: pl.read_csv(path, try_parse_dates=True),
        rounds=1,
    )
    path.unlink()
    assert counts["requests"] + counts["repeated"] == rows
    report(f"trace of 1e7 rows, {times}: seconds to load", ours)
    report(f"trace of 1e7 rows, {times}: times as long as Polars' bare read_csv", ours / parsing)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_memory_is_proportional_to_the_rows(tmp_path, small, report):
    for power in (4,) if small else (6, 7):
        path = write_trace(tmp_path / "trace.csv", 10**power)
        peak = int(subprocess.check_output([sys.executable, "-c", PEAK_BYTES, path]))
        path.unlink()
        assert peak > 0
        report(f"trace of 1e{power} rows: peak bytes a row", peak / 10**power)


@pytest.mark.parametrize("rows", [2, 1000])
def test_a_folder_loads_nearly_as_fast_as_one_file(rows, tmp_path, small, race, report):
    cabs, lines = 10 if small else 400, [f"{10 * n},{10 + n},10" for n in range(rows)]
    (folder := tmp_path / "cabs").mkdir()
    for cab in range(cabs):
        (folder / f"{cab}.csv").write_text("\n".join(["time,x,y", *lines]))
    every = (f"{cab},{line}" for cab in range(cabs) for line in lines)
    (file := tmp_path / "cabs.csv").write_text("\n".join(["user,time,x,y", *every]))
    apart, joined = (partial(load_inputs, load_scenario(movement=each)) for each in (folder, file))
    np.testing.assert_array_equal(apart().movement.x, joined().movement.x)
    seconds = race(apart, joined)
    report(f"400 movement files of {rows} rows: times as long as one file", seconds[0] / seconds[1])
