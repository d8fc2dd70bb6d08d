"""From paired samples to a verdict on a claim. Intervals are 95%, each taken by itself."""

from collections.abc import Mapping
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
    note: str = ""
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


def within(cases: Mapping[str, Floats], least: float = -np.inf, most: float = np.inf) -> Finding:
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
        note += f"; all {len(cases)} cases: {mean.min():z.1f}% to {mean.max():z.1f}%"
    return Finding(verdict, mean[worst], low[worst], high[worst], note)


def trend(curves: Mapping[str, Floats], places: list[str], rising: bool) -> Finding:
    """Holds if each curve (place, seed) ends clearly the stated way and no step clearly goes back.

    The figure is the first curve's change from its first place to its last.
    """
    sign = 1 if rising else -1
    overall = {name: change(curve[0], curve[-1]) for name, curve in curves.items()}
    steps = {
        f"{name} from {places[i]} to {places[i + 1]}": change(curve[i], curve[i + 1])
        for name, curve in curves.items()
        for i in range(len(places) - 1)
    }
    span = f"from {places[0]} to {places[-1]}"
    verdict, note = HOLDS, f"change {span}"
    spans = {f"{name} {span}": samples for name, samples in overall.items()}
    for name, samples in sorted((steps | spans).items(), key=lambda case: sign * case[1].mean()):
        mean, low, high = interval(samples)
        against = Finding(FAILS, float(mean), float(low), float(high))
        if (high < 0) if rising else (low > 0):
            verdict, note = FAILS, f"{note}; but {name} changes by {against.figure}"
            break
    else:
        unclear = [n for n, s in overall.items() if within({n: sign * s}, 0).verdict != HOLDS]
        if unclear:
            verdict, note = UNDECIDED, f"{note}; unclear for {', '.join(unclear)}"
    mean, low, high = interval(next(iter(overall.values())))
    return Finding(verdict, float(mean), float(low), float(high), note)


def change(before: Floats, after: Floats) -> Floats:
    """In per cent."""
    return 100 * ratio(after - before, before)
