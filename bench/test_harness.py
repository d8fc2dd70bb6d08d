"""The benchmarks' own tools. Nothing here is a measurement."""

from pathlib import Path

import numpy as np
import pytest

from bench import compare, revisions
from bench.workloads import WORKLOADS

pytest_plugins = ["pytester"]


@pytest.mark.parametrize(
    ("call", "outcome"),
    [
        ("require('saving', 27, at_least=28)", "failed"),
        ("require('gap', 0.6, at_most=0.5)", "failed"),
        ("require('gap', float('nan'), at_most=0.5)", "failed"),
        ("require('gap', 0.4, at_most=0.5)", "passed"),
        ("report('times faster', 1, at_least=3)", "passed"),
    ],
)
def test_only_a_missed_quality_target_fails(call, outcome, pytester):
    pytester.makeconftest(Path(__file__).with_name("conftest.py").read_text())
    pytester.makepyfile(f"def test(require, report): {call}; report('the next figure', 1)")
    ended = pytester.runpytest("-p", "no:benchmark")
    ended.assert_outcomes(**{outcome: 1})
    ended.stdout.fnmatch_lines(["the next figure *"])


def test_every_workload_runs():
    with compare.timer(revisions.ROOT, small=True) as seconds:
        assert all(seconds(name) > 0 for name in WORKLOADS)


def test_a_ratio_is_judged_by_its_noise():
    news = [[1.19, 1.2, 1.21], [0.49, 0.5, 0.51], [0.9, 1.2, 1.5]]
    times = np.stack([np.ones((3, 3)), news], axis=-1)
    _, slower, faster, noisy = compare.table("old", "abc", times)
    assert slower.endswith("1.200  1.175-1.225  SLOWER")
    assert faster.endswith("faster")
    assert noisy.endswith("within noise")
