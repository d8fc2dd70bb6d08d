"""One line for each sign that a run was not a normal one."""

from collections.abc import Iterator, Sequence

import numpy as np

from fastmec._advice.few_offloads import few_offloads_caution
from fastmec._advice.learning import exploration_caution
from fastmec._advice.overload import at_busiest_site, busiest_loads, overloads
from fastmec._analysis.run_data import RunData, setting_of
from fastmec._solvers.registry import TURN_AWAY
from fastmec._storage.measures import Setting
from fastmec._storage.sweep_table import SweepTable


def cautions(run: RunData) -> list[str]:
    policies = run.policies
    lines = [
        _counted("tasks finished after their slot", policies, run["late"].sum(axis=0)),
        _counted(
            "games were cut off before an equilibrium",
            policies,
            (run["converged"] == 0).sum(axis=0),
        ),
        _counted(
            "knapsacks ran out of knapsack_budget, and may not be optimal",
            policies,
            run["inexact_packings"],
        ),
    ]
    if "rejected" in run and run.scenario.solver not in TURN_AWAY:
        sign = "uploads were rejected as too slow for their slot, and ran locally"
        lines.append(_counted(sign, policies, run["rejected"].sum(axis=0)))
    if "server_load" in run:
        lines += overloads(busiest_loads(run)[None], setting_of(run), at_busiest_site(run))
    if "loose_bound" in run:
        lines += _loose_bounds(run["loose_bound"][None], setting_of(run))
    lines += few_offloads_caution(run), exploration_caution(run)
    return [line for line in lines if line]


def sweep_cautions(table: SweepTable) -> Iterator[str]:
    """Late and rejected tasks are not among them: a sweep's table counts those for each point."""
    arrays = table.arrays
    if "peak_server_load" in arrays:  # It is NaN at a point of one cell.
        loads = np.fmax(arrays["peak_server_load"], arrays["server_load"])
        yield from overloads(loads, table.setting, " at the busiest site")
    elif "server_load" in arrays:
        yield from overloads(arrays["server_load"], table.setting, "")
    if "loose_bound" in arrays:
        yield from _loose_bounds(arrays["loose_bound"], table.setting)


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
