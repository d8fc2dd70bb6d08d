"""From paired samples to a verdict on a claim. Intervals are 95%, each taken by itself."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastmec._analysis.intervals import interval, ratio
from fastmec._kernels.support.arrays import Floats

HOLDS, FAILS, UNDECIDED = "holds", "does not hold", "undecided"


class Finding(NamedTuple):
    verdict: str
    mean: float
    low: float
    high: float
    note: str = ""  # what the figure is of, in words that follow it
    unit: str = "%"

    @property
    def figure(self) -> str:
        if np.isnan(self.mean):
            return "no figure"
        text = f"{self.mean:z.1f}{self.unit}"
        if np.isnan(self.low):
            return f"{text} (one seed, no interval)"
        # Which side of zero an end lies on may be the verdict.
        low, high = (
            f"{x:.1g}" if 0 < abs(x) < 0.05 else f"{x:z.1f}" for x in (self.low, self.high)
        )
        return f"{text} ({low} to {high})"


def within(
    cases: Mapping[str, Floats], least: float = -np.inf, most: float = np.inf, unit: str = "%"
) -> Finding:
    """Holds if every case's interval is strictly between the bounds; fails if any is beyond them.

    The figure is that of the worst case. Each case has one sample a seed.
    """
    mean, low, high = interval(np.array(list(cases.values())))
    beyond = (high <= least) | (low >= most)
    inside = (low > least) & (high < most)
    verdict = FAILS if beyond.any() else HOLDS if inside.all() else UNDECIDED
    worst = np.lexsort((np.minimum(mean - least, most - mean), inside, ~beyond))[0]
    note = list(cases)[worst]
    if len(cases) > 1:
        span = f"{mean.min():z.1f} to {mean.max():z.1f}{unit}"
        note += f"; the worst of {len(cases)} cases, which span {span}"
    return Finding(verdict, mean[worst], low[worst], high[worst], note, unit)


def trend(curves: Mapping[str, Floats], labels: list[str], rising: bool) -> Finding:
    """Holds if each curve (value, seed) ends clearly the stated way and no step clearly goes back.

    The figure is the change in energy that decides: the largest against the trend, in the first
    curve that has one, or else the least clear from the first value to the last.
    """
    sign, last = 1 if rising else -1, len(labels) - 1

    def changes(name: str, spans: list[tuple[int, int]]) -> list[Finding]:
        found = []
        for start, end in spans:
            samples = change(curves[name][start], curves[name][end])
            mean, low, high = map(float, interval(samples))
            way = "rise" if mean > 0 else "change"
            note = f"{way} in {name}'s energy from {labels[start]} to {labels[end]}"
            found.append(Finding(within({"": sign * samples}, 0).verdict, mean, low, high, note))
        return found

    for name in curves:
        spans = changes(name, [*pairwise(range(len(labels))), (0, last)])
        if back := [each for each in spans if (each.high < 0 if rising else each.low > 0)]:
            return min(back, key=lambda each: sign * each.mean)
    overall = [each for name in curves for each in changes(name, [(0, last)])]
    weakest = min(overall, key=lambda each: (each.verdict == HOLDS, sign * each.mean))
    return weakest if weakest.verdict == HOLDS else weakest._replace(verdict=UNDECIDED)


def change(before: Floats, after: Floats) -> Floats:
    """In per cent."""
    return 100 * ratio(after - before, before)
