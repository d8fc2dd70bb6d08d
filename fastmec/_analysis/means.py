"""From a run's series to its measures, alike for one run and for all of a sweep's."""

from collections.abc import Container, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmec._analysis.intervals import ratio
from fastmec._errors import argument
from fastmec._kernels.support.arrays import Floats
from fastmec._storage.layout import DATASETS, MOST_USERS_WITH_TOTALS
from fastmec._storage.measures import Measure, Setting

if TYPE_CHECKING:
    import pandas


def measured(
    measures: Iterable[Measure], series: Mapping[str, np.ndarray], slot_length: Any
) -> dict[str, Floats]:
    """Each by its key, and NaN if a series that it needs is absent.

    A series is (..., slot, policy), and `active` is (..., slot): negative where a sweep has no
    such slot. A saving is left as the mean cost, which with queues is a task's, and a tail as NaN,
    for the caller to fill in.
    """
    active = series["active"][..., None]
    done, ended = active >= 0, tasks_ended(series)
    slots, busy = done.sum(axis=-2), ended > 0
    tasks = ended.sum(axis=-2, where=done, dtype=float)
    wholes = {
        "slot": slots,
        "task": tasks,
        "baseline": tasks if "finished" in series else slots,
        "busy slot": busy.sum(axis=-2),
        "request": active.sum(axis=-2, where=done, dtype=float),
        "second": slots * slot_length / 8,  # from bytes to bits
        "run": slots > 0,
    }
    every_slot = done.all()
    means = {}
    for each in measures:
        if missing_series(each, series) or each.per == "tail":
            means[each.key] = np.full((*slots.shape[:-1], series["energy"].shape[-1]), np.nan)
            continue
        values = series[stored_name(each, series)]
        if each.series.needs == "queues":  # It is blank at a sweep's points without them.
            values = np.where(values < 0, np.nan, values)
        for part in each.without:
            values = values - series[part.name]
        if each.per == "gap":
            bound, cost = (part.sum(axis=-2, where=done) for part in (values, series["cost"]))
            means[each.key] = ratio(cost - bound, bound)
        elif each.per == "last":
            last = done & (done.cumsum(axis=-2) == slots[..., None, :])
            means[each.key] = ratio(values.sum(axis=-2, where=last), slots > 0)
        else:
            counted = busy if each.per == "busy slot" else bool(every_slot) or done
            total = values.sum(axis=-2, where=counted, dtype=float)
            means[each.key] = ratio(total, wholes[each.per])
    return means


def tasks_ended(series: Mapping[str, np.ndarray]) -> np.ndarray:
    """By (..., slot, policy), or with one column for all policies if there are no queues."""
    active = series["active"][..., None]
    if "finished" not in series:
        return active
    return np.where(series["finished"] < 0, active, series["finished"] + series["dropped"])


def data_frame(rows: list[dict[str, Any]]) -> "pandas.DataFrame":
    """A column with no figure at all is of floats, as the others are."""
    import pandas

    frame = pandas.DataFrame(rows)
    return frame.astype({name: float for name in frame if frame[name].isna().all()})


def why_absent(name: str, setting: Setting) -> str:
    """Of a dataset that a run or a sweep lacks, though its record level would keep it."""
    needs = DATASETS[name].needs if name in DATASETS else ""
    if needs == "bound":
        return f"{name} is kept only under the solver 'optimal'"
    if needs.startswith("queues") and not any(setting("queues")):
        return f"only a run with queues = true has {name}"
    if needs.endswith("cells") and max(setting("cells")) == 1:
        return f"only a run of many cells has {name}"
    if needs == "neighbours":
        return f"only a run of many cells with forward_to has {name}"
    if needs == "positions" and max(setting("cells")) == 1:
        return f"only a run in which users have positions has {name}"
    if needs == "user totals" and min(setting("users")) > MOST_USERS_WITH_TOTALS:
        return (
            f"one cell of over {MOST_USERS_WITH_TOTALS:,} users has {name} only in a run with "
            f"{argument('record', 'users')}, since adding up every user's cost would slow it"
        )
    return f"this file was begun by a fastmec that did not record {name}"


def missing_series(measure: Measure, recorded: Container[str]) -> str | None:
    """The first that the measure needs and the file lacks."""
    needed = stored_name(measure, recorded), *(part.name for part in measure.without)
    return next((name for name in needed if name not in recorded), None)


def stored_name(measure: Measure, recorded: Container[str]) -> str:
    """Of its series. In a file that has no cost, cost is energy."""
    name = measure.series.name
    return "energy" if name == "cost" and name not in recorded else name
