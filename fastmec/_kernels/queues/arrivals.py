"""The new tasks of some slots, and where each may go. The queues know no library and no cache.

A task's options are numbered: the phone, its user's site, that site's neighbours, and the cloud.
"""

from typing import NamedTuple

import numpy as np

from fastmec._destinations import CLOUD, PHONE
from fastmec._kernels.costs import CostModel
from fastmec._kernels.request import Slots, holds_software, site_of
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Records
from fastmec._kernels.support.jit import by_reference, inline, lean_kernel

ARRIVAL = np.dtype(
    [(name, "f8") for name in ("input_bytes", "software_bytes", "cycles", "deadline", "gain")]
    + [("request", "i4"), ("site", "i4")]
)


@by_reference
class Arrivals(NamedTuple):
    first: int  # the slot of row 0
    new: Records  # (row, user) for the idle, all is 0 but the gain and the site
    holds: Bools  # (row, user, site or neighbour) whether it has a server, and the software
    heard_site: Int32s  # (row, user, heard) as `hearing` gives them; empty if no other site hears
    heard_gain: Floats


@lean_kernel
def list_arrivals(
    model: CostModel, slots: Slots, software: Floats, arrivals: Arrivals, start: int, stop: int
) -> None:
    """Fill in these users. Those of the cells that a trial leaves out are idle."""
    cells = slots.caches.shape[1]
    for index, row in enumerate(slots.rows):
        for user in range(np.uint64(start), np.uint64(stop)):
            new, site = arrivals.new[index, user], site_of(slots, index, user)
            request = slots.block.requests[row, user] if site < cells else 0
            task, holds = model.tasks[np.uint64(request)], arrivals.holds[index, user]
            new.request, new.site, new.gain = request, site, slots.block.gains[row, user]
            new.input_bytes, new.cycles = task.input_bytes, task.cycles
            new.deadline = new.software_bytes = 0.0
            if request:
                new.deadline, new.software_bytes = task.deadline, software[request - 1]
                for rank in range(len(holds)):
                    server = destination(model, site, rank + 1)
                    if not new.software_bytes:
                        holds[rank] = model.sites[server].server_cpu > 0.0
                    elif server < cells:
                        holds[rank] = holds_software(model, slots, index, server, request)


@inline
def count_options(model: CostModel) -> int:
    return model.neighbours.shape[1] + 3


@inline
def destination(model: CostModel, site: int, option: int) -> int:
    if option < 2:
        return int(site) if option else PHONE
    if option == count_options(model) - 1:
        return CLOUD
    return int(model.neighbours[np.uint64(site), np.uint64(option - 2)])


@inline
def is_allowed(model: CostModel, arrivals: Arrivals, row: int, user: int, option: int) -> bool:
    """For a user with a new task."""
    physics = model.physics[0]
    if option == 0 or option == count_options(model) - 1:
        return option == 0 or physics.miss_in_cloud
    if option == 1 and not (physics.miss_in_cloud or physics.miss_stays_local):
        return model.sites[arrivals.new[row, user].site].server_cpu > 0.0
    return arrivals.holds[row, user, option - 1]


@inline
def software_to_send(arrivals: Arrivals, row: int, user: int, site: int) -> float:
    new = arrivals.new[row, user]
    return new.software_bytes if site == new.site and not arrivals.holds[row, user, 0] else 0.0


@lean_kernel
def list_allowed(model: CostModel, arrivals: Arrivals, row: int, allowed: Bools) -> None:
    """Fill (user, option). The idle have none."""
    for user in range(len(allowed)):
        active = arrivals.new[row, user].request > 0
        for option in range(count_options(model)):
            allowed[user, option] = active and is_allowed(model, arrivals, row, user, option)
