"""The same scenario and seed give the releases' figures, or better ones from our own methods."""

import numpy as np
import pytest

from tests.release.releases import CASES, COMPARISONS, RUNS, SWEEPS

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")


def _in_order(histogram, entries_by_slot):
    """The format gives a slot's bins no order."""
    slots = np.repeat(np.arange(len(entries_by_slot)), entries_by_slot)
    order = np.lexsort((histogram["seconds"], slots))
    return {name: histogram[name][order] for name in ("seconds", "requests")}


def test_no_stored_case_is_dropped(released):
    assert sorted(released) == sorted([*CASES, *COMPARISONS, *RUNS, *SWEEPS])


@pytest.mark.parametrize("case", CASES)
def test_the_figures_are_the_released_ones(case, released, assert_same):
    figures, pinned = CASES[case](), released[case]
    if case.startswith("histogram"):
        figures, pinned = (_in_order(each, figures["delay_bins"]) for each in (figures, pinned))
    for name, then in pinned.items():
        assert_same(figures[name], then, name)


@pytest.mark.parametrize(
    "case",
    [pytest.param(name, marks=[pytest.mark.slow] * c.slow) for name, c in COMPARISONS.items()],
)
def test_our_methods_are_no_worse_than_released(case, released):
    comparison = COMPARISONS[case]
    rises = comparison.worsening(released[case]["means"])
    by_policy = dict(zip(comparison.policies, rises, strict=True))
    assert all(rises <= comparison.margin), by_policy
