"""Refuses a run that the machine's memory or disk cannot hold, before it starts."""

import math
import shutil
from pathlib import Path

import numpy as np

from fastmec._ended import ENDED
from fastmec._engine.job import Job
from fastmec._engine.pacing import BLOCK_ENTRIES
from fastmec._errors import InputError
from fastmec._kernels.network.game import network_game_bytes
from fastmec._kernels.queues.state import CHANNEL
from fastmec._learners.layout import LEARNERS
from fastmec._learners.layout import memory_bytes as learner_bytes
from fastmec._memory import memory_available
from fastmec._policies.registry import BUILT_IN, OWN, PolicyEntry
from fastmec._solvers.registry import TURN_AWAY
from fastmec._storage.histogram import ENTRY
from fastmec._storage.layout import absent_datasets, slot_datasets

_LIBRARIES = 240e6
_TORCH = 200e6
_SCIPY = 60e6
_WORLD_BYTES_A_USER = 44  # path loss, two blocks and a checkpoint
_GAME_BYTES_A_USER = 100  # on each thread, if every user could offload
_GAME_BYTES_A_CHANNEL = 250
_TURNING_BYTES_A_USER = 130  # besides, for a solver that turns the late away
_CROWD_BYTES_A_USER = 60  # besides, where hundreds share a channel
_PROGRAMME_BYTES_A_USER = 3000  # besides, in `optimal`'s groups; at most ten users a channel count
_QUEUE_BYTES_A_USER = 550
_BYTES_A_LINK = 12  # to a site that hears a user
_WORLD_BYTES_A_TASK = 680  # with its set-up, and a sparse run's costs
_BYTES_A_TASK = 200  # for each policy
_SAVINGS_BYTES_A_TASK = 300  # besides, for one that works out what each task saves
_BYTES_A_PAIR = 190  # in a learned chain, while its table grows
_PLACE_BYTES_A_USER = 120  # positions, legs and sites, in two states of the world
_BYTES_A_SITE = 800  # mostly its list of near sites
_BYTES_A_NEIGHBOUR = 40  # of a site that forwards: its number, and the tasks sent to it
_CACHE_BYTES_A_TASK = 20  # in each cell, for each policy, beside what the policy itself keeps
_ENTRIES_A_SLOT = 500  # of a histogram of delays, which seldom span more than eight octaves
# What gzip leaves, at best.
_COMPRESSION = {"cache": 0.05, "request": 0.2, "choice": 0.01, "user_site": 0.01}


def memory_needed(
    job: Job, record: str = "totals", threads: int = 1, to_file: bool = False
) -> float:
    scenario, policies = job.scenario, len(job.policies)
    games = _game_bytes(job) * min(threads, policies)
    by_task = _WORLD_BYTES_A_TASK + _BYTES_A_TASK * policies
    by_task += _SAVINGS_BYTES_A_TASK * sum(entry.knows_savings for entry in _entries(job))
    learners = sum(name in LEARNERS for name in job.policy_names)
    chains = sum(entry.counts_chain for entry in _entries(job))
    kept = sum(_row_bytes(job, "totals" if to_file else record).values()) * scenario.slots
    histograms = ENTRY.itemsize * policies * min(scenario.users, _ENTRIES_A_SLOT)
    kept += 0 if to_file else histograms * scenario.slots
    widest = max(scenario.users, scenario.cells * scenario.tasks)
    block = max(1, min(scenario.slots, BLOCK_ENTRIES // widest))
    libraries = _LIBRARIES + (_SCIPY if scenario.solver == "optimal" else 0)
    return (
        libraries
        + _WORLD_BYTES_A_USER * scenario.users
        + (games if scenario.cells == 1 else _network_bytes(job, threads))
        + (policies * _queue_bytes(job) if scenario.queues else 0)
        + by_task * scenario.tasks
        + chains * _BYTES_A_PAIR * _pairs_of_requests(job)
        + (_TORCH + learners * learner_bytes(scenario) if learners else 0)
        + 3 * block * (sum(_row_bytes(job, record).values()) + histograms)
        + kept * (1 if to_file else 2)
    )


def check_resources(job: Job, record: str, threads: int, out: Path | None) -> None:
    needed, available = memory_needed(job, record, threads, out is not None), memory_available()
    if needed > available:
        raise InputError(
            f"this run needs about {needed / 1e9:,.1f} GB of memory, and {available / 1e9:,.1f} GB "
            "is available: use fewer users, tasks, slots, policies or threads"
            + (", or write to a file" if out is None else "")
        )
    if out is not None:
        row = sum(
            size * _COMPRESSION.get(name, 1) for name, size in _row_bytes(job, record).items()
        )
        row += ENTRY.itemsize * len(job.policies)  # a slot with a request has an entry at least
        needed, free = row * job.scenario.slots, shutil.disk_usage(out.resolve().parent).free
        if needed > free:
            raise InputError(
                f"{out} would take about {needed / 1e6:,.2f} MB, and the disk has "
                f"{free / 1e6:,.2f} MB free: use fewer slots, or record less"
            )


def _entries(job: Job) -> list[PolicyEntry]:
    return [OWN if recipe.own else BUILT_IN[recipe.name] for recipe in job.policies]


def _game_bytes(job: Job) -> int:
    """Of one cell, on one thread."""
    scenario = job.scenario
    if scenario.queues:
        return 0
    users, channels = scenario.users, min(scenario.channels, scenario.users)
    bits_at_unit_sinr = scenario.slot_length * scenario.bandwidth / scenario.channels
    needed = _GAME_BYTES_A_USER * users + _GAME_BYTES_A_CHANNEL * channels
    if scenario.solver in TURN_AWAY:
        needed += _TURNING_BYTES_A_USER * users
    if 10 * 8 * scenario.input_size[0] < bits_at_unit_sinr:
        needed += _CROWD_BYTES_A_USER * users
    if scenario.solver == "optimal":
        needed += _PROGRAMME_BYTES_A_USER * min(users, 10 * channels)
    return needed


def _queue_bytes(job: Job) -> int:
    """Of one policy, with a task under way for each user."""
    scenario, by_user = job.scenario, _QUEUE_BYTES_A_USER
    channels = scenario.channels if scenario.access == "channels" else 1
    if scenario.access == "channels" and scenario.cells > 1:
        by_user += _BYTES_A_LINK * min(scenario.heard_by, scenario.cells)
    return by_user * scenario.users + CHANNEL.itemsize * scenario.cells * (channels + 1)


def _network_bytes(job: Job, threads: int) -> int:
    """The places, each thread's game if every user could offload, and every cell's caches."""
    scenario = job.scenario
    users, cells, entries = scenario.users, scenario.cells, scenario.cells * scenario.tasks
    game = network_game_bytes(users, scenario.channels, cells, min(scenario.heard_by, cells))
    game = 0 if scenario.queues else game
    rows = min(scenario.slots, max(threads, BLOCK_ENTRIES // max(users, entries)))
    row = 32 * users + 4 * entries  # requests, gains, sites and positions; and counts
    by_task = sum(_CACHE_BYTES_A_TASK + entry.cell_bytes for entry in _entries(job))
    if scenario.forward_to:
        by_task += sum(entry.forwarding_bytes for entry in _entries(job))
    world = _PLACE_BYTES_A_USER * users + _BYTES_A_SITE * cells + 2 * rows * row
    world += _BYTES_A_NEIGHBOUR * cells * min(scenario.forward_to, cells - 1)
    return world + threads * game + by_task * entries


def _pairs_of_requests(job: Job) -> int:
    scenario = job.scenario
    if job.inputs.trace is not None:
        return min(2 * len(job.inputs.trace.slot), (scenario.tasks + 1) ** 2)
    possible = (scenario.tasks + 1) * (min(scenario.neighbours, scenario.tasks) + 2)
    return min(scenario.users * scenario.slots, possible)


def _requests_a_slot(job: Job) -> float:
    scenario, trace = job.scenario, job.inputs.trace
    if trace is not None:
        return int(np.searchsorted(trace.slot, scenario.slots)) / scenario.slots
    return scenario.users * (1 - scenario.idle_probability)


def _row_bytes(job: Job, record: str) -> dict[str, int]:
    scenario, absent = job.scenario, absent_datasets(job.scenario, positions=True)
    lengths = {"policy": len(job.policies), "task": scenario.tasks, "user": scenario.users}
    lengths |= {"cell": scenario.cells, "heard": min(scenario.heard_by, scenario.cells)}
    lengths["neighbour"] = min(scenario.forward_to, scenario.cells - 1)
    listed = scenario.queues and record == "users"
    ended = round(ENDED.itemsize * len(job.policies) * _requests_a_slot(job)) if listed else 0
    return {"ended": ended} | {
        name: np.dtype(dataset.dtype).itemsize
        * math.prod(lengths[axis] for axis in dataset.axes[1:])
        for name, dataset in slot_datasets(record, False, absent).items()
    }
