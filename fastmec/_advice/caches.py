"""Why a cache will stay empty, and why caching made no difference to a run."""

from collections.abc import Iterator

import numpy as np

from fastmec._advice.settings import deadline_key, unit_hint
from fastmec._advice.sites import at_sites, forwarded, sites_of, uplink_key
from fastmec._analysis.labels import value_text
from fastmec._analysis.means import stored_name
from fastmec._analysis.run_data import RunData
from fastmec._scenario.model import Scenario
from fastmec._storage.measures import MEASURES
from fastmec._world.sites import Sites


def empty_caches(
    scenario: Scenario, sites: Sites, slots: int, software_bytes: np.ndarray
) -> Iterator[str]:
    """Each reason why a site can cache no software within this many slots."""
    if not software_bytes.any():
        return
    smallest = int(software_bytes.min())
    need = value_text(smallest, "B")
    small = (sites.cache_size > 0) & (sites.cache_size < smallest)
    slow = sites.backhaul_rate * scenario.slot_length * max(slots - 1, 1) < 8 * smallest
    slow &= sites.server_cpu > 0
    if small.any():
        size = int(sites.cache_size[small][0])
        yield (
            f"no task fits in the cache{at_sites(sites, small)}: cache_size is "
            f"{value_text(size, 'B')}, and the smallest software needs {need}"
            + unit_hint("cache_size", size)
        )
    if 1 < slots <= scenario.cache_period:
        yield (
            f"the cache stays empty: with cache_period = {scenario.cache_period:,}, it would first "
            f"be loaded after the run's {slots:,} slots"
        )
    elif slots > 1 and slow.any():
        rate = value_text(float(sites.backhaul_rate[slow][0]), "bit/s")
        yield (
            f"the cache stays empty{at_sites(sites, slow)}: at a backhaul_rate of {rate}, the "
            f"whole run is too short to load the smallest software ({need})"
        )


def idle_cache_note(run: RunData) -> str:
    """Empty if a cache helped, or if the run cannot tell."""
    if not run.slots_done or run.policies == ("none",):
        return ""
    cost = run[stored_name(MEASURES["cost"], run)]
    # A cache may still differ from another by the price of loading it.
    spent = run["energy"] if run.scenario.fetch_price else cost
    equals_none = "none" in run.policies and np.all(spent == spent[:, :1])
    if _found_cached(run) and run["offloaded"].any() and not equals_none:
        return ""
    return f"Caching makes no difference here: {_cause(run)}."


def _found_cached(run: RunData) -> bool:
    return bool(run["hits"].any() or forwarded(run).any())


def _cause(run: RunData) -> str:
    scenario = run.scenario
    if not run["active"].any():
        return "no user makes a request"
    if scenario.queues and not run["task_software_bytes"].any():
        return "no task needs software"
    if scenario.solver == "local":
        return 'the solver "local" never offloads, and only an offloaded task uses the cache'
    if run.slots_done == 1:
        return "the cache starts empty, and the run ends before it is first loaded"
    if not _found_cached(run):
        sites = sites_of(run)
        if not sites.server_cpu.any():
            return "no site has a server, and so none has a cache"
        for cause in empty_caches(scenario, sites, run.slots_done, run["task_software_bytes"]):
            return cause
        if not sites.cache_size.any():
            return "cache_size is 0"
        if not run["fetched_bytes"].any():
            bare = not sites.server_cpu.all() and sites.neighbours.size
            why = ", as most heed only a site's own users, and not a bare neighbour's"
            return "no policy loads any software" + (why if bare else "")
        if sites.neighbours.size:
            return "no task is requested while its own site caches it, and none is forwarded"
        if not sites.server_cpu.all():
            return "no task is requested at a site that caches it, and forward_to is 0"
        return "no task is requested while it is cached"
    if not run["offloaded"].any():
        return (
            "no task is offloaded, even when cached, as that would be late or cost more than "
            f"running it on the device. Look at {uplink_key(scenario.access)}, server_cpu, "
            f"{deadline_key(run)}, input_size and "
            + ("cycles_per_bit" if scenario.cycles_per_bit else "cycles")
        )
    return "the tasks that are offloaded cost the same whether or not they are cached"
