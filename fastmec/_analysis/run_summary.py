"""A run's measures over a span of its slots."""

from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise
from typing import Any

import numpy as np

from fastmec._analysis import delays
from fastmec._analysis.cells import fullest_servers
from fastmec._analysis.intervals import number_or_none, saving
from fastmec._analysis.means import measured, missing_series, stored_name
from fastmec._analysis.run_data import RunData, check_first_slot, histogram_reader
from fastmec._errors import InputError, warn
from fastmec._kernels.support.arrays import Floats
from fastmec._policies.registry import REFERENCES
from fastmec._storage.histogram import COUNTS, Entries
from fastmec._storage.measures import MEASURES, Measure
from fastmec._storage.sweep_table import FULLEST, QUANTILES, SERIES, TAILS

_ENTRIES_A_PIECE = 2**20


def run_rows(run: RunData, from_slot: int) -> list[dict[str, Any]]:
    """The summary, with a row for each policy."""
    check_first_slot(run, from_slot)
    means = means_over(run, from_slot, run.slots_done, MEASURES.values())
    return [
        {"policy": name}
        | {m.key: _figure(m, means[m.key][index], run) for m in MEASURES.values()}
        | {"reference": name in REFERENCES}
        for index, name in enumerate(run.policies)
    ]


def means_over(
    run: RunData, start: int, stop: int, measures: Collection[Measure]
) -> dict[str, Floats]:
    """These measures by policy, over the slots from `start` to `stop`. Savings are on `none`."""
    series = {name: run[name][start:stop] for name in set(run).intersection(SERIES)}
    slot_length = run.scenario.slot_length
    means = measured(measures, series, slot_length)
    for each in measures:
        if each.per == "baseline":
            spent = series[stored_name(each, series)].sum(axis=0)
            spent = means[each.key] if run.scenario.queues else spent
            uncached = spent[run.policies.index("none")] if "none" in run.policies else 0
            means[each.key] = saving(spent, uncached)
    if COUNTS in run and (tails := [each for each in measures if each.per == "tail"]):
        try:
            histograms = delay_distributions(run, start, stop)
        except InputError as error:  # The file is gone, but the other figures are in memory.
            warn(f"{' and '.join(each.key for each in tails)}: left out, since {error}")
            return means
        for each in tails:
            found = [delays.percentile(h, slot_length, each.percentile) for h in histograms]
            means[each.key] = np.array(found)
    return means


def sweep_series(run: RunData) -> dict[str, np.ndarray]:
    """What a sweep keeps of a run."""
    by_policy, slot_length = defaultdict(list), run.scenario.slot_length
    with histogram_reader(run) as read:
        for policy, counts in enumerate(run[COUNTS].T):
            entries = read(policy, 0, counts.sum())
            for percent, name in TAILS.items():
                tail = delays.percentile_from_each_slot(counts, entries, slot_length, percent)
                by_policy[name].append(tail)
            by_policy[QUANTILES].append(delays.quantiles_from_each_part(counts, entries))
    series = {name: run[name] for name in SERIES if name in run}
    if run.scenario.queues:
        series[FULLEST] = fullest_servers(run)
    return series | {name: np.stack(each, axis=1) for name, each in by_policy.items()}


def delay_distributions(run: RunData, start: int, stop: int | None = None) -> list[Entries]:
    """By policy: the histogram of the delays in these slots, in rising order."""
    firsts, lasts = run[COUNTS][:start].sum(axis=0), run[COUNTS][:stop].sum(axis=0)
    found = []
    with histogram_reader(run) as entries:
        for policy, (first, last) in enumerate(zip(firsts, lasts, strict=True)):
            pieces = pairwise([*range(first, last, _ENTRIES_A_PIECE), last])
            found.append(delays.joined(entries(policy, *piece) for piece in pieces))
    return found


def _figure(measure: Measure, value: float, run: RunData) -> float | None:
    if missing_series(measure, run):
        return None
    if measure.per == "run" or (measure.per, measure.series.dtype) == ("last", "i8"):
        return int(np.nan_to_num(value))
    if measure.per == "request" and measure.unit == "%" and run.slots_done:
        return float(np.nan_to_num(value))  # With no request, a share is 0 and not None.
    return number_or_none(value)
