"""Why hardly anyone offloads in a run, and what to change."""

import numpy as np

from fastmec._advice.caches import empty_caches
from fastmec._advice.settings import deadline_key
from fastmec._advice.sites import (
    at_busiest_site,
    at_sites,
    busiest_loads,
    forwarded,
    sites_of,
    unserved,
    uplink_key,
)
from fastmec._analysis.cells import by_cell
from fastmec._analysis.run_data import RunData
from fastmec._errors import InputError
from fastmec._kernels.support.arrays import Floats

_FEW = 0.01  # A warning is due if no policy offloads this share of the requests.


def few_offloads_caution(run: RunData) -> str:
    """Empty where nobody offloads at all, which `idle_cache_note` explains."""
    requests, offloaded = run["active"].sum(), run["offloaded"].sum(axis=0)
    if run.policies == ("none",) or not 0 < offloaded.max(initial=0) < _FEW * requests:
        return ""
    best = int(offloaded.argmax())
    share = f"{100 * offloaded[best] / requests:.2g}%"
    return f"hardly anyone can offload, at most {share} of the requests: {_cause(run, best)}"


def _cause(run: RunData, policy: int) -> str:
    scenario, sites, offloaded = run.scenario, sites_of(run), run["offloaded"][:, policy]
    requests, deadline = _requests_by_cell(run), deadline_key(run)
    if scenario.on_miss != "cloud" and requests[unserved(sites)].sum() > requests.sum() / 2:
        return "most are made at sites that reach no server. Raise forward_to"
    at_own_site = offloaded.sum() - forwarded(run)[:, policy].sum()
    # Where no site has a server, or no task has software, no cache could help.
    needs_caches = sites.server_cpu.any() and run["task_software_bytes"].any()
    if needs_caches and run["hits"][:, policy].sum() < 2 * at_own_site:
        for cause in empty_caches(scenario, sites, run.slots_done, run["task_software_bytes"]):
            return cause
        return (
            "few find their software cached. Raise cache_size or backhaul_rate, lower tasks, or "
            'set on_miss = "cloud"'
        )
    crowded = scenario.channels < 5 * _FEW * requests
    if scenario.access == "channels" and crowded.any():
        cells = max(round(scenario.users / 20), 2)
        how = "more sites there" if scenario.site_table.file else f"cells = {cells}"
        return (
            f"{requests[crowded][0]:,.0f} requests a slot{at_sites(sites, crowded)} compete for "
            f"{scenario.channels:,} channels, each of which carries only one or two uploads (here "
            f"up to {offloaded.max():,} in all). Spread the users over more cells, as with {how}, "
            "or raise channels and bandwidth"
        )
    loads = busiest_loads(run)[:, policy]
    load = loads.mean() if scenario.queues else loads.max()  # One task may fill several slots.
    if scenario.server_sharing != "none" and load > 0.5:
        return f"the shared server is full{at_busiest_site(run)}. Raise server_cpu or {deadline}"
    slow_links = sites.neighbours.size and (scenario.forward_delay or scenario.forward_rate)
    return (
        "for most, an upload would be late or cost more than computing locally. Raise "
        f"{uplink_key(scenario.access)} or {deadline}, or lower "
        + ("input_size" if scenario.access == "fixed" else "cell_size or input_size")
    ) + (", or make forwarding quicker" if slow_links else "")


def _requests_by_cell(run: RunData) -> Floats:
    try:
        return by_cell(run, range(run.slots_done)).figures()["mean_requests"][0]
    except InputError:  # The run has one cell, or has saved no figures by cell yet.
        return np.full(run.scenario.cells, run["active"].mean() / run.scenario.cells)
