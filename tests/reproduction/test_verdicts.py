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


def curve(*levels):
    return np.array([[level] * 3 for level in levels], float)


def test_a_broken_trend_shows_the_step_that_breaks_it():
    finding = trend({"good": curve(9, 6, 3), "bad": curve(9, 2, 3)}, ["a", "b", "c"], rising=False)
    assert (finding.verdict, finding.mean) == (FAILS, 50)
    assert finding.note == "rise in bad's energy from b to c"


def test_a_trend_that_is_not_broken_shows_its_weakest_curve():
    curves = {"steep": curve(10, 2), "gentle": curve(10, 9)}
    finding = trend(curves, ["a", "b"], rising=False)
    assert (finding.verdict, finding.mean) == (HOLDS, -10)
    noisy = np.array([[10, 10, 10], [1, 5, 12]], float)
    finding = trend(curves | {"noisy": noisy}, ["a", "b"], rising=False)
    assert (finding.verdict, finding.mean) == (UNDECIDED, -40)
