"""Servers that are given more cycles than they have."""

from collections.abc import Iterator

import numpy as np

from fastmec._advice.sites import at_site, sites_of
from fastmec._analysis.run_data import RunData
from fastmec._kernels.support.arrays import Floats
from fastmec._storage.measures import Setting

_FULL_LOAD = 1 + 1e-9


def busiest_loads(run: RunData) -> Floats:
    """By (slot, policy). An older city's file has only the load of all its servers together."""
    return run["peak_server_load" if "peak_server_load" in run else "server_load"]


def at_busiest_site(run: RunData) -> str:
    if "peak_server" not in run or not run.slots_done:
        return ""
    return at_site(sites_of(run), run["peak_server"].flat[run["peak_server_load"].argmax()])


def overloads(loads: Floats, setting: Setting, where: str) -> Iterator[str]:
    """`loads` is by (point, ..., slot, policy), and NaN where a sweep has no such slot."""
    remedies = [*map(_remedy, setting("server_sharing"), setting("deadline"))]
    for remedy in dict.fromkeys(remedies):
        alike = loads[np.equal(remedies, remedy)]
        if (over := alike > _FULL_LOAD).any():
            yield (
                f"the server is overloaded{where} in {over.any(axis=-1).sum():,} of "
                f"{np.sum(alike[..., 0] >= 0):,} slots, and runs up to {alike[over].max():,.0%} of "
                f"the cycles that it has. {remedy}"
            )


def _remedy(sharing: str, deadline: bool) -> str:
    """Only sharing and a deadline together hold a server to the cycles that it has."""
    if sharing != "none":
        return (
            "Its unfinished work delays no later slot, so offloading looks better than it is: "
            "raise server_cpu, or set deadline = true"
        )
    return (
        'With server_sharing = "none" each task gets all of server_cpu, so offloading looks better '
        'than it is: set server_sharing to "equal" or "sqrt"'
    ) + ("" if deadline else ", and deadline = true")
