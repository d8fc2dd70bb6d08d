"""Why caching made no difference to a run, where it made none."""

import numpy as np

from fastmec._analysis.labels import value_text
from fastmec._analysis.means import stored_name
from fastmec._analysis.result import Result
from fastmec._storage.measures import MEASURES


def idle_cache_note(result: Result) -> str:
    """Empty if a cache helped, or if the run cannot tell."""
    if not result.slots_done or result.policies == ("none",):
        return ""
    cost = result[stored_name(MEASURES["cost"], result)]
    # A cache may still differ from another by the price of loading it.
    spent = result["energy"] if result.scenario.fetch_price else cost
    equals_none = "none" in result.policies and np.all(spent == spent[:, :1])
    if result["hits"].any() and result["offloaded"].any() and not equals_none:
        return ""
    return f"Caching makes no difference here: {_cause(result)}."


def _cause(result: Result) -> str:
    scenario, smallest = result.scenario, int(result["task_software_bytes"].min())
    if not result["active"].any():
        return "no user makes a request"
    if scenario.solver == "local":
        return 'the solver "local" never offloads, and only an offloaded task uses the cache'
    if smallest > scenario.cache_size:
        room, need = (value_text(size, "B") for size in (scenario.cache_size, smallest))
        return f"cache_size is {room}, and the smallest software needs {need}"
    if result.slots_done <= scenario.cache_period:
        return "the cache starts empty, and the run ends before it is first loaded"
    if not result["fetched_bytes"].any():
        return "no policy loads any software"
    if not result["hits"].any():
        return "no task is requested while it is cached"
    if not result["offloaded"].any():
        return (
            "no task is offloaded, even when cached, as that would be late or cost more than "
            "running it on the device. Look at bandwidth, slot_length, input_size and cycles"
        )
    return "the tasks that are offloaded cost the same whether or not they are cached"
