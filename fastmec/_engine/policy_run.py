"""One policy's course through a run: its decisions, the checks on them, and their figures."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from fastmec._engine.observation import SlotObservation, as_cache
from fastmec._engine.signals import Stop
from fastmec._engine.system import SlotBlock, System
from fastmec._errors import InputError, Interrupted, RunError
from fastmec._kernels.support.arrays import Bools
from fastmec._kernels.totals import TOTALS, Outcome, joined
from fastmec._plugins import Recipe, checked_state
from fastmec._policies.cache import Cache
from fastmec._policies.protocol import BlockPolicy, State
from fastmec._storage.checkpoint import part_of

Columns = dict[str, np.ndarray]


class PolicyRun:
    def __init__(self, recipe: Recipe, system: System, by_user: bool, abandon: Stop) -> None:
        self.name, self.own, self._policy = recipe.name, recipe.own, recipe.make()
        self._sizes, self._capacity = system.software_bytes, system.job.scenario.cache_size
        self._by_user, self._abandon = by_user, abandon
        self._cache = Cache(system.job.scenario, self._sizes)
        self._wish = np.zeros(len(self._sizes), np.bool_)  # for the next slot
        self._setup = system.setup(self.name)
        self._slot = 0
        self.solver = system.solver_run()
        if hasattr(self._policy, "start"):
            with self._blamed():
                self._policy.start(self._setup)
        self.compiled = isinstance(self._policy, BlockPolicy)
        self.learns = hasattr(self._policy, "reward") and hasattr(self._policy, "loss")
        self.has_state = hasattr(self._policy, "get_state") and hasattr(self._policy, "set_state")

    @property
    def inexact_packings(self) -> int:
        return int(getattr(self._policy, "inexact_packings", 0))

    def advance(self, slots: SlotBlock) -> Columns:
        """Play the slots, and give the policy's column of each dataset."""
        self._slot = slots.block.first
        if self.solver:
            slots = SlotBlock(self.solver, slots.block, slots.places)
        with self._blamed():
            outcome, columns = self._plan(slots) if self.compiled else self._step(slots)
        totals, price = outcome.totals, slots.scenario.fetch_price
        return columns | {
            **{name: totals[name] for name in TOTALS.names or ()},
            "cost": totals["cost"] + price * columns["fetched_bytes"],
            "hits": np.einsum("st,st->s", slots.block.counts[:, 1:], columns["cache"]),
            "delay_histogram": outcome.histogram[: totals["delay_bins"].sum()],
            "choice": outcome.choice,
            "user_energy": outcome.energy,
            "user_delay": outcome.delay,
        }

    def _plan(self, slots: SlotBlock) -> tuple[Outcome, Columns]:
        planned = self._policy.plan(slots.block, slots.what_if)
        if planned.shape != (len(slots.rows), slots.tasks) or planned.dtype != np.bool_:
            raise InputError(f"a plan is a mask by slot and task, not of shape {planned.shape}")
        self._refuse_overfull(planned, slots.block.first)
        if self._policy.sees_ahead:
            wishes = planned.copy()
            wishes[0] &= slots.block.first > 0
        else:
            wishes = np.concatenate([self._wish[None], planned[:-1]])
            self._wish = planned[-1].copy()
        held, fetched = self._cache.load(slots.block.first, wishes)
        outcome = slots.play(slots.rows, held, self._by_user, histogram=True)
        return outcome, {"cache": held, "fetched_bytes": fetched}

    def _step(self, slots: SlotBlock) -> tuple[Outcome, Columns]:
        reward, loss = np.zeros((2, len(slots.rows)))
        outcomes, held, fetched = [], [], []
        for row in range(len(slots.rows)):
            if self._abandon.requested:
                raise Interrupted
            self._slot = slots.block.first + row
            seen = SlotObservation(slots, row, self._cache, self._wish, self._by_user, True)
            outcomes.append(seen.outcome)
            held.append(seen.held)
            fetched.append(seen.fetched_bytes)
            self._wish = as_cache(self._policy.decide(seen), slots.tasks)
            if self._sizes.dot(self._wish) > self._capacity:
                self._refuse_overfull(self._wish[None], self._slot)
            if self.learns:
                reward[row], loss[row] = self._policy.reward, self._policy.loss
                if not math.isfinite(reward[row] + loss[row]):
                    raise RunError(f"it diverged: reward {reward[row]}, loss {loss[row]}")
        columns = {"cache": np.concatenate(held), "fetched_bytes": np.array(fetched)}
        return joined(outcomes), columns | {"reward": reward, "loss": loss}

    def _refuse_overfull(self, caches: Bools, first: int) -> None:
        used = np.einsum("st,t->s", caches, self._sizes)
        if (over := used > self._capacity).any():
            self._slot = first + int(over.argmax())
            raise InputError(
                f"the cache it chose for slot {self._slot + 1} holds {used[over][0]:,} bytes, "
                f"over the cache size of {self._capacity:,}"
            )

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except (InputError, RunError) as error:
            # A solver's complaint names its slot itself.
            slot = "" if str(error).startswith("solver ") else f", slot {self._slot}"
            raise type(error)(f"policy {self.name!r}{slot}: {error}") from error.__cause__
        except Exception as error:
            error.add_note(f"in policy {self.name!r}, slot {self._slot}")
            raise

    def snapshot(self) -> State:
        """Without the part of a policy, or of a solver, that keeps its state to itself."""
        state = self.solver.snapshot() if self.solver else {}
        if not self.has_state:
            return state
        with self._blamed():
            own = checked_state(self._policy.get_state())
        return state | {
            **{f"policy/{key}": value for key, value in own.items()},
            **self._cache.get_state(),
            "next_cache": self._wish,
            "rng": np.array(json.dumps(self._setup.rng.bit_generator.state)),
        }

    def can_restore(self, state: State) -> bool:
        """Else the policy and its solver are replayed together."""
        solver_saved = not self.solver or (self.solver.has_state and "solver_rng" in state)
        return self.has_state and "rng" in state and solver_saved

    def restore(self, state: State) -> None:
        if self.solver:
            self.solver.restore(part_of(state, "solver"), state["solver_rng"])
        self._cache.set_state(state)
        self._wish = as_cache(state["next_cache"], len(self._sizes))
        self._policy.set_state(part_of(state, "policy"))
        self._setup.rng.bit_generator.state = json.loads(str(state["rng"]))
