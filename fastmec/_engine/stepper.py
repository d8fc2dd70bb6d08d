"""The model's loop, for one policy. It serves runs and environments alike."""

import numpy as np

from fastmec._engine.observation import NetworkView, Played
from fastmec._engine.policy_run import PolicyRun
from fastmec._engine.slot_block import SlotBlock
from fastmec._engine.system import System
from fastmec._kernels.support.arrays import Bools, Int64s
from fastmec._plugins import Recipe
from fastmec._state import State


class Stepper:
    """A policy that plans steps through a whole block at once, and any other a row at a time."""

    def __init__(self, system: System, policy: Recipe, by_user: bool, histogram: bool) -> None:
        self.offloader, self.cache = system.offloader(), system.empty_cache()
        self.policy = PolicyRun(policy, system)
        self._by_user, self._histogram, self._uncached = by_user, histogram, system.uncached

    def step(self, block: SlotBlock, rows: Int64s) -> Played:
        held, fetched = self.load(block, rows)
        requests = block.under(held, rows)
        outcome = self.offloader.play(requests, self._by_user, self._histogram)
        played = Played(requests, fetched, outcome)
        self.decide(block, played)
        return played

    def load(self, block: SlotBlock, rows: Int64s) -> tuple[Bools, Int64s]:
        """The caches that are held in these slots, and the bytes fetched for them."""
        if self._uncached:  # One row of caches serves for all.
            return self.policy.wish[None], np.zeros((len(rows), len(self.policy.wish)), np.int64)
        wishes = self.policy.wishes(block, rows, self.offloader)
        return self.cache.load(block.block.first + int(rows[0]), wishes)

    def decide(self, block: SlotBlock, played: Played) -> None:
        if self.policy.decides:
            self.policy.decide(self.policy.view(block, played, self.cache, self.offloader))

    def observe(self, block: SlotBlock, played: Played) -> NetworkView:
        """Of the slot that was played last."""
        return NetworkView(block, played, self.cache, self.offloader)

    def snapshot(self) -> State:
        """Without the part of a policy, or of a solver, that keeps its state to itself."""
        state = self.offloader.snapshot()
        if self.policy.has_state:
            state |= self.policy.snapshot() | self.cache.get_state()
        return state

    def can_restore(self, state: State) -> bool:
        """Else the policy and its solver are replayed together."""
        return self.policy.has_state and "rng" in state and self.offloader.can_restore(state)

    def restore(self, state: State) -> None:
        self.offloader.restore(state)
        self.cache.set_state(state)
        self.policy.restore(state)
