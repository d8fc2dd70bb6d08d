"""The sites that a piece of advice concerns."""

import numpy as np

from fastmec._analysis.run_data import RunData
from fastmec._inputs.types import Inputs
from fastmec._kernels.support.arrays import Bools, Floats
from fastmec._world.neighbours import nearest_sites
from fastmec._world.sites import Sites, make_sites


def sites_of(run: RunData) -> Sites:
    if run.scenario.cells == 1:
        return make_sites(run.scenario, Inputs())
    names = tuple(run["cell"]) if run["cell"].dtype.kind != "i" else None
    equipment = run["cell_cache_size"], run["cell_server_cpu"], run["cell_backhaul_rate"]
    x, y = run["site_x"], run["site_y"]
    return Sites(x, y, names, *equipment, nearest_sites(x, y, run.scenario.forward_to))


def fastest_neighbours(sites: Sites) -> Floats:
    """By site, the best speed among the servers that it forwards to; 0 if there are none."""
    return np.asarray(sites.server_cpu[sites.neighbours].max(axis=1, initial=0))


def unserved(sites: Sites) -> Bools:
    """By site, whether neither it nor any of its neighbours has a server."""
    return np.asarray(sites.server_cpu + fastest_neighbours(sites) == 0)


def uplink_key(access: str) -> str:
    """The key that makes uploads quicker."""
    return "uplink_rate" if access == "fixed" else "bandwidth"


def forwarded(run: RunData) -> np.ndarray:
    """By (slot, policy). Each found its software at a neighbour, and is not among the `hits`."""
    return run["forwarded"] if "forwarded" in run else np.zeros_like(run["hits"])


def at_site(sites: Sites, site: int) -> str:
    """Words to add to a clause. With one cell there are none."""
    if len(sites.x) == 1:
        return ""
    return f" at site {str(sites.names[site])!r}" if sites.names else f" at site {site}"


def at_sites(sites: Sites, concerned: Bools) -> str:
    """Likewise, for the number of sites concerned and the first of them."""
    count, first = np.count_nonzero(concerned), at_site(sites, int(concerned.argmax()))
    return first if count == 1 else f" at {count:,} of {len(concerned):,} sites, first{first}"


def busiest_loads(run: RunData) -> Floats:
    """By (slot, policy). An older city's file has only the load of all its servers together."""
    return run["peak_server_load" if "peak_server_load" in run else "server_load"]


def at_busiest_site(run: RunData) -> str:
    if "peak_server" not in run or not run.slots_done:
        return ""
    return at_site(sites_of(run), run["peak_server"].flat[run["peak_server_load"].argmax()])
