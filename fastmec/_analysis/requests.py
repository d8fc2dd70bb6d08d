"""A row for each request of a run, from the datasets that it recorded by user."""

from collections.abc import Iterator, Sequence

import numpy as np

from fastmec._analysis.ended_tasks import by_arrival
from fastmec._analysis.run_data import RunData, check_first_slot, slabs
from fastmec._errors import InputError, argument
from fastmec._kernels.support.arrays import Int64s
from fastmec._storage.cell_map import ran_at_without_forwarding
from fastmec._storage.layout import Rows

Columns = dict[str, np.ndarray]

_NEEDED = "slot", "request", "choice", "cache", "user_energy", "user_delay"
_OPTIONAL = "heard_site", "user_site"  # One cell has no need of the first; older files lack both.
_REQUESTS_A_PART = 100_000


def check_kept_by_user(run: RunData) -> None:
    if "choice" not in run:
        raise InputError(
            f"{run.path or 'this run'} has no figures by user: "
            f"run it with {argument('record', 'users')}"
        )


def request_parts(run: RunData, policies: Sequence[int], first: int) -> Iterator[Columns]:
    """In order of slot, policy and user. There is at least one part, and each is small."""
    check_kept_by_user(run)
    check_first_slot(run, first)
    if run.scenario.queues:
        yield from by_arrival(run, policies, first)
        return
    if "user_delay" not in run:
        raise InputError(
            f"{run.path} was begun by a fastmec that did not record each request's delay and "
            "energy: run it again"
        )
    names = [*_NEEDED, *(name for name in _OPTIONAL if name in run)]
    chosen = np.isin(np.arange(len(run.policies)), policies)
    for rows in slabs(run, names, first):
        wanted = (rows["request"] > 0)[:, None] & chosen[:, None]
        entries = np.flatnonzero(wanted)
        for start in range(0, max(len(entries), 1), _REQUESTS_A_PART):
            part = entries[start : start + _REQUESTS_A_PART]
            yield _columns(run, rows, *np.unravel_index(part, wanted.shape))


def _columns(run: RunData, rows: Rows, row: Int64s, policy: Int64s, user: Int64s) -> Columns:
    from fastmec._kernels.costs import TOLERANCE  # It loads Numba, which a summary does not need.

    task = rows["request"][row, user].astype(np.int64) - 1
    channel, delay, energy = (
        rows[name][row, policy, user] for name in ("choice", "user_delay", "user_energy")
    )
    if "heard_site" in rows:
        cell = rows["heard_site"][row, user, 0]
        cached = rows["cache"][row, policy, cell, task] == 1
    else:
        cell = np.zeros_like(user)
        cached = rows["cache"][row, policy, task] == 1
    if "user_site" in rows:
        site = rows["user_site"][row, policy, user]
    else:
        site = ran_at_without_forwarding(run.scenario, channel, cached, cell)
    if "task_deadline" in run:
        deadline = run["task_deadline"][task]
    else:
        deadline = np.full(len(task), run.scenario.slot_length)
    return {
        "slot": rows["slot"][row],
        "policy": policy,
        "user": user,
        "task": task,
        "cell": cell.astype(np.int64),
        "cached": cached,
        "channel": channel.astype(np.int64),
        "site": site.astype(np.int64),
        "delay": delay,
        "energy": energy,
        "cost": run.scenario.cost(energy, delay),
        "deadline": deadline,
        "late": delay > deadline * (1.0 + TOLERANCE),
        "dropped": np.zeros(len(task), bool),
    }
