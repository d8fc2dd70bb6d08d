"""Read a scenario's trace and tables, and join them by name."""

from dataclasses import replace

import numpy as np

from fastmec._errors import InputError, warn
from fastmec._inputs.attributes import Attributes
from fastmec._inputs.gains.read import read_gains
from fastmec._inputs.movement import read_movement
from fastmec._inputs.positions import Plane
from fastmec._inputs.site_table import read_site_table
from fastmec._inputs.task_table import read_task_table
from fastmec._inputs.trace import read_trace
from fastmec._inputs.types import Inputs
from fastmec._inputs.user_table import read_user_table
from fastmec._scenario import limits
from fastmec._scenario.model import Scenario, given_keys
from fastmec._tables.table import Report

_INSTEAD = {
    "users": "trace.top_users keeps fewer",
    "tasks": "trace.top_tasks keeps fewer",
    "slots": "trace.end shortens it",
}


def read_files(scenario: Scenario, as_released: bool) -> Inputs:
    report = Report(as_released)
    trace = tasks = users = sites = movement = plane = gains = None
    if scenario.trace.file:
        trace = read_trace(scenario, report)
        tasks = None if trace.tasks is None else Attributes(len(trace.tasks), trace.tasks, {})
        users = Attributes(len(trace.users), trace.users, {})
    if scenario.task_table.file:
        tasks = read_task_table(scenario.task_table, trace.tasks if trace else None, report)
    if scenario.site_table.file:
        sites, plane = read_site_table(scenario.site_table, report)
    if scenario.movement.file:
        movement, moving, plane = read_movement(scenario, trace, plane, report)
        users = Attributes(len(moving), moving, {})
    if scenario.user_table.file:
        names = users.names if users else None
        users, plane = read_user_table(scenario.user_table, names, plane, report)
    if scenario.gains.file:
        gains, users = read_gains(scenario.gains, users, report)
    by_task, by_user = tasks.values if tasks else {}, users.values if users else {}
    if trace and trace.software_bytes is not None:  # a task table's sizes come first
        given = by_task.get("software_size", trace.software_bytes)
        by_task["software_size"] = np.where(np.isnan(given), trace.software_bytes, given)
    inputs = Inputs(
        users=users.size if users else None,
        tasks=tasks.size if tasks else None,
        slots=trace.slots if trace else None,
        cells=len(sites.x) if sites else None,
        trace=trace.trace if trace else None,
        draws_tasks=trace is not None and trace.tasks is None,
        task_names=_names(tasks),
        input_bytes=by_task.get("input_size"),
        software_bytes=by_task.get("software_size"),
        cycles=by_task.get("cycles"),
        deadline=by_task.get("deadline"),
        user_names=_names(users),
        distance=by_user.get("distance"),
        mean_gain=gains.mean if gains else by_user.get("gain"),
        gains=gains,
        tx_power=by_user.get("tx_power"),
        device_cpu=by_user.get("device_cpu"),
        x=by_user.get("x"),
        y=by_user.get("y"),
        sites=sites,
        movement=movement,
        hashes=report.hashes,
        notes=tuple(report.notes),
        counts=dict(report.counts),
    )
    if gains and by_user.keys() & {"gain", "distance", "x"}:
        warn("the user table's positions and gains are not used, since gains.file is set")
    if inputs.software_bytes is not None:
        total = np.nan_to_num(inputs.software_bytes, nan=scenario.software_size[1]).sum()
        if total > limits.MAX_LIBRARY_BYTES:
            file = scenario.task_table.file or scenario.trace.file
            raise InputError(f"{file}: the software totals {total:.3g} bytes; the limit is 1e18")
    _warn_of_overruled(scenario, inputs)
    return inputs if plane is None else _on_plane(scenario, inputs, plane)


def _on_plane(scenario: Scenario, inputs: Inputs, plane: Plane) -> Inputs:
    inputs = replace(inputs, centre=plane.centre, origin=plane.origin)
    if inputs.sites is None:
        return inputs
    for table in "user_table", "movement":
        keys = getattr(scenario, table).model_dump(exclude_defaults=True)
        if bases := [key for key in keys if key.startswith("base_")]:
            warn(f"{table}.{bases[0]} is not used, since the site table places the base stations")
    if inputs.cells == 1 and inputs.x is not None and inputs.y is not None:
        east, north = inputs.x - plane.centre[0], inputs.y - plane.centre[1]
        return replace(inputs, distance=np.hypot(east, north))
    return inputs


def _names(rows: Attributes | None) -> tuple[str, ...] | None:
    return None if rows is None or rows.names is None else tuple(rows.names.to_list())


def _warn_of_overruled(scenario: Scenario, inputs: Inputs) -> None:
    given = given_keys(scenario)
    for key in *_INSTEAD, "cells":
        asked, found = getattr(scenario, key), getattr(inputs, key)
        if key in given and found not in (None, asked):
            if key == "cells":
                source = f"the site table has {found:,}"
            elif inputs.trace and not (key == "tasks" and inputs.draws_tasks):
                source = f"the trace has {found:,}; {_INSTEAD[key]}"
            else:
                moved = key == "users" and inputs.movement is not None
                source = f"the {'movement' if moved else 'table'} has {found:,}"
            warn(f"{key} = {asked} is not used: {source}")
