"""A scenario and its files together: what the files fix, and what does not go with them."""

from typing import Any

import numpy as np

from fastmec._errors import InputError
from fastmec._inputs.types import Inputs
from fastmec._scenario.model import Scenario, given_keys
from fastmec._scenario.queue_settings import past_the_slot
from fastmec._world.cache_share import with_cache_in_bytes


def fitted(scenario: Scenario, inputs: Inputs) -> Scenario:
    """The scenario with the sizes that its files fix. Refuses a mix that cannot be run."""
    fixed: dict[str, Any] = {
        key: getattr(inputs, key) for key in ("users", "tasks", "slots", "cells")
    }
    # A run whose length was not given ends with its movement.
    if inputs.movement is not None and inputs.trace is None and "slots" not in given_keys(scenario):
        fixed["slots"] = min(scenario.slots, max(int(inputs.movement.time.max()), 0) + 1)
    if inputs.gains is not None:
        fixed["slots"] = _slots_with_gains(scenario, inputs, inputs.gains.slots)
    if inputs.sites is not None and inputs.cells == 1:
        for key in "cache_size", "server_cpu", "backhaul_rate":
            if (column := getattr(inputs.sites, key)) is not None and not np.isnan(column[0]):
                fixed[key] = float(column[0])
    changes = {key: new for key, new in fixed.items() if new not in (None, getattr(scenario, key))}
    scenario = scenario.replace(**changes) if changes else scenario
    _refuse_long_deadlines(scenario, inputs)
    one_still_cell = scenario.cells == 1 and scenario.mobility == "none" and not inputs.movement
    if inputs.gains is not None and not one_still_cell:
        raise InputError(
            "gains.file gives the gains to one site, so it cannot go with many cells, mobility "
            "or a movement file: unset one of them"
        )
    if inputs.distance is not None and inputs.x is None and not one_still_cell:
        raise InputError(
            f"{scenario.user_table.file} gives only distances, which cannot place users who move "
            "or have several sites: give it x and y, or latitude and longitude"
        )
    if inputs.mean_gain is not None and not one_still_cell:
        raise InputError(
            f"{scenario.user_table.file} gives a gain to one site, which cannot serve users who "
            "move or have several sites: give it x and y, or latitude and longitude"
        )
    return with_cache_in_bytes(scenario, inputs)


def _refuse_long_deadlines(scenario: Scenario, inputs: Inputs) -> None:
    if inputs.deadline is None:
        return
    task = int(np.nan_to_num(inputs.deadline).argmax())
    if inputs.deadline[task] > 0 and (problem := past_the_slot(inputs.deadline[task], scenario)):
        which = f"task {inputs.task_names[task]!r}" if inputs.task_names else f"row {task + 1}"
        raise InputError(
            f'{scenario.task_table.file}, {which}: {problem}. task_table.deadline = "none" would '
            "leave the column unused"
        )


def _slots_with_gains(scenario: Scenario, inputs: Inputs, available: int) -> int:
    """A run whose length was not given ends with its gains."""
    slots = inputs.slots or scenario.slots
    if slots > available and (inputs.trace or "slots" in given_keys(scenario)):
        raise InputError(
            f"{scenario.gains.file} has gains for {available:,} slots, and the run has {slots:,}: "
            + ("shorten it with trace.end" if inputs.trace else f"set slots={available}")
        )
    return min(slots, available)
