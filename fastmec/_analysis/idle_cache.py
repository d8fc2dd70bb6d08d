"""Why caching made no difference to a run, where it made none."""

import numpy as np

from fastmec._analysis.labels import value_text
from fastmec._analysis.means import stored_name
from fastmec._analysis.run_data import RunData
from fastmec._storage.measures import MEASURES


def idle_cache_note(run: RunData) -> str:
    """Empty if a cache helped, or if the run cannot tell."""
    if not run.slots_done or run.policies == ("none",):
        return ""
    cost = run[stored_name(MEASURES["cost"], run)]
    # A cache may still differ from another by the price of loading it.
    spent = run["energy"] if run.scenario.fetch_price else cost
    equals_none = "none" in run.policies and np.all(spent == spent[:, :1])
    if run["hits"].any() and run["offloaded"].any() and not equals_none:
        return ""
    return f"Caching makes no difference here: {_cause(run)}."


def _cause(run: RunData) -> str:
    scenario, smallest = run.scenario, int(run["task_software_bytes"].min())
    if not run["active"].any():
        return "no user makes a request"
    if scenario.solver == "local":
        return 'the solver "local" never offloads, and only an offloaded task uses the cache'
    if smallest > scenario.cache_size:
        room, need = (value_text(size, "B") for size in (scenario.cache_size, smallest))
        return f"cache_size is {room}, and the smallest software needs {need}"
    if run.slots_done <= scenario.cache_period:
        return "the cache starts empty, and the run ends before it is first loaded"
    if not run["fetched_bytes"].any():
        return "no policy loads any software"
    if not run["hits"].any():
        return "no task is requested while it is cached"
    if not run["offloaded"].any():
        return (
            "no task is offloaded, even when cached, as that would be late or cost more than "
            "running it on the device. Look at bandwidth, slot_length, input_size and cycles"
        )
    return "the tasks that are offloaded cost the same whether or not they are cached"
