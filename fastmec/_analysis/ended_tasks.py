"""The tasks that ended in a run with queues, which it stores by the slot in which they ended."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from fastmec._analysis.run_data import RunData, ragged_reader
from fastmec._ended import ENDED, ended_columns
from fastmec._storage.layout import ENDED_TASKS

_TASKS_A_PIECE = 2**14  # that is read at once
_TASKS_A_PART = 2**18  # that is sorted at once, unless one slot has more


def by_arrival(
    run: RunData, policies: Sequence[int], first: int
) -> Iterator[dict[str, np.ndarray]]:
    """Those that arrived from slot `first` on, in parts, in order of slot, policy and user.

    A task may end long after those that came with it, so a first pass finds out which slots each
    piece holds. Waiting for a slot's last task instead could take as much memory as the run has.
    """
    parts = np.cumsum(run["active"][first:]) * len(policies) // _TASKS_A_PART
    starts = first + np.unique(parts, return_index=True)[1]
    with ragged_reader(run, ENDED_TASKS) as read:
        pieces = {policy: _pieces(run, policy, first) for policy in policies}
        spans = {
            policy: [(s.min(), s.max()) for s in (read(policy, *each)["slot"] for each in listed)]
            for policy, listed in pieces.items()
        }

        def arrived(policy: int, start: int, stop: int) -> dict[str, np.ndarray]:
            found = [np.empty(0, ENDED)]
            for piece, (earliest, latest) in zip(pieces[policy], spans[policy], strict=True):
                if earliest < stop and start <= latest:
                    tasks = read(policy, *piece)
                    found.append(tasks[(start <= tasks["slot"]) & (tasks["slot"] < stop)])
            columns = ended_columns(np.concatenate(found))
            slots = columns.pop("slot")
            return {"slot": slots, "policy": np.full(len(slots), policy), **columns}

        for span in pairwise([first, *starts[1:], run.slots_done]):
            each = [arrived(policy, *span) for policy in policies]
            order = np.argsort(np.concatenate([part["slot"] for part in each]), kind="stable")
            yield {name: np.concatenate([part[name] for part in each])[order] for name in each[0]}


def ended_by_user(run: RunData, first: int) -> tuple[np.ndarray, np.ndarray]:
    """By (policy, user): the tasks that finished from slot `first` on, and those dropped."""
    counts = np.zeros((2, len(run.policies), run.scenario.users), np.int64)
    with ragged_reader(run, ENDED_TASKS) as read:
        for policy in range(len(run.policies)):
            for tasks in (read(policy, *piece) for piece in _pieces(run, policy, first)):
                np.add.at(counts[:, policy], (tasks["dropped"].astype(np.int64), tasks["user"]), 1)
    return counts[0], counts[1]


def _pieces(run: RunData, policy: int, first: int) -> list[tuple[int, int]]:
    """The spans of entries that hold the tasks that ended from slot `first` on."""
    counts = ENDED_TASKS.counts(lambda name: run[name][:, policy])
    start, stop = int(counts[:first].sum()), int(counts.sum())
    return list(pairwise([*range(start, stop, _TASKS_A_PIECE), stop]))
