"""One policy's course through a run: its wishes for the caches, and the checks on them."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from fastmec._engine.observation import NetworkView, OnlyCellView, as_cache
from fastmec._engine.one_per_cell import OnePerCell
from fastmec._engine.slot_block import SlotBlock
from fastmec._engine.system import System
from fastmec._errors import InputError, RunError
from fastmec._kernels.caches.contents import bytes_held
from fastmec._kernels.support.arrays import Bools, Floats, Int64s
from fastmec._plugins import Recipe, checked_state
from fastmec._policies.cell_state import stored
from fastmec._policies.protocol import BlockPolicy
from fastmec._solvers.offloader import Offloader
from fastmec._state import State, part_of, with_prefix


class PolicyRun:
    """A policy either plans blocks, or decides after each slot, or leaves `wish` to its caller."""

    def __init__(self, recipe: Recipe, system: System) -> None:
        self.name, self.own, policy = recipe.name, recipe.own, recipe.make()
        self.setup, self.slot = system.setup(f"policy {recipe.name}"), 0
        cells, tasks = len(self.setup.cell_cache_size), len(self.setup.software_bytes)
        if cells > 1 and hasattr(policy, "decide") and not hasattr(policy, "decide_network"):
            policy = OnePerCell(recipe, policy)
        self.policy, self.plans = policy, isinstance(policy, BlockPolicy)
        self.decides = hasattr(policy, "decide") or hasattr(policy, "decide_network")
        self.view = OnlyCellView if cells == 1 and hasattr(policy, "decide") else NetworkView
        self.wish = np.zeros((cells, tasks), np.bool_)  # for the next slot
        self._bare = np.flatnonzero(self.setup.cell_server_cpu == 0)
        if self.plans:
            policy.own_solver = system.job.solver.own
        if hasattr(policy, "start"):
            with self.blamed():
                policy.start(self.setup)
        self.learns = hasattr(policy, "reward") and hasattr(policy, "loss")
        self.has_state = hasattr(policy, "get_state") and hasattr(policy, "set_state")

    @property
    def inexact_packings(self) -> int:
        return int(getattr(self.policy, "inexact_packings", 0))

    def wishes(self, block: SlotBlock, rows: Int64s, offloader: Offloader) -> Bools:
        """The caches that it wants during these rows, which for a plan are the whole block."""
        wishes = self._wishes(block, rows, offloader)
        if len(self._bare):  # They have no room even for software of no size.
            wishes[:, self._bare] = False
        return wishes

    def _wishes(self, block: SlotBlock, rows: Int64s, offloader: Offloader) -> Bools:
        self.slot = block.block.first + int(rows[0])
        if not self.plans:
            return self.wish[None]

        def what_if(rows: Int64s, caches: Bools) -> Floats:
            return offloader.what_if(block.under(caches, rows)).totals["cost"].copy()

        self.policy.threads = offloader.threads
        planned = self.policy.plan(block.block, block.places, what_if)
        self._refuse_overfull(planned)
        if self.policy.sees_ahead:
            planned[0] &= self.slot > 0
            return planned
        wishes, self.wish = np.concatenate([self.wish[None], planned[:-1]]), planned[-1].copy()
        return wishes

    def decide(self, seen: NetworkView) -> None:
        decide = self.policy.decide if self.view is OnlyCellView else self.policy.decide_network
        self.wish = seen.checked(decide(seen))
        if (self.wish.dot(self.setup.software_bytes) > self.setup.cell_cache_size).any():
            self._refuse_overfull(self.wish[None])
        if self.learns and not math.isfinite(self.policy.reward + self.policy.loss):
            raise RunError(f"it diverged: reward {self.policy.reward}, loss {self.policy.loss}")

    def _refuse_overfull(self, caches: Bools) -> None:
        used, room = bytes_held(self.setup.software_bytes, caches), self.setup.cell_cache_size
        if (over := used > room).any():
            row, cell = np.argwhere(over)[0]
            self.slot += int(row)
            where = f" in cell {cell}" if len(room) > 1 else ""
            raise InputError(
                f"the cache it chose for slot {self.slot + 1}{where} holds {used[row, cell]:,} "
                f"bytes, over the cache size of {room[cell]:,}"
            )

    @contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except (InputError, RunError) as error:
            # A solver's complaint names its slot itself.
            slot = "" if str(error).startswith("solver ") else f", slot {self.slot}"
            named = type(error)(f"policy {self.name!r}{slot}: {error}")
            raise named.with_traceback(error.__traceback__) from error.__cause__
        except Exception as error:
            error.add_note(f"in policy {self.name!r}, slot {self.slot}")
            raise

    def snapshot(self) -> State:
        with self.blamed():
            own = with_prefix(checked_state(self.policy.get_state()), "policy")
        rng = np.array(json.dumps(self.setup.rng.bit_generator.state))
        return own | stored({"next_cache": self.wish}) | {"rng": rng}

    def restore(self, state: State) -> None:
        self.wish = as_cache(np.atleast_2d(state["next_cache"]), self.wish.shape)
        self.policy.set_state(part_of(state, "policy"))
        self.setup.rng.bit_generator.state = json.loads(str(state["rng"]))
