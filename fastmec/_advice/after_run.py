"""One line for each sign that a run was not a normal one."""

from collections.abc import Sequence

import numpy as np

from fastmec._advice.few_offloads import few_offloads_caution
from fastmec._advice.learning import exploration_caution
from fastmec._analysis.run_data import RunData
from fastmec._solvers.registry import TURN_AWAY
from fastmec._storage.sweep_table import SweepTable

_FULL_LOAD = 1 + 1e-9
_SHARE_IT = (
    '. With server_sharing = "none" each task gets all of server_cpu, so offloading looks better '
    'than it is: set server_sharing to "equal" or "sqrt"'
)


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
    if "server_load" in run and run.scenario.server_sharing == "none":
        lines.append(_overload(run["server_load"]))
    if "loose_bound" in run:
        shared = np.array(run.scenario.server_sharing != "none")
        lines += _loose_bounds(run["loose_bound"], shared)
    lines += few_offloads_caution(run), exploration_caution(run)
    return [line for line in lines if line]


def sweep_cautions(table: SweepTable) -> list[str]:
    """Late and rejected tasks are not among them: a sweep's table counts those for each point."""
    if "server_load" not in table.arrays:
        return []
    unshared = np.array(table.setting("server_sharing")) == "none"
    lines = [_overload(table.arrays["server_load"][unshared])]
    if "loose_bound" in table.arrays:
        lines += _loose_bounds(table.arrays["loose_bound"], ~unshared.reshape(-1, 1, 1, 1))
    return [line for line in lines if line]


def _loose_bounds(loose: np.ndarray, shared: np.ndarray) -> list[str]:
    """`loose` has the policy last, and is negative where there is no bound."""
    causes = {
        "the server is shared, so the choices are exchange's": shared,
        "its budget ran out; raise effort to tighten it": ~shared,
    }
    return [
        f"solver 'optimal' fell back on a looser bound in {count:,} of "
        f"{np.sum(loose[..., 0] >= 0):,} slots, where the gap may be far more than any choices "
        f"could gain: {cause}"
        for cause, where in causes.items()
        if (count := ((loose > 0) & where).any(axis=-1).sum())
    ]


def _overload(loads: np.ndarray) -> str:
    """`loads` has the policy last, and may hold NaN."""
    over = loads > _FULL_LOAD
    if not over.any():
        return ""
    return (
        f"the server is overloaded in {over.any(axis=-1).sum():,} of "
        f"{np.sum(loads[..., 0] >= 0):,} slots, and runs up to {loads[over].max():,.0%} of the "
        f"cycles that it has{_SHARE_IT}"
    )


def _counted(sign: str, policies: Sequence[str], counts: np.ndarray) -> str:
    found = [f"{n:,} under {name}" for name, n in zip(policies, counts, strict=True) if n]
    return f"{sign}: {', '.join(found)}" if found else ""
