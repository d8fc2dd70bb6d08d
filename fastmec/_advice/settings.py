"""Settings that have no effect, that have probably lost their unit, or that miss the users."""

import math
from collections.abc import Iterator

import numpy as np

from fastmec._analysis.run_data import RunData
from fastmec._inputs.types import Inputs
from fastmec._kernels.support.arrays import Floats
from fastmec._scenario import plausible, units
from fastmec._scenario.model import Scenario, derived_keys, differences
from fastmec._solvers.registry import BUILT_IN


def unusual_values(scenario: Scenario) -> Iterator[str]:
    """A cache is left out, since it is judged against the software that it must hold."""
    skipped = {"cache_size", *derived_keys(scenario)}
    for key in plausible.USUAL:
        value = np.max(getattr(scenario, key) or 0)
        if key not in skipped and (hint := unit_hint(key, value)):
            yield f"{key} is {plausible.describe(key, value)}, which is far from usual{hint}"


def unit_hint(key: str, value: float) -> str:
    unit = plausible.likely_unit(key, value)
    hint = f'; a bare number is in base units, so for {unit} write "{value:g} {unit}"'
    return hint if unit else ""


def misleading_settings(scenario: Scenario, inputs: Inputs) -> Iterator[str]:
    """Warnings of keys that were set to no effect, and of users far from every site."""
    many, replayed, traced = scenario.cells > 1, inputs.movement is not None, inputs.trace
    forwards = many and scenario.forward_to > 0, "while forward_to is 0" if many else "on one cell"
    needs = {
        "requests": (not traced, "with a trace"),
        "arrival_rate": (not traced, "with a trace"),
        "task_deadline": (_has_gaps(inputs.deadline), "when the task table gives every deadline"),
        "cycles_per_bit": (_has_gaps(inputs.cycles), "when the task table gives all cycles"),
        "cycles_step": (
            not (scenario.cycles_per_bit and scenario.cycles_step),
            "with cycles_per_bit",
        ),
        "forward_to": (many, "on one cell"),
        "forward_delay": forwards,
        "forward_rate": forwards,
        "popularity_period": (scenario.requests == "zipf", 'unless requests is "zipf"'),
        "neighbours": (scenario.requests != "zipf", 'when requests is "zipf"'),
        "rician_k": (scenario.fading == "rician", 'unless fading is "rician"'),
        "cell_shape": (not many, "on many cells"),
        "layout": (many and inputs.sites is None, "with a site table" if many else "on one cell"),
        "cloud_delay": (scenario.on_miss == "cloud", 'unless on_miss is "cloud"'),
        "cloud_cpu": (scenario.on_miss == "cloud", 'unless on_miss is "cloud"'),
        "on_late": (scenario.solver not in BUILT_IN, "on a built-in solver"),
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
    if not _has_gaps(inputs.mean_gain):
        keys = "path_loss_exponent", "reference_loss", "shadowing", "cell_size"
        faded = ("fading",) if inputs.gains else ()
        needs |= dict.fromkeys(keys + faded, (False, "on the gains that a file gives"))
    changed = differences(scenario).keys() - derived_keys(scenario)
    for key, (used, when) in needs.items():
        if not used and key in changed:
            yield f"{key} has no effect {when}"
    if inputs.sites is None and (many or replayed):
        yield from _outside_the_layout(scenario, inputs)


def _has_gaps(column: Floats | None) -> bool:
    return column is None or bool(np.isnan(column).any())


def deadline_key(run: RunData) -> str:
    """The key that sets how long this run's tasks may take."""
    scenario = run.scenario
    shorter = "task_deadline" in run and (run["task_deadline"] < scenario.slot_length).any()
    return "task_deadline" if shorter or scenario.task_deadline else "slot_length"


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
