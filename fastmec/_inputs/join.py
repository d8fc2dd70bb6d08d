"""Read a scenario's trace and tables, and join them by name."""

import numpy as np

from fastmec._errors import InputError, warn
from fastmec._inputs.attributes import Attributes
from fastmec._inputs.task_table import read_task_table
from fastmec._inputs.trace import read_trace
from fastmec._inputs.types import Inputs
from fastmec._inputs.user_table import read_user_table
from fastmec._scenario import limits
from fastmec._scenario.model import Scenario
from fastmec._scenario.preset import preset_values
from fastmec._tables.table import Report

_INSTEAD = {
    "users": "; trace.top_users keeps fewer",
    "tasks": "; trace.top_tasks keeps fewer",
    "slots": "; trace.end shortens it",
}


def read_files(scenario: Scenario) -> Inputs:
    report = Report()
    trace = tasks = users = None
    if scenario.trace.file:
        trace = read_trace(scenario.trace, scenario.slot_length, report)
        tasks = Attributes(len(trace.tasks), trace.tasks, {})
        users = Attributes(len(trace.users), trace.users, {})
    if scenario.task_table.file:
        tasks = read_task_table(scenario.task_table, trace.tasks if trace else None, report)
    if scenario.user_table.file:
        users = read_user_table(scenario.user_table, trace.users if trace else None, report)
    by_task, by_user = tasks.values if tasks else {}, users.values if users else {}
    inputs = Inputs(
        users=users.size if users else None,
        tasks=tasks.size if tasks else None,
        slots=trace.slots if trace else None,
        trace=trace.trace if trace else None,
        task_names=_names(tasks),
        input_bytes=by_task.get("input_size"),
        software_bytes=by_task.get("software_size"),
        cycles=by_task.get("cycles"),
        user_names=_names(users),
        distance=by_user.get("distance"),
        tx_power=by_user.get("tx_power"),
        device_cpu=by_user.get("device_cpu"),
        hashes=report.hashes,
        notes=tuple(report.notes),
        counts=report.counts,
    )
    _check_library(scenario, inputs)
    _warn_of_overruled(scenario, inputs)
    return inputs


def _names(rows: Attributes | None) -> tuple[str, ...] | None:
    return None if rows is None or rows.names is None else tuple(rows.names.to_list())


def _check_library(scenario: Scenario, inputs: Inputs) -> None:
    if inputs.software_bytes is not None:
        total = np.nan_to_num(inputs.software_bytes, nan=scenario.software_size[1]).sum()
        if total > limits.MAX_LIBRARY_BYTES:
            raise InputError(
                f"{scenario.task_table.file}: the software totals {total:.3g} bytes; "
                "the limit is 1e18"
            )


def _warn_of_overruled(scenario: Scenario, inputs: Inputs) -> None:
    defaults = preset_values(scenario.preset)
    for key, instead in _INSTEAD.items():
        asked, found = getattr(scenario, key), getattr(inputs, key)
        if found is not None and asked not in (found, defaults[key]):
            source = (
                f"the trace has {found:,}{instead}" if inputs.trace else f"the table has {found:,}"
            )
            warn(f"{key} = {asked} is not used: {source}")
