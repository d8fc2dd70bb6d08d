"""Cutting a trace into slots, and advice on the window when it fits the trace badly."""

import bisect

import numpy as np
import polars as pl

from fastmec._inputs.times import SECOND
from fastmec._inputs.trace_columns import OWN_VALUES
from fastmec._inputs.types import Trace
from fastmec._scenario import units

_ROUND_SECONDS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800]
_ROUND_SECONDS += [3600 * hours for hours in (1, 2, 6, 12, 24, 24 * 7, 24 * 30, 24 * 365)]
_ROUND_WINDOWS = [step * 10**power for power in range(9) for step in (1, 2, 5)]
_ROUND_WINDOWS += [seconds * SECOND for seconds in _ROUND_SECONDS]
_SAMPLE_ROWS = 500_000
_GOOD_SHARE = 0.75


def kept_requests(requests: pl.DataFrame, window: int) -> tuple[Trace, int]:
    """Each user's first request in each window, and how many of those a tie decided.

    `requests` has `time` in ticks from the first request, `user` and `task`. Of requests at the
    same instant the lowest task is kept, so that the order of the rows does not matter.
    """
    if own := [role.key for role in OWN_VALUES if role.key in requests]:
        requests = requests.sort(own)  # Of requests for one task at once, the smallest is kept.
    time, user, task = (requests[key].to_numpy() for key in ("time", "user", "task"))
    cell, users = time // window, int(user.max()) + 1
    if (int(cell.max()) + 1) * users >= 2**63:
        cell = np.unique(cell, return_inverse=True)[1]
    # One integer key sorts several times faster than slot, user, time and task together.
    cell = cell * users + user
    order = np.argsort(cell)
    starts = np.flatnonzero(np.diff(cell[order], prepend=-1))
    del cell
    time, task = time[order], task[order]
    first_time = np.minimum.reduceat(time, starts)
    earliest = time == np.repeat(first_time, np.diff(starts, append=len(time)))
    lowest = np.minimum.reduceat(np.where(earliest, task, np.iinfo(np.int32).max), starts)
    highest = np.maximum.reduceat(np.where(earliest, task, -1), starts)
    values = {}
    if own:
        kept = earliest & (task == np.repeat(lowest, np.diff(starts, append=len(time))))
        rows = np.minimum.reduceat(np.where(kept, order, len(order)), starts)
        values = {key: requests[key].to_numpy()[rows] for key in own}
    columns = (values.get(role.key) for role in OWN_VALUES)
    trace = Trace(first_time // window, user[order[starts]], lowest, *columns)
    return trace, int(np.count_nonzero(lowest != highest))


def longer_window(requests: pl.DataFrame, window: int) -> str:
    """Advice for a window that leaves most slots empty: one with a request a slot on average."""
    wanted = max(window + 1, _span(requests) // len(requests))
    place = min(bisect.bisect_left(_ROUND_WINDOWS, wanted), len(_ROUND_WINDOWS) - 1)
    return _proposal(requests, _ROUND_WINDOWS[place])


def shorter_window(requests: pl.DataFrame, window: int) -> str | None:
    """Advice for a window that drops most requests. None if no other keeps many more."""
    shorter = [each for each in _ROUND_WINDOWS if _span(requests) // 10**9 < each < window]
    sample = _sample(requests)
    best = _share(sample, shorter[0]) if shorter else 0
    wanted = _GOOD_SHARE if best >= _GOOD_SHARE else 0.9 * best
    if wanted <= _share(sample, window):
        return None
    good = bisect.bisect_left(shorter, True, key=lambda w: _share(sample, w) < wanted)
    sparse = _span(requests) // shorter[good - 1] > 2 * len(requests)
    with_drop = "; trace.drop_empty=true would leave out the empty ones" if sparse else ""
    return _proposal(requests, shorter[good - 1]) + with_drop


def assign_users(requests: pl.DataFrame, window: int) -> pl.DataFrame:
    """Gives the first request of each window to user 0, the next to user 1, and so on."""
    requests = requests.sort("time", maintain_order=True)
    slot = (requests["time"].to_numpy() - requests["time"][0]) // window
    starts = np.flatnonzero(np.diff(slot, prepend=-1))
    place = np.arange(len(slot)) - np.repeat(starts, np.diff(starts, append=len(slot)))
    return requests.with_columns(user=place.astype(np.int32))


def describe_window(window: int) -> str:
    return units.format_quantity(window / SECOND, units.SECONDS)


def _proposal(requests: pl.DataFrame, window: int) -> str:
    share = _share(_sample(requests), window)
    return (
        f"trace.window={describe_window(window).replace(' ', '')} would keep about {share:.0%} "
        f"of the {len(requests):,} requests, in {_span(requests) // window + 1:,} slots"
    )


def _span(requests: pl.DataFrame) -> int:
    return int(requests.select(pl.col("time").max()).item())


def _sample(requests: pl.DataFrame) -> pl.DataFrame:
    """Some users' requests, whole, since only a user's own requests displace each other."""
    every = min(len(requests) // _SAMPLE_ROWS, requests["user"].n_unique() // 1000)
    return requests.filter(pl.col("user") % every == 0) if every > 1 else requests


def _share(requests: pl.DataFrame, window: int) -> float:
    return requests.select(pl.col("time") // window, "user").n_unique() / len(requests)
