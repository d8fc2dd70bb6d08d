"""Signs that queues get more work than they can do: a backlog that grows, or many drops."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from fastmec._advice.sites import at_site, sites_of, uplink_key
from fastmec._analysis.cells import fullest_servers
from fastmec._analysis.labels import point_text
from fastmec._analysis.run_data import RunData, setting_of
from fastmec._storage.measures import RESOURCES, Setting
from fastmec._storage.sweep_table import DONE, FULLEST, SERIES, SweepTable

MANY_DROPS = "deadlines drop"  # how that caution begins
_PARTS = 20  # of a run, whose mean backlogs are compared
_LEAST_SLOTS = 2 * _PARTS
_LEAST_RISE = 10  # tasks
_STANDARD_ERRORS = 4.5
# Over the second half, an overloaded queue's backlog doubles. That of a stable one which started
# empty grows at most as the square root of time does, by a factor of 1.4.
_LEAST_FACTOR = 1.6
_SETTLED_REQUESTS = 20  # After so many for each user, a stable queue has started up.
_MANY_DROPS = 0.2


class _Sign(NamedTuple):
    grows: bool  # or else many tasks are dropped
    resource: str  # one of RESOURCES, or empty if no task outlasts its slot
    policy: int
    size: float  # the last backlog, or the share dropped


def backlog_cautions(run: RunData) -> list[str]:
    if not run.scenario.queues:
        return []
    setting, found = setting_of(run), defaultdict(list)
    for sign in _signs({name: run[name] for name in SERIES if name in run}, setting, 0):
        found[sign.grows, sign.grows and sign.resource].append(sign)
    lines = []
    for signs in found.values():
        worst = max(signs, key=lambda sign: sign.size)
        site = ""
        if worst.resource == "server" and (fullest := fullest_servers(run))[0] >= 0:
            site = at_site(sites_of(run), fullest[worst.policy])
        others = ", ".join(run.policies[sign.policy] for sign in signs if sign is not worst)
        under = f"under {run.policies[worst.policy]}" + (f" (also {others})" if others else "")
        lines.append(_line(worst, site, under, setting, 0))
    return lines


def sweep_backlog_cautions(table: SweepTable) -> Iterator[str]:
    """A line for each resource whose backlog grows, and one for all the drops."""
    arrays, design, found = table.arrays, table.design, defaultdict(list)
    setting = cache(table.setting)
    done = arrays["status"] == DONE
    for point, seed in np.argwhere(done & np.array(setting("queues"))[:, None]).tolist():
        slots = arrays["slots_done"][point, seed]
        series = {name: arrays[name][point, seed, :slots] for name in SERIES if name in arrays}
        for sign in _signs(series, setting, point):
            found[sign.grows, sign.grows and sign.resource].append((sign, point, seed))
    for signs in found.values():
        worst, point, seed = max(signs, key=lambda each: each[0].size)
        site = arrays[FULLEST][point, seed, worst.policy] if FULLEST in arrays else -1
        where = point_text({**design.point(point), "seed": design.seeds[seed]}, design.units)
        runs = f"{len({each[1:] for each in signs}):,} of {done.sum():,} runs"
        under = f"under {design.policies[worst.policy]} at {where} (the worst of {runs})"
        yield _line(worst, f" at site {site}" if site >= 0 else "", under, setting, point)


def _signs(series: Mapping[str, np.ndarray], setting: Setting, point: int) -> Iterator[_Sign]:
    """Of one run. Drops are judged by its second half."""
    slots, users = len(series["active"]), setting("users")[point]
    if slots < _LEAST_SLOTS:
        return
    settled = series["active"].sum() >= _SETTLED_REQUESTS * users
    cores = setting("cells")[point] * setting("server_cores")[point]
    growing = np.zeros(series["dropped"].shape[1], np.bool_)
    for resource in RESOURCES:
        if resource == "server" and setting("server_sharing")[point] == "none":
            continue  # It runs every task at once.
        backlog = series[f"{resource}_backlog"]
        # Early on, tasks that are all being worked on are no sign of overload.
        waiting = backlog[-1] > 2 * (cores if resource == "server" else users)
        grows = _keeps_growing(backlog) & (settled | waiting)
        growing |= grows
        yield from (
            _Sign(True, resource, n, backlog[-1, n]) for n in np.flatnonzero(grows).tolist()
        )
    dropped, finished, *backlogs = (
        series[name][slots // 2 :].sum(axis=0)
        for name in ("dropped", "finished", *(f"{each}_backlog" for each in RESOURCES))
    )
    shares = dropped / np.maximum(dropped + finished, 1)
    for policy in np.flatnonzero((shares >= _MANY_DROPS) & ~growing).tolist():
        held = {name: each[policy] for name, each in zip(RESOURCES, backlogs, strict=True)}
        resource = max(held, key=held.__getitem__) if any(held.values()) else ""
        yield _Sign(False, resource, policy, shares[policy])


def _keeps_growing(backlog: np.ndarray) -> np.ndarray:
    """By policy. A busy queue wanders far, but not by steps that are all alike."""
    means = np.array([part.mean(axis=0) for part in np.array_split(backlog, _PARTS)])
    steps, halfway = np.diff(means, axis=0), means[_PARTS // 2]
    large = means[-1] >= np.maximum(_LEAST_FACTOR * halfway, halfway + _LEAST_RISE)
    return large & (_are_steady(steps) | _are_steady(steps[_PARTS // 2 :]))  # It may begin late.


def _are_steady(steps: np.ndarray) -> np.ndarray:
    return steps.mean(axis=0) > _STANDARD_ERRORS * steps.std(axis=0, ddof=1) / np.sqrt(len(steps))


def _line(sign: _Sign, site: str, under: str, setting: Setting, point: int) -> str:
    where = RESOURCES.get(sign.resource)
    where = f"at servers, most of all{site}" if sign.resource == "server" and site else where
    if not sign.grows:
        spent = f"; tasks spend most of their time {where}" if where else ""
        return f"{MANY_DROPS} {sign.size:.0%} of the tasks in the second half {under}{spent}"
    remedy = {
        "phone": "Offload more, raise device_cpu",
        "radio": f"Offload less, raise {uplink_key(setting('access')[point])}",
        "server": "Offload less, raise server_cpu or server_cores",
    }[sign.resource]
    if sign.resource == "phone" and setting("local_speed")[point] == "adaptive":
        remedy = 'Offload more, raise device_cpu, set local_speed = "full"'
    return (
        f"the backlog keeps growing {where}, to {sign.size:,} tasks {under}, so delays depend on "
        f"the run's length. {remedy}, or lower the rate of requests"
    )
