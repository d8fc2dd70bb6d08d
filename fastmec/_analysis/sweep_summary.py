"""A sweep's measures for each run, and their summary over seeds."""

import operator
from collections.abc import Collection
from typing import Any

import numpy as np

from fastmec._analysis.baseline import Choice, find_baseline
from fastmec._analysis.bounds import shared_bounds
from fastmec._analysis.intervals import interval, number_or_none, saving
from fastmec._analysis.means import measured
from fastmec._analysis.relevance import saving_name
from fastmec._display import printable
from fastmec._errors import InputError, called
from fastmec._kernels.support.arrays import Floats
from fastmec._storage.measures import MEASURES, Measure
from fastmec._storage.sweep_table import DONE, FAILED, SERIES, TAILS, SweepTable


def gap_note(table: SweepTable) -> str | None:
    status = table.arrays["status"]
    done, failed = int(np.sum(status == DONE)), int(np.sum(status == FAILED))
    failures = f", {failed:,} failed" if failed else ""
    note = f"partial sweep: {done:,} of {status.size:,} runs are done{failures}"
    return note if done < status.size else None


def view(table: SweepTable, from_slot: int | None, baseline: Choice | None) -> tuple[int, str]:
    """The first slot and the baseline, checked, and the study's own where None."""
    design = table.design
    try:
        first = design.from_slot if from_slot is None else operator.index(from_slot)
    except TypeError:
        raise InputError(f"from_slot must be a whole number, not {from_slot!r}") from None
    finished = table.arrays["slots_done"][table.arrays["status"] == DONE]
    slots = finished.min(initial=design.slots)
    if not 0 <= first < slots:
        raise InputError(
            f"{called('from_slot')} is {first}, but runs here have slots 0 to {slots - 1}"
        )
    return first, find_baseline(design, design.baseline if baseline is None else baseline).text


def slots_text(table: SweepTable, from_slot: int) -> str:
    lengths = table.arrays["slots_done"][table.arrays["status"] == DONE]
    alike = np.all(lengths == table.design.slots)
    return f"slots {from_slot} to {table.design.slots - 1 if alike else 'the last of each run'}"


def run_means(
    table: SweepTable,
    from_slot: int | None = None,
    baseline: Choice | None = None,
    measures: Collection[Measure] = MEASURES.values(),
) -> dict[str, Floats]:
    """Each measure by (point, seed, policy). NaN for a run that is not done."""
    first, against = view(table, from_slot, baseline)
    series = {name: table.arrays[name][:, :, first:] for name in SERIES if name in table.arrays}
    if "cost_bound" in series and any(each.series.name == "cost_bound" for each in measures):
        series["cost_bound"] = shared_bounds(table).bound[:, :, first:]
    slot_length = np.reshape(table.setting("slot_length"), (-1, 1, 1))
    means = measured(measures, series, slot_length)
    for each in measures:
        if each.per == "baseline":
            spent = means[each.key]
            means[each.key] = saving(
                spent, find_baseline(table.design, against).of(spent, table.design)
            )
        elif each.per == "tail" and TAILS[each.percentile] in table.arrays:
            means[each.key] = table.arrays[TAILS[each.percentile]][:, :, first]
    return means


def summary_rows(
    table: SweepTable, from_slot: int | None, baseline: Choice | None
) -> list[dict[str, Any]]:
    first, against = view(table, from_slot, baseline)
    design = table.design
    means = run_means(table, first, against)
    columns: dict[str, Floats] = {}
    for each in MEASURES.values():
        ends = ("", "_low", "_high") if each.interval else ("",)
        spread = interval(means[each.key], axis=1)
        columns |= {each.key + end: values for end, values in zip(ends, spread, strict=False)}
    seeds = np.sum(table.arrays["status"] == DONE, axis=1)
    seconds = interval(table.arrays["wall_time"]).mean
    return [
        {
            **design.point(point),
            "policy": policy,
            "reference": policy in design.references,
            "seeds": int(seeds[point]),
            "from_slot": first,
            "baseline": against,
            **{name: number_or_none(values[point, column]) for name, values in columns.items()},
            "wall_time_s": number_or_none(seconds[point]),
        }
        for point in range(design.points)
        for column, policy in enumerate(design.policies)
    ]


def titled_rows(
    table: SweepTable, from_slot: int | None, baseline: Choice | None
) -> tuple[list[dict[str, Any]], str]:
    """The summary and what it shows. No row has a saving if each is its own baseline."""
    first, against = view(table, from_slot, baseline)
    rows = summary_rows(table, first, against)
    spread = " ± unpaired 95% interval" if len(table.design.seeds) > 1 else ""
    seeds = f"{rows[0]['seeds']:,} " if len({row["seeds"] for row in rows}) == 1 else ""
    noun = "seed" if seeds == "1 " else "seeds"
    title = f"Mean{spread} of {seeds}{noun}, {slots_text(table, first)}"
    if find_baseline(table.design, against).is_trivial(table.design):
        return [row | {"saving": None} for row in rows], title
    saved = saving_name(table.setting)
    return rows, f"{title}; {saved} against {printable(against)}, paired by seed"
