"""One policy's course through a run: its decisions, the checks on them, and their figures."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from fastmec._engine.cell_figures import cell_figures
from fastmec._engine.cell_totals import CellTotals
from fastmec._engine.network_observation import NetworkView
from fastmec._engine.observation import SlotObservation, as_cache
from fastmec._engine.one_per_cell import OnePerCell
from fastmec._engine.signals import Stop
from fastmec._engine.system import SlotBlock, System
from fastmec._errors import InputError, Interrupted, RunError
from fastmec._kernels.caches.contents import bytes_held, hits_by_cell
from fastmec._kernels.support.arrays import Bools
from fastmec._kernels.totals import TOTALS, Outcome, joined
from fastmec._plugins import Recipe, checked_state
from fastmec._policies.protocol import BlockPolicy, State
from fastmec._storage.checkpoint import part_of

Columns = dict[str, np.ndarray]


class PolicyRun:
    def __init__(self, recipe: Recipe, system: System, record: str, abandon: Stop) -> None:
        self.name, self.own, self._policy = recipe.name, recipe.own, recipe.make()
        self.compiled = isinstance(self._policy, BlockPolicy)
        cells = system.job.scenario.cells
        if cells > 1 and not (self.compiled or hasattr(self._policy, "decide_network")):
            self._policy = OnePerCell(recipe, self._policy)
        self._for_network = cells > 1 or not hasattr(self._policy, "decide")
        self._sizes, self._capacities = system.software_bytes, system.world.sites.cache_size
        self._by_cell = cells > 1 and record != "totals"
        self._by_user, self._abandon = record == "users" or cells > 1, abandon
        self._keeps_users = record == "users"
        self._map = CellTotals(cells) if cells > 1 else None
        self._cache = system.empty_cache()
        shape = (cells, len(self._sizes)) if cells > 1 else len(self._sizes)
        self._wish = np.zeros(shape, np.bool_)  # for the next slot
        self._setup = system.setup(self.name)
        self._slot, self._offloader = 0, system.offloader
        self.solver = system.solver_run()
        if isinstance(self._policy, BlockPolicy):
            self._policy.own_solver = system.job.solver.own
        if hasattr(self._policy, "start"):
            with self._blamed():
                self._policy.start(self._setup)
        self.learns = hasattr(self._policy, "reward") and hasattr(self._policy, "loss")
        self.has_state = hasattr(self._policy, "get_state") and hasattr(self._policy, "set_state")

    @property
    def inexact_packings(self) -> int:
        return int(getattr(self._policy, "inexact_packings", 0))

    def advance(self, slots: SlotBlock) -> Columns:
        """Play the slots, and give the policy's column of each dataset."""
        return self.columns(slots, *self.play(slots))

    def play(self, slots: SlotBlock) -> tuple[Outcome, Columns]:
        self._slot = slots.block.first
        if self.solver:
            slots = SlotBlock(self.solver, slots.block, slots.places)
        with self._blamed():
            return self._plan(slots) if self.compiled else self._step(slots)

    def columns(self, slots: SlotBlock, outcome: Outcome, columns: Columns) -> Columns:
        totals, fetched = outcome.totals, columns["cell_fetched_bytes"]
        if "cell_hits" not in columns:
            columns["cell_hits"] = hits_by_cell(slots.places.counts, columns["cache"])
        if self._map:
            self._map.add(slots, outcome, columns)
        if self._by_cell:
            columns |= cell_figures(slots, outcome, fetched)
        if self._map and not self._keeps_users:  # frees them before the other policies play
            outcome = outcome._replace(
                choice=np.empty(0, np.int32), energy=np.empty(0), delay=np.empty(0)
            )
        fetched = fetched.sum(axis=1)
        return columns | {
            **{name: totals[name] for name in TOTALS.names or ()},
            "cost": totals["cost"] + slots.scenario.fetch_price * fetched,
            "cost_bound": totals["bound"] + slots.scenario.fetch_price * fetched,
            "hits": columns["cell_hits"].sum(axis=1),
            "fetched_bytes": fetched,
            "delay_histogram": outcome.histogram[: totals["delay_bins"].sum()],
            "choice": outcome.choice,
            "user_energy": outcome.energy,
            "user_delay": outcome.delay,
        }

    def _plan(self, slots: SlotBlock) -> tuple[Outcome, Columns]:
        self._policy.threads = self._offloader.threads
        planned = self._policy.plan(slots.block, slots.places, slots.what_if)
        shape = len(slots.rows), len(self._capacities), slots.tasks
        if planned.shape != shape or planned.dtype != np.bool_:
            raise InputError(
                f"a plan is a mask by slot, cell and task, not of shape {planned.shape}"
            )
        planned = planned.reshape(len(planned), *slots.cache_shape)
        self._refuse_overfull(planned, slots.block.first)
        if self._policy.sees_ahead:
            wishes = planned.copy()
            wishes[0] &= slots.block.first > 0
        else:
            wishes = np.concatenate([self._wish[None], planned[:-1]])
            self._wish = planned[-1].copy()
        held, fetched = self._cache.load(slots.block.first, wishes)
        outcome = slots.play(slots.rows, held, self._by_user, histogram=True)
        return outcome, {"cache": held, "cell_fetched_bytes": fetched}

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
            fetched.append(seen.fetched)
            self._decide(seen)
            if self.learns:
                reward[row], loss[row] = self._policy.reward, self._policy.loss
                if not math.isfinite(reward[row] + loss[row]):
                    raise RunError(f"it diverged: reward {reward[row]}, loss {loss[row]}")
        columns = {"cache": np.concatenate(held), "cell_fetched_bytes": np.concatenate(fetched)}
        outcome = joined(outcomes) if len(outcomes) > 1 else outcomes[0]
        return outcome, columns | {"reward": reward, "loss": loss}

    def _decide(self, seen: SlotObservation) -> None:
        if self._for_network:
            shape = len(self._capacities), len(self._sizes)
            wish = as_cache(self._policy.decide_network(NetworkView(seen)), shape)
            self._wish = wish.reshape(self._wish.shape)
        else:
            self._wish = as_cache(self._policy.decide(seen), self._wish.shape)
        if self._for_network or self._sizes.dot(self._wish) > self._capacities[0]:
            self._refuse_overfull(self._wish[None], self._slot)

    def _refuse_overfull(self, caches: Bools, first: int) -> None:
        used = bytes_held(self._sizes, caches)
        if (over := used > self._capacities).any():
            row, cell = np.argwhere(over)[0]
            self._slot = first + int(row)
            where = f" in cell {cell}" * (len(self._capacities) > 1)
            raise InputError(
                f"the cache it chose for slot {self._slot + 1}{where} holds {used[row, cell]:,} "
                f"bytes, over the cache size of {self._capacities[cell]:,}"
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
        if self._map:
            state |= {f"map/{key}": value for key, value in self._map.get_state().items()}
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
        if self._map:
            self._map.set_state(part_of(state, "map"))
        self._cache.set_state(state)
        self._wish = as_cache(state["next_cache"], self._wish.shape)
        self._policy.set_state(part_of(state, "policy"))
        self._setup.rng.bit_generator.state = json.loads(str(state["rng"]))
