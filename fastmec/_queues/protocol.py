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

    site: ArrayLike
    """Where the new task goes: PHONE, a site's number, or CLOUD."""
    offloaded: ArrayLike | None = None
    """The share of the new task that goes there, from 0 to 1."""
    channel: ArrayLike | None = None
    """The channel, from 1."""
    tx_power: ArrayLike | None = None
    """Watts, up to the phone's."""
    device_cpu: ArrayLike | None = None
    """Hertz, up to the phone's."""
    band: ArrayLike | None = None
    """The user's weight in its cell's band, under orthogonal access."""


@dataclass(frozen=True)
class QueueObservation:
    """The start of a slot, as a dispatcher sees it. Its arrays are the dispatcher's to keep."""

    scenario: Scenario
    """The run's settings."""
    slot: int
    """The slot's number, from 0."""
    requests: Int32s
    """By user: 0 idle, else task index + 1."""
    input_bytes: Floats
    """By user: the size of the new task's input; 0 if idle."""
    software_bytes: Floats
    """By user: the size of the new task's software; 0 if idle."""
    cycles: Floats
    """By user: the new task's CPU cycles; 0 if idle."""
    deadline: Floats
    """By user: the new task's deadline, in seconds; 0 if idle."""
    site: Int32s
    """By user: the site that serves it."""
    gain: Floats
    """By user: the channel gain to its site."""
    tx_power: Floats
    """By user: the phone's highest power, in watts."""
    device_cpu: Floats
    """By user: the phone's top speed, in hertz."""
    sites: Int32s
    """By user and rank: its site, and then the neighbours."""
    allowed: Bools
    """By user and rank: whether the new task may go to that site."""
    cached: Bools
    """By user and rank: whether that site has a server, and the software that the task needs."""
    phone_cycles: Floats
    """By user: the cycles that wait for its phone's CPU."""
    radio_bytes: Floats
    """By user: the bytes that wait to be sent."""
    server_cycles: Floats
    """By site: the cycles that are there or on their way."""
    server_tasks: Int32s
    """By site: the tasks that are there or on their way."""
    server_cpu: Floats
    """By site: each core's speed; 0 where there is no server."""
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
