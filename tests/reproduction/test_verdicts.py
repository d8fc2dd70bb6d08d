import numpy as np
import pytest

from fastmec._reproduction.verdicts import FAILS, HOLDS, UNDECIDED, trend, within

NOISE = np.array([-1.0, -0.5, 0, 0.5, 1])  # its 95% interval is 0.98 either way


@pytest.mark.parametrize(
    ("means", "verdict", "shown"),
    [
        ([14, 20], HOLDS, 14),
        ([20, 12.5], UNDECIDED, 12.5),
        ([11.5], UNDECIDED, 11.5),
        ([20, 12.5, 10], FAILS, 10),
    ],
)
def test_a_claim_holds_in_every_case_or_fails_in_any(means, verdict, shown):
    finding = within({f"case {mean}": mean + NOISE for mean in means}, least=12)
    assert (finding.verdict, finding.mean) == (verdict, shown)
    assert f"case {shown}" in finding.note


def test_equality_needs_a_narrow_interval_and_fails_on_either_side():
    samples = 0 * NOISE, 3 * NOISE, 5 + NOISE, -5 + NOISE
    verdicts = [within({"": each}, -1, 1).verdict for each in samples]
    assert verdicts == [HOLDS, UNDECIDED, FAILS, FAILS]


def test_one_seed_decides_nothing():
    finding = within({"": np.array([50.0])}, least=12)
    assert (finding.verdict, finding.figure) == (UNDECIDED, "50.0% (one seed, no interval)")
    assert trend({"p": np.array([[1.0], [2.0]])}, ["a", "b"], True).verdict == UNDECIDED


@pytest.mark.parametrize(
    ("levels", "rising", "verdict"),
    [
        ([100, 80, 60], False, HOLDS),
        ([100, 60, 60], False, HOLDS),
        ([100, 80, 60], True, FAILS),
        ([100, 40, 60], False, FAILS),
        ([100, 100, 100], True, UNDECIDED),
    ],
)
def test_trends(levels, rising, verdict):
    curve = np.array([level + np.roll(NOISE, step) for step, level in enumerate(levels)])
    assert trend({"p": curve}, ["a", "b", "c"], rising).verdict == verdict


def test_a_trend_names_the_scheme_and_step_that_break_it():
    good, bad = (np.array([[x] * 3 for x in levels], float) for levels in ([9, 6, 3], [9, 2, 3]))
    finding = trend({"good": good, "bad": bad}, ["a", "b", "c"], rising=False)
    assert finding.verdict == FAILS
    assert "bad from b to c changes by 50.0%" in finding.note
