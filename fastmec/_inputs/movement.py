"""Recorded movement: on the scenario's plane, on the run's clock, and joined with a trace."""

from dataclasses import replace

import numpy as np
import polars as pl

from fastmec._errors import InputError, warn
from fastmec._inputs.attributes import compare_names
from fastmec._inputs.legs import judged
from fastmec._inputs.positions import DEGREES, METRES, Place, Plane, plane_around
from fastmec._inputs.times import SECOND, Times, describe, read_bound
from fastmec._inputs.trace import NamedTrace
from fastmec._inputs.tracks.files import read_tracks
from fastmec._inputs.tracks.types import Tracks
from fastmec._inputs.types import Movement
from fastmec._kernels.support.arrays import Floats
from fastmec._scenario.model import Scenario
from fastmec._tables.names import number_by_name, warn_of_lookalikes
from fastmec._tables.table import Report


def read_movement(
    scenario: Scenario, trace: NamedTrace | None, plane: Plane | None, report: Report
) -> tuple[Movement, pl.Series, Plane]:
    """The movement, its users' names, and its plane: `plane`, if a site table has fixed one."""
    window = scenario.movement.window or (trace and scenario.trace.window) or scenario.slot_length
    settings = scenario.movement.model_copy(update={"window": window})
    assert settings.file is not None
    label = settings.file.name
    if trace and scenario.trace.drop_empty:
        raise InputError("trace.drop_empty cannot go with a movement, whose time runs on: unset it")
    tracks = read_tracks(settings, plane.placements if plane else (METRES, DEGREES), report)
    dropped = report.counts.setdefault("movement_missing_field", 0)
    report.counts["movement_rows"] = len(tracks.users) + dropped
    tracks = _without_lost_fixes(tracks, label, report)
    plane = plane or _own_plane(scenario, tracks.place, report)
    x, y = plane.in_metres(settings, tracks.place)
    time = _in_slots(scenario, tracks.times, trace, max(1, round(window * SECOND)), report)
    names, numbers = number_by_name(tracks.users)
    user = numbers.to_numpy()
    warn_of_lookalikes(label, "user", names)
    if trace:
        compare_names(settings, names, trace.users, report)
        numbers = names.replace_strict(trace.users, np.arange(len(trace.users)), default=-1)
        names, user = trace.users, numbers.cast(pl.Int32).to_numpy()[user]
    order = np.lexsort((time, user))[np.count_nonzero(user < 0) :]
    report.counts["movement_not_in_trace"] = len(user) - len(order)
    rows = pl.DataFrame({"user": user, "time": time, "x": x, "y": y, "stays": tracks.stays})
    movement = judged(rows[order], names, settings, label, report)
    slots = max(int(movement.time.max()) + 1, 0)
    whole = "" if trace else f"; slots={slots} plays it all"
    count, users = np.isfinite(movement.x).sum(), np.count_nonzero(np.diff(movement.starts))
    report.notes.append(f"{label}: {count:,} positions of {users:,} users{whole}")
    return movement, names if trace else names.alias("movement"), plane


def _without_lost_fixes(tracks: Tracks, label: str, report: Report) -> Tracks:
    """A receiver with no fix writes 0, 0. That is a place only if the rest are within a degree."""
    if "latitude" not in tracks.place or not tracks.first_zero or report.as_released:
        return tracks
    degrees = np.hypot(*tracks.place.values())
    if not (kept := degrees > 0).any() or np.median(degrees[kept]) < 1:
        return tracks
    report.counts["movement_lost_fixes"] = lost = int(np.count_nonzero(~kept))
    warn(f"{label}: lost fixes at 0, 0 are dropped: {lost:,}, first {tracks.first_zero}")
    times = replace(tracks.times, ticks=tracks.times.ticks.filter(kept))
    place = {key: values[kept] for key, values in tracks.place.items()}
    return Tracks(tracks.users.filter(kept), times, place, tracks.stays[kept])


def _own_plane(scenario: Scenario, place: Place, report: Report) -> Plane:
    """Around the base station that either table's settings give."""

    def base(key: str) -> float | None:
        tables = scenario.movement, scenario.user_table
        given = (getattr(table, f"base_{key}") for table in tables if table.file)
        return next((value for value in given if value is not None), None)

    if "x" in place:
        return Plane("movement", centre=(base("x") or 0.0, base("y") or 0.0))
    latitude, longitude = base("latitude"), base("longitude")
    if latitude is not None and longitude is not None:
        return Plane("movement", origin=(latitude, longitude))
    if latitude is not None or longitude is not None:
        raise InputError("set both movement.base_latitude and movement.base_longitude, or neither")
    plane = plane_around("movement", place)
    middle = ", ".join(f"{degrees:.6f}" for degrees in plane.origin or ())
    report.notes.append(f"the cells are centred on the middle of the movement, {middle}")
    return plane


def _in_slots(
    scenario: Scenario, times: Times, trace: NamedTrace | None, window: int, report: Report
) -> Floats:
    """A trace and a movement share one clock, unless `movement.start` sets them side by side."""
    settings, ticks = scenario.movement, times.ticks.to_numpy()
    first, last = int(ticks.min()), int(ticks.max())
    per_slot = 1 if times.unit == "slot" else window
    span = f"from {describe(first, times)} to {describe(last, times)}"
    start: float = first
    if settings.start:
        start = read_bound("start", settings.start, times, settings)
    elif trace:
        start = trace.start.ticks[0]
        if (trace.start.unit == "slot") != (times.unit == "slot"):
            start = start / window if times.unit == "slot" else start * window
    if start > last or (trace and first >= start + trace.slots * per_slot):
        begins = settings.start or (trace and describe(trace.start.ticks[0], trace.start))
        raise InputError(
            f"{settings.file} runs {span}, and misses the run, which begins at {begins}; "
            f"set movement.start to the time in it of slot 0, such as {describe(first, times)!r}"
        )
    report.notes.append(f"the movement runs {span}, and slot 0 is at {describe(int(start), times)}")
    return np.asarray((ticks - first + float(first - start)) / per_slot)
