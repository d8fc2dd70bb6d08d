"""A scenario and its files together: what the files fix, and what does not go with them."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastmec._errors import InputError
from fastmec._inputs.types import Inputs
from fastmec._scenario import units
from fastmec._scenario.model import Scenario, differences, given_keys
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


def _slots_with_gains(scenario: Scenario, inputs: Inputs, available: int) -> int:
    """A run whose length was not given ends with its gains."""
    slots = inputs.slots or scenario.slots
    if slots > available and (inputs.trace or "slots" in given_keys(scenario)):
        raise InputError(
            f"{scenario.gains.file} has gains for {available:,} slots, and the run has {slots:,}: "
            + ("shorten it with trace.end" if inputs.trace else f"set slots={available}")
        )
    return min(slots, available)


def misleading_settings(scenario: Scenario, inputs: Inputs) -> Iterator[str]:
    """Warnings of keys that were set to no effect, and of users far from every site."""
    many, replayed, traced = scenario.cells > 1, inputs.movement is not None, inputs.trace
    needs = {
        "requests": (not traced, "with a trace"),
        "popularity_period": (scenario.requests == "zipf", 'unless requests is "zipf"'),
        "neighbours": (scenario.requests != "zipf", 'when requests is "zipf"'),
        "rician_k": (scenario.fading == "rician", 'unless fading is "rician"'),
        "cell_shape": (not many, "on many cells"),
        "layout": (many and inputs.sites is None, "with a site table" if many else "on one cell"),
        "heard_by": (many, "on one cell"),
        "handover_margin": (
            many and (replayed or scenario.mobility != "none"),
            "unless users move among several cells",
        ),
        "mobility": (not replayed or scenario.mobility == "none", "with a movement file"),
        "speed": (
            scenario.mobility == "waypoint" and not replayed,
            "with a movement file" if replayed else 'unless mobility is "waypoint"',
        ),
    }
    if inputs.mean_gain is not None and not np.isnan(inputs.mean_gain).any():
        keys = "path_loss_exponent", "reference_loss", "shadowing", "cell_size"
        faded = ("fading",) if inputs.gains else ()
        needs |= dict.fromkeys(keys + faded, (False, "on the gains that a file gives"))
    changed = differences(scenario)
    for key, (used, when) in needs.items():
        if not used and key in changed:
            yield f"{key} has no effect {when}"
    if inputs.sites is None and (many or replayed):
        yield from _outside_the_layout(scenario, inputs)


def _outside_the_layout(scenario: Scenario, inputs: Inputs) -> Iterator[str]:
    table, users = ("movement", inputs.movement) if inputs.movement else ("user_table", inputs)
    if users.x is None or users.y is None or np.isnan(users.x).all():
        return
    typical = np.nanmedian(np.hypot(users.x - inputs.centre[0], users.y - inputs.centre[1]))
    if typical > 2 * scenario.cell_size * math.sqrt(scenario.cells):
        remedy = "raise cells or cell_size, or give a site table"
        if not inputs.in_degrees:
            x, y = np.nanmedian(users.x), np.nanmedian(users.y)
            remedy = f"set {table}.base_x={x:.0f} and {table}.base_y={y:.0f}, {remedy}"
        distance = units.format_quantity(float(f"{typical:.2g}"), units.METRES)
        yield (
            f"most positions in {getattr(scenario, table).file.name} lie outside the cells, "
            f"typically {distance} from their middle: {remedy}"
        )
