"""The step between the cache that a policy wants and the cache that the server holds."""

import math
from fractions import Fraction

import numpy as np

from fastmec._errors import InputError
from fastmec._kernels.caches.backhaul import Backhaul, load_rows
from fastmec._kernels.support.arrays import Bools, Int64s
from fastmec._policies.protocol import State
from fastmec._scenario.model import Scenario

_UNLIMITED = 2**62


def bytes_a_slot(scenario: Scenario) -> int:
    if scenario.backhaul_rate is None:
        return _UNLIMITED
    # In the decimals as written: in binary, 8 Mbit/s for 0.29 s comes to a byte too few.
    bits = Fraction(repr(scenario.backhaul_rate)) * Fraction(repr(scenario.slot_length))
    return min(math.floor(bits / 8), _UNLIMITED)


class Cache:
    """A policy that looks ahead keeps one of its own, in step with the engine's."""

    def __init__(self, scenario: Scenario, sizes: Int64s) -> None:
        self.link = Backhaul(
            bytes_a_slot(scenario),
            scenario.cache_period,
            sizes.copy(),
            wanted=np.zeros(len(sizes), np.bool_),
            held=np.zeros(len(sizes), np.bool_),
            missing=np.zeros(len(sizes), np.int64),
            queue=np.zeros(len(sizes) + 2, np.int32),
        )

    def load(self, first: int, wishes: Bools) -> tuple[Bools, Int64s]:
        """For consecutive slots: what is held in each, and the bytes fetched for it."""
        held, fetched = np.empty(wishes.shape, np.bool_), np.empty(len(wishes), np.int64)
        load_rows(self.link, first, wishes, held, fetched)
        return held, fetched

    def loading(self) -> tuple[Int64s, Int64s]:
        """The tasks that are wanted but not yet held, in order, and the bytes that each lacks."""
        tasks = self.link.queue[1 : 1 + self.link.queue[0]].astype(np.int64)
        return tasks, self.link.missing[tasks]

    def get_state(self) -> State:
        return {"last_cache": self.link.held.copy(), "loading": np.stack(self.loading())}

    def set_state(self, state: State) -> None:
        link, held = self.link, state["last_cache"].astype(np.bool_)
        tasks, missing = state.get("loading", np.zeros((2, 0), np.int64))
        waiting = np.isin(np.arange(len(link.held)), tasks)
        if held.shape != link.held.shape or waiting.sum() != len(tasks):
            raise InputError("the checkpoint does not fit the scenario stored with it")
        link.held[:], link.wanted[:], link.missing[tasks] = held, held | waiting, missing
        link.queue[0], link.queue[1 : 1 + len(tasks)] = len(tasks), tasks
