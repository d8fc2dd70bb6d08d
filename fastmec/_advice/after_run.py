"""One line for each sign that a run was not a normal one."""

from collections.abc import Iterator, Sequence

import numpy as np

from fastmec._advice.backlogs import backlog_cautions, sweep_backlog_cautions
from fastmec._advice.few_offloads import few_offloads_caution
from fastmec._advice.learning import exploration_caution
from fastmec._advice.settings import deadline_key
from fastmec._advice.sites import at_busiest_site, busiest_loads
from fastmec._analysis.run_data import RunData, setting_of
from fastmec._kernels.support.arrays import Floats
from fastmec._solvers.registry import TURN_AWAY
from fastmec._storage.measures import Setting
from fastmec._storage.sweep_table import SweepTable

_FULL_LOAD = 1 + 1e-9


def cautions(run: RunData) -> list[str]:
    limit = "slot" if deadline_key(run) == "slot_length" and not run.scenario.queues else "deadline"
    counts = {
        f"tasks finished after their {limit}": run["late"].sum(axis=0),
        "games were cut off before an equilibrium": (run["converged"] == 0).sum(axis=0),
        "knapsacks ran out of knapsack_budget, and may not be optimal": run["inexact_packings"],
    }
    if "rejected" in run and run.scenario.solver not in TURN_AWAY:
        sign = f"uploads were rejected as too slow for their {limit}, and ran locally"
        counts[sign] = run["rejected"].sum(axis=0)
    lines = [_counted(sign, run.policies, each) for sign, each in counts.items()]
    if "server_load" in run:
        lines += _overloads(busiest_loads(run)[None], setting_of(run), at_busiest_site(run))
    if "loose_bound" in run:
        lines += _loose_bounds(run["loose_bound"][None], setting_of(run))
    lines += backlog_cautions(run)
    lines += few_offloads_caution(run), exploration_caution(run)
    return [line for line in lines if line]


def sweep_cautions(table: SweepTable) -> Iterator[str]:
    """Late and rejected tasks are not among them: a sweep's table counts those for each point."""
    arrays = table.arrays
    if "peak_server_load" in arrays:  # It is NaN at a point of one cell.
        loads = np.fmax(arrays["peak_server_load"], arrays["server_load"])
        yield from _overloads(loads, table.setting, " at the busiest site")
    elif "server_load" in arrays:
        yield from _overloads(arrays["server_load"], table.setting, "")
    if "loose_bound" in arrays:
        yield from _loose_bounds(arrays["loose_bound"], table.setting)
    if "under_way" in arrays:
        yield from sweep_backlog_cautions(table)


def _overloads(loads: Floats, setting: Setting, where: str) -> Iterator[str]:
    """`loads` is by (point, ..., slot, policy), and NaN where a sweep has no such slot."""
    remedies = [*map(_remedy, setting("server_sharing"), setting("deadline"), setting("queues"))]
    for remedy in filter(None, dict.fromkeys(remedies)):
        alike = loads[np.equal(remedies, remedy)]
        if (over := alike > _FULL_LOAD).any():
            yield (
                f"the server is overloaded{where} in {over.any(axis=-1).sum():,} of "
                f"{np.sum(alike[..., 0] >= 0):,} slots, and runs up to {alike[over].max():,.0%} of "
                f"the cycles that it has. {remedy}"
            )


def _remedy(sharing: str, deadline: bool, queues: bool) -> str:
    """Empty where it cannot be overloaded."""
    if sharing == "none":
        return (
            'With server_sharing = "none" each task gets all of server_cpu, so offloading looks '
            f'better than it is: set server_sharing to "equal" or "{"fifo" if queues else "sqrt"}"'
        ) + ("" if deadline or queues else ", and deadline = true")
    if queues:
        return ""
    return (
        "Its unfinished work delays no later slot, so offloading looks better than it is: "
        "raise server_cpu, or set deadline = true"
    )


def _loose_bounds(loose: np.ndarray, setting: Setting) -> list[str]:
    """`loose` is by (point, ..., slot, policy), and negative where there is no bound."""
    shared = np.not_equal(setting("server_sharing"), "none")
    causes = {
        "the server is shared, so the choices are exchange's": shared,
        "its budget ran out; raise effort to tighten it": ~shared,
    }
    return [
        f"solver 'optimal' fell back on a looser bound in {count:,} of "
        f"{np.sum(loose[..., 0] >= 0):,} slots, where the gap may be far more than any choices "
        f"could gain: {cause}"
        for cause, where in causes.items()
        if (count := (loose[where] > 0).any(axis=-1).sum())
    ]


def _counted(sign: str, policies: Sequence[str], counts: np.ndarray) -> str:
    found = [f"{n:,} under {name}" for name, n in zip(policies, counts, strict=True) if n]
    return f"{sign}: {', '.join(found)}" if found else ""
