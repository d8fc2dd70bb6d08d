"""Settings that have no effect, that have probably lost their unit, or that miss the users."""

import math
from collections.abc import Iterator

import numpy as np

from fastmec._analysis.run_data import RunData
from fastmec._inputs.types import Inputs
from fastmec._kernels.support.arrays import Floats, Int64s
from fastmec._scenario import plausible
from fastmec._scenario.model import Scenario, bare_keys, derived_keys, differences
from fastmec._solvers.registry import BUILT_IN
from fastmec._world.sites import make_sites

_METRES_A_DEGREE = 111_195


def unusual_values(scenario: Scenario) -> Iterator[str]:
    """A cache is left out, since it is judged against the software that it must hold."""
    skipped = {"cache_size", *derived_keys(scenario)}
    for key in plausible.USUAL:
        value = np.max(getattr(scenario, key) or 0)
        if key in bare_keys(scenario) - skipped and (
            hint := unit_hint(key, value, scenario.queues)
        ):
            yield f"{key} is {plausible.describe(key, value)}, which is far from usual{hint}"


def unit_hint(key: str, value: float, queues: bool = False) -> str:
    unit = plausible.likely_unit(key, value, queues)
    if key == "noise_power":  # Its level is negative, so the sign is missing too.
        value = -value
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
        "drop_cost": (
            (scenario.queues and scenario.deadline) or not scenario.drop_cost,
            "while deadline is false" if scenario.queues else "without queues",
        ),
        "whole_slots": (scenario.queues or not scenario.whole_slots, "without queues"),
        "uplink_rate": (
            scenario.access == "fixed" or not scenario.uplink_rate,
            'unless access is "fixed"',
        ),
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
    if many or replayed or inputs.sites:
        yield from _outside_every_cell(scenario, inputs)


def _has_gaps(column: Floats | None) -> bool:
    return column is None or bool(np.isnan(column).any())


def deadline_key(run: RunData) -> str:
    """The key that sets how long this run's tasks may take."""
    scenario = run.scenario
    shorter = "task_deadline" in run and (run["task_deadline"] < scenario.slot_length).any()
    return "task_deadline" if shorter or scenario.task_deadline else "slot_length"


def _outside_every_cell(scenario: Scenario, inputs: Inputs) -> Iterator[str]:
    """Counts the users who are mostly over two cells' widths from every site."""
    table = "movement" if inputs.movement else "user_table"
    users, points = _some_positions(inputs)
    if not len(users):
        return
    from scipy.spatial import KDTree

    sites = make_sites(scenario, inputs)
    tree, width = KDTree(np.unique(np.column_stack([sites.x, sites.y]), axis=0)), scenario.cell_size
    if inputs.sites is not None and tree.n > 1:
        width = max(width, float(np.median(tree.query(tree.data, 2)[0][:, 1])))
    distance = np.median(tree.query(points)[0], axis=1)
    outside = distance > 2 * width
    if not outside.any():
        return
    remedy = (
        "check both files' units, and that neither has its two columns swapped, or raise cell_size"
    )
    if inputs.sites is None:
        x, y = np.median(points, axis=(0, 1))
        centre = f"{table}.base_x={x:.0f} and {table}.base_y={y:.0f}"
        if inputs.origin is not None:
            latitude = inputs.origin[0] + y / _METRES_A_DEGREE
            longitude = inputs.origin[1] + x / _METRES_A_DEGREE / math.cos(math.radians(latitude))
            centre = (
                f"{table}.base_latitude={latitude:.4f} and {table}.base_longitude="
                f"{longitude:.4f} (base_x and base_y are for metres)"
            )
        remedy = f"set {centre}, raise cells or cell_size, or give a site table"
    first = int(users[outside.argmax()])
    name = f"{inputs.user_names[first]!r:.60}" if inputs.user_names else f"row {first + 1}"
    typical = f"{np.median(distance[outside]) / 1000:,.2f} km"
    yield (
        f"{outside.sum():,} of {len(users):,} users in {getattr(scenario, table).file.name} lie "
        f"outside every cell, typically {typical} from the nearest site, first {name}: {remedy}"
    )


def _some_positions(inputs: Inputs) -> tuple[Int64s, Floats]:
    """The users whom a file places, and as many positions of each, by (user, position, xy)."""
    if inputs.movement is not None:
        starts, _, x, y = inputs.movement
        users = np.flatnonzero(counts := np.diff(starts))
        rows = starts[users, None] + (counts[users, None] * (np.arange(9) + 0.5) / 9).astype(int)
        rows = np.where(np.isnan(x[rows]), rows - 1, rows)
        return users, np.stack([x[rows], y[rows]], axis=-1)
    if inputs.x is None or inputs.y is None:
        return np.empty(0, np.int64), np.empty((0, 1, 2))
    users = np.flatnonzero(~np.isnan(inputs.x))
    return users, np.column_stack([inputs.x, inputs.y])[users, None]
