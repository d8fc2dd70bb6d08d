"""Users' files once read: plain arrays, which a cluster's workers can be sent."""

from dataclasses import dataclass, field
from typing import NamedTuple

from fastmec._inputs.gains.source import Gains
from fastmec._kernels.support.arrays import Floats, Int32s, Int64s


@dataclass(frozen=True)
class Trace:
    """The requests that are kept, sorted by slot and then user. A user has at most one a slot."""

    slot: Int64s
    user: Int32s
    task: Int32s  # from 0
    input_bytes: Floats | None = None  # a request's own, or NaN where it takes its task's
    cycles: Floats | None = None
    deadline: Floats | None = None  # seconds


@dataclass(frozen=True)
class SiteTable:
    """By site, in the file's order. What is None, and each NaN, comes from the scenario."""

    x: Floats  # metres
    y: Floats
    names: tuple[str, ...] | None = None
    cache_size: Floats | None = None
    server_cpu: Floats | None = None
    backhaul_rate: Floats | None = None


class Movement(NamedTuple):
    """Positions at given times, sorted by user and then time. A user with no rows stands still.

    A row whose x and y are NaN has the time of the one before. Its user is absent until the next.
    """

    starts: Int64s  # (user + 1) each user's first row
    time: Floats  # in slots: slot t takes the positions at time t
    x: Floats
    y: Floats


@dataclass(frozen=True)
class Inputs:
    """All that the files fix. What is None, and each NaN, comes from the scenario instead."""

    users: int | None = None
    tasks: int | None = None
    slots: int | None = None
    cells: int | None = None
    trace: Trace | None = None
    draws_tasks: bool = False  # whether the trace names none, so that the world must draw them
    task_names: tuple[str, ...] | None = None
    input_bytes: Floats | None = None  # by task
    software_bytes: Floats | None = None
    cycles: Floats | None = None
    deadline: Floats | None = None  # seconds
    user_names: tuple[str, ...] | None = None
    distance: Floats | None = None  # by user, in metres from the base station
    mean_gain: Floats | None = None  # in place of a distance
    tx_power: Floats | None = None
    device_cpu: Floats | None = None
    x: Floats | None = None  # by user, in metres
    y: Floats | None = None
    centre: tuple[float, float] = (0.0, 0.0)  # of the sites, where no table gives them
    origin: tuple[float, float] | None = None  # the latitude and longitude of 0, 0, if in degrees
    sites: SiteTable | None = None
    movement: Movement | None = None
    gains: Gains | None = None
    hashes: dict[str, str] = field(default_factory=dict)  # SHA-256 by scenario table: "trace", ...
    notes: tuple[str, ...] = ()  # what was chosen, drawn or dropped, for the user to read
    counts: dict[str, int] = field(default_factory=dict)  # rows read, kept and dropped

    @property
    def go_by_slot(self) -> bool:
        """Whether a file gives figures slot by slot. It ends, so each episode starts it again."""
        return not (self.trace is None and self.movement is None and self.gains is None)
