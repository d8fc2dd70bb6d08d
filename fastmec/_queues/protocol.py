"""What a dispatcher is given, and what it must offer."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from fastmec._ended import ended_columns
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Records
from fastmec._scenario.model import Scenario
from fastmec._world.streams import generator


class Dispatch(NamedTuple):
    """A dispatcher's decisions for one slot. Each is by user, or one value for all.

    What is None is left to the scenario, as is a user's channel of 0, or its power or speed of NaN.
    """

    site: ArrayLike  # of the new task: PHONE, a site's number, or CLOUD
    offloaded: ArrayLike | None = None  # the share of the new task that goes there, from 0 to 1
    channel: ArrayLike | None = None  # from 1
    tx_power: ArrayLike | None = None  # watts, up to the phone's
    device_cpu: ArrayLike | None = None  # hertz, up to the phone's
    band: ArrayLike | None = None  # its weight in its cell's band, under orthogonal access


@dataclass(frozen=True)
class QueueObservation:
    """The start of a slot, as a dispatcher sees it. Its arrays are the dispatcher's to keep."""

    scenario: Scenario
    slot: int
    requests: Int32s  # by user: 0 idle, else task index + 1
    input_bytes: Floats  # of the new task; 0 for the idle, as are the next three
    software_bytes: Floats
    cycles: Floats
    deadline: Floats  # seconds
    site: Int32s  # that serves the user
    gain: Floats  # to that site
    tx_power: Floats  # the most that its phone has
    device_cpu: Floats
    sites: Int32s  # (user, neighbour + 1) its site, and then the neighbours
    allowed: Bools  # the same shape: whether the new task may go there
    cached: Bools  # the same shape: whether it finds a server there, and the software that it needs
    phone_cycles: Floats  # by user: the work waiting
    radio_bytes: Floats
    server_cycles: Floats  # by site: the work there or on its way
    server_tasks: Int32s
    server_cpu: Floats  # by site, for each core; 0 where there is no server
    _ended: Records = field(repr=False)
    _source: Any = field(repr=False)  # the ArrivalSource, the Queues and the Arrivals, for agents

    @cached_property
    def rng(self) -> np.random.Generator:
        """This slot's own stream, which is the same under every policy."""
        return generator(self.scenario.seed, f"solver in slot {self.slot}")

    @cached_property
    def ended(self) -> Any:
        """A DataFrame of the tasks that ended in the last slot, as in `Result.requests`."""
        import pandas as pd

        return pd.DataFrame(ended_columns(self._ended))


class Dispatcher(Protocol):
    """Says where each new task goes, in a scenario with queues. Only `dispatch` is required.

    Optional: `name`, its label in results; `start(setup)`, called before slot 0; and the pair
    `get_state() -> dict of arrays` and `set_state(state)`, without which resuming replays it from
    slot 0.
    """

    def dispatch(self, seen: QueueObservation) -> ArrayLike | Dispatch:
        """By user: PHONE, a site's number or CLOUD. An idle user's is ignored."""
