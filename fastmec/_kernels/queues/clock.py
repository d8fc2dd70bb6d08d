"""Exact times within a slot: how far a CPU or a radio gets with a task."""

import numpy as np

from fastmec._kernels.costs import TOLERANCE, local_speed
from fastmec._kernels.support.arrays import Record
from fastmec._kernels.support.jit import inline

_SLACK = 1e-10


@inline
def in_slots(physics: Record, seconds: float) -> float:
    """Whole where only rounding says otherwise, as for 0.3 s in slots of 0.1 s."""
    slots = seconds / physics.slot_length
    whole = np.rint(slots)
    return whole if abs(slots - whole) <= TOLERANCE * whole else slots


@inline
def slack(age: int) -> float:
    """By how much a time may be off through rounding, which each slot of work adds to."""
    return _SLACK * (age + 1)


@inline
def on_clock(physics: Record, time: float) -> float:
    """When something that is ready at this time starts, or counts as ended."""
    return np.ceil(time) if physics.whole_slots else time


@inline
def cutoff(physics: Record, due: float) -> float:
    """When a task is dropped."""
    return due if physics.deadline else np.inf


@inline
def work(start: float, limit: float, left: float, rate: float, age: int) -> tuple[float, float]:
    """When work that may last until `limit` stops, and how much of it is then left."""
    if start >= limit:
        return start, left
    finish = start + left / rate
    if finish <= limit + slack(age):
        return min(finish, limit), 0.0
    return limit, left - (limit - start) * rate


@inline
def work_in_slot(
    physics: Record, task: Record, start: float, left: float, rate: float
) -> tuple[float, float]:
    return work(start, min(cutoff(physics, task.due), 1.0), left, rate, task.age)


@inline
def starting_speed(physics: Record, cycles: float, time_left: float, cpu: float) -> float:
    """Hertz on a phone whose top speed is `cpu`."""
    needed = cycles / (time_left * physics.slot_length) if time_left > 0.0 else np.inf
    return local_speed(physics, needed, cpu)
