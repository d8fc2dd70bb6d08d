"""Steps a policy through the blocks of a run, and gives its column of each dataset."""

import numpy as np

from fastmec._engine.cell_totals import CellTotals
from fastmec._engine.observation import Played, sums_by_cell
from fastmec._engine.signals import Stop
from fastmec._engine.slot_block import SlotBlock
from fastmec._engine.stepper import Stepper
from fastmec._engine.system import System
from fastmec._engine.user_totals import UserTotals
from fastmec._errors import Interrupted
from fastmec._kernels.caches.contents import hits_by_cell
from fastmec._kernels.evaluator.forwarded import count_forwarded
from fastmec._kernels.evaluator.outcome import Outcome, joined
from fastmec._plugins import Recipe
from fastmec._state import State, part_of, with_prefix
from fastmec._storage.layout import keeps_user_totals

Columns = dict[str, np.ndarray]


class RecordedStepper(Stepper):
    def __init__(self, system: System, policy: Recipe, record: str, abandon: Stop) -> None:
        self._scenario, self._record, self._abandon = system.job.scenario, record, abandon
        self._map = CellTotals(self._scenario) if self._scenario.cells > 1 else None
        self._neighbours = system.model.neighbours
        has_totals = keeps_user_totals(self._scenario, record)
        self._users = UserTotals(self._scenario) if has_totals else None
        by_user = has_totals or policy.own  # A city and a full record have totals too.
        super().__init__(system, policy, by_user, histogram=True)
        self._played: list[Played] = []
        self._training: list[tuple[float, float]] = []  # a learner's rewards and losses

    def advance(self, block: SlotBlock) -> None:
        with self.policy.blamed():
            for rows in [block.rows] if self.policy.plans else block.rows[:, None]:
                if self._abandon.requested:
                    raise Interrupted
                self._played.append(self.step(block, rows))
                if self.policy.learns:
                    self._training.append((self.policy.policy.reward, self.policy.policy.loss))

    def take_columns(self, block: SlotBlock) -> Columns:
        """Of the slots played since the last call, which make up this block."""
        slots, fetched, outcomes = zip(*self._played, strict=True)
        reward, loss = np.reshape(self._training, (-1, 2)).T
        self._played, self._training = [], []
        held = (
            np.concatenate([each.caches for each in slots]) if len(slots) > 1 else slots[0].caches
        )
        loads = np.concatenate(fetched)
        hits = np.zeros_like(loads) if self._uncached else hits_by_cell(block.places.counts, held)
        columns = self._columns(self._joined(list(outcomes)), hits, loads)
        columns |= {"cache": held, "reward": reward, "loss": loss}
        if self._users:
            columns["user_fairness"] = self._users.add(columns)
        if self._map:
            columns |= self._by_cell(block, columns)
            self._map.add(block, columns)
        if self._record != "users":  # This frees them before the other policies play.
            for name in "choice", "user_energy", "user_delay", "user_cost", "user_site":
                columns.pop(name, None)
        return columns

    def _joined(self, outcomes: list[Outcome]) -> Outcome:
        return joined(outcomes)

    def _columns(self, outcome: Outcome, hits: np.ndarray, fetched: np.ndarray) -> Columns:
        """`hits` and `fetched` are by row and cell."""
        totals, charges = outcome.totals, self._scenario.fetch_price * fetched.sum(axis=1)
        return {name: totals[name] for name in totals.dtype.names} | {
            "cost": totals["cost"] + charges,
            "cost_bound": totals["bound"] + charges,
            "hits": hits.sum(axis=1),
            "fetched_bytes": fetched.sum(axis=1),
            "delay_histogram": outcome.histogram.copy(),  # without the room that it did not need
            "choice": outcome.choice,
            "user_energy": outcome.energy,
            "user_delay": outcome.delay,
            "user_site": outcome.site,
            "cell_hits": hits,
            "cell_fetched_bytes": fetched,
        }

    def _by_cell(self, block: SlotBlock, columns: Columns) -> Columns:
        site = block.places.site
        return self._sums_by_cell(site, columns) | {
            "cell_active": block.places.counts[:, :, 1:].sum(axis=2),
            "cell_forwarded": count_forwarded(site, columns["user_site"], self._neighbours),
        }

    def _sums_by_cell(self, site: np.ndarray, columns: Columns) -> Columns:
        scenario = self._scenario
        by_user = columns["user_energy"], columns["user_delay"], columns["choice"] > 0
        energy, delay, offloaded = (sums_by_cell(site, each, scenario.cells) for each in by_user)
        charges = scenario.fetch_price * columns["cell_fetched_bytes"]
        return {
            "cell_energy": energy,
            "cell_delay": delay,
            "cell_cost": scenario.cost(energy, delay) + charges,
            "cell_offloaded": offloaded,
        }

    def snapshot(self) -> State:
        state = super().snapshot()
        if self._users:
            state |= with_prefix(self._users.get_state(), "users")
        return state | (with_prefix(self._map.get_state(), "map") if self._map else {})

    def restore(self, state: State) -> None:
        super().restore(state)
        if self._users:
            self._users.set_state(part_of(state, "users"))
        if self._map:
            self._map.set_state(part_of(state, "map"))
