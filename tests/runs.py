"""What the tests of whole runs share."""

import subprocess
import sys
import time

import numpy as np

import fastmec
from fastmec._analysis.run_data import ragged_reader
from fastmec._storage.layout import DATASETS, ragged_groups

COMMAND = [sys.executable, "-m", "fastmec"]


def assert_same_rows(result, reference, slots=None):
    """Every dataset is bit for bit the reference's, over the result's slots."""
    slots = result.slots_done if slots is None else slots
    assert result.keys() == reference.keys()
    for name in set(result) - {"inexact_packings"}:
        by_slot = name in DATASETS and DATASETS[name].axes[0] == "slot"
        rows = slice(slots if by_slot else None)
        np.testing.assert_array_equal(result[name][rows], reference[name][rows], err_msg=name)
    for group in ragged_groups(result):
        with ragged_reader(result, group) as ours, ragged_reader(reference, group) as theirs:
            for policy, entries in enumerate(group.counts(result.__getitem__)[:slots].sum(axis=0)):
                np.testing.assert_array_equal(ours(policy, 0, entries), theirs(policy, 0, entries))


def command(*words, **options):
    """The fastmec command in a process of its own, run to its end."""
    return subprocess.run([*COMMAND, *map(str, words)], capture_output=True, text=True, **options)


def wait_for_slots(path, process, more_than=0):
    deadline = time.monotonic() + 240  # a cold machine compiles first
    while time.monotonic() < deadline and process.poll() is None:
        if path.exists() and (done := fastmec.open_result(path).slots_done) > more_than:
            return done
        time.sleep(0.02)
    process.kill()
    raise AssertionError(f"no rows reached {path}: {process.communicate()}")
