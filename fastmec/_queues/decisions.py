"""Checks what a user's dispatcher returns, and hands it to the queues."""

from typing import Any

import numpy as np

from fastmec._destinations import CLOUD, PHONE
from fastmec._errors import InputError
from fastmec._kernels.support.arrays import Bools, Floats, Records
from fastmec._plugins import as_numbers
from fastmec._queues.backlog import UNDECIDED
from fastmec._queues.protocol import Dispatch, QueueObservation

_SINGLE_PRECISION = 1 + 1e-6  # A network's output may exceed a phone's limit by its rounding.


def enter_decisions(answer: Dispatch, seen: QueueObservation, decisions: Records) -> None:
    """`seen` must be one that the dispatcher could not change."""
    users, active = len(decisions), seen.requests > 0
    site = np.where(active, _by_user("site", answer.site, users), PHONE)
    sends = (site != PHONE) | (seen.radio_bytes > 0)
    limits: dict[str, tuple[Bools, Any]] = {  # whom each bears on, and its greatest value
        "offloaded": (site != PHONE, 1.0),
        "channel": (sends, seen.scenario.channels),
        "tx_power": (sends, seen.tx_power),
        "device_cpu": (active | (seen.phone_cycles > 0), seen.device_cpu),
        "band": (sends, 1e100),
    }
    for name, (concerned, most) in limits.items():
        if (given := getattr(answer, name)) is None or is_unused(name, seen):
            decisions[name] = UNDECIDED[name]
        else:
            values = np.where(concerned, _by_user(name, given, users), UNDECIDED[name])
            decisions[name] = _within(name, values, np.broadcast_to(most, users))
    site = np.where(decisions["offloaded"] > 0, site, PHONE)
    _check_sites(site, seen)
    decisions["site"] = site


def is_unused(name: str, seen: QueueObservation) -> bool:
    """Whether the scenario's kind of access has no use for this decision."""
    access = seen.scenario.access
    return {"channel": "channels", "band": "orthogonal"}.get(name, access) != access


def _by_user(name: str, given: Any, users: int) -> np.ndarray:
    values = as_numbers(given)
    if values is None or values.shape not in ((users,), ()):
        found = f"{given!r:.60}" if values is None else f"the shape {values.shape}"
        raise InputError(f"{name} must be a number for each of the {users:,} users, not {found}")
    if name == "site" and values.dtype == np.bool_:
        raise InputError("site must be PHONE, CLOUD or a site's number, not true or false")
    return values.astype(np.float64)


def _within(name: str, values: Floats, most: Floats) -> Floats:
    valid = (values >= 0) & (values <= most * _SINGLE_PRECISION)
    if name == "channel":
        valid &= values == np.floor(values)
    elif np.isnan(UNDECIDED[name]):
        valid |= np.isnan(values)
    if not valid.all():
        user, kind = valid.argmin(), "a whole number " if name == "channel" else ""
        raise InputError(
            f"user {user} got {name} = {values[user]:g}; it must be {kind}from 0 to {most[user]:g}"
        )
    return np.minimum(values, most)


def _check_sites(site: Floats, seen: QueueObservation) -> None:
    named: Bools = seen.sites == site[:, None]
    valid = (site == PHONE) | (named & seen.allowed).any(axis=1)
    if seen.scenario.on_miss == "cloud":
        valid |= site == CLOUD
    if valid.all():
        return
    user = int(valid.argmin())
    place, within_reach = f"site {site[user]:g}", seen.sites[user].tolist()
    if site[user] == CLOUD:
        place, reason = "the cloud", 'that needs on_miss = "cloud"'
    elif not named[user].any():
        reason = f"it is out of reach: its own site and the neighbours are {within_reach}"
    elif not seen.server_cpu[int(site[user])]:
        reason = "that site has no server"
    else:
        reason = f"that site does not hold the software of task {seen.requests[user] - 1}"
    raise InputError(f"user {user} cannot go to {place}, as {reason}")
