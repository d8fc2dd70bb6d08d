"""The same scenario and seed give the releases' figures, or better ones from our own methods."""

import pytest

from tests.release.releases import CASES, COMPARISONS, RUNS, SWEEPS

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")


def test_no_stored_case_is_dropped(released):
    assert sorted(released) == sorted([*CASES, *COMPARISONS, *RUNS, *SWEEPS])


@pytest.mark.parametrize("case", CASES)
def test_the_figures_are_the_released_ones(case, released, assert_same):
    figures = CASES[case]()
    for name, then in released[case].items():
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
