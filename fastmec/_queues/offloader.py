"""The third step of a slot, with queues: a dispatcher decides, and the queues are played."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

from fastmec._ended import ENDED
from fastmec._kernels.evaluator.delay_histogram import BINS, ENTRY
from fastmec._kernels.queues import dispatchers
from fastmec._kernels.queues.arrivals import Arrivals
from fastmec._kernels.queues.prediction import price_alone
from fastmec._kernels.queues.slot import SHARED_STEPS, STEPS, play
from fastmec._kernels.queues.state import QueueOutcome
from fastmec._kernels.request import Slots
from fastmec._kernels.support.arrays import Floats
from fastmec._kernels.support.jit import records
from fastmec._queues.arrivals import ArrivalSource, Map
from fastmec._queues.backlog import Backlog, new_outcome
from fastmec._solvers.offloader import Offloader
from fastmec._state import State, part_of, with_prefix
from fastmec._world.streams import stream_key

_ARRIVALS_AT_ONCE = 2**14  # slots times users: few enough to stay in the processor's cache
_USERS_WORTH_A_THREAD = 10_000
_BY_SLOT = "totals", "choice", "energy", "delay", "site", "cost", "cells"


class QueueOffloader(Offloader):
    """`dispatcher` is a built-in's name, or "given" for the decisions that are in the queues."""

    def __init__(self, source: ArrivalSource, dispatcher: str, lists_ended: bool) -> None:
        super().__init__(source.scenario, source.model)
        self._lists_ended = lists_ended  # whether an outcome has the tasks that ended
        self.source, self.backlog = source, Backlog(source.model, source.scenario.users)
        rule = getattr(dispatchers, dispatcher.upper().replace("-", "_"))
        self._dispatcher = rule, stream_key(self.scenario.seed, "dispatcher")

    def play(self, slots: Slots, by_user: bool = False, histogram: bool = False) -> Any:
        rows, users = len(slots.rows), self.scenario.users
        arriving = rows * users - int(slots.block.counts[slots.rows, 0].sum())
        most = len(self.backlog) + arriving  # that can end
        out = new_outcome(rows, users, self.scenario.cells, by_user)._replace(
            histogram=records(min(most, rows * BINS) if histogram else 0, ENTRY),
            ended=records(most if self._lists_ended else 0, ENDED),
        )
        counters = self.backlog.queues.counters
        counters["ended"] = counters["bins"] = 0
        with self._threads() as (parts, each):
            for part, rows_out in self._pieces(slots, out):
                arrivals = self.source.heard(part, parts, each)
                self.backlog.reserve(min(arrivals.new.size, arriving))
                self._play_rows(arrivals, rows_out, parts, each)
        _, ended, bins = counters.item()
        return out._replace(histogram=out.histogram[:bins], ended=out.ended[:ended])

    def what_if(self, slots: Slots, by_user: bool = False) -> Any:
        """As if each request were alone in empty queues, whatever the dispatcher."""
        out = new_outcome(len(slots.rows), self.scenario.users, 0, by_user)
        for part, rows_out in self._pieces(slots, out):
            price_alone(self.model, self.source.arrivals(part), rows_out)
        return out

    def user_costs(self, outcome: Any) -> Floats:
        return outcome.cost.copy()

    def check_memory(self, slots: int) -> None:
        self.backlog.check_memory(slots * self.scenario.users)

    def _play_rows(self, arrivals: Arrivals, out: QueueOutcome, parts: int, each: Map) -> None:
        steps = partial(play, self.backlog.queues, self.model, arrivals, self._dispatcher, out)
        if parts == 1:
            steps((0, len(arrivals.new)), (0, len(STEPS)), (0, 1))
            return
        for step in STEPS:  # So many users come one slot at a time.
            count = parts if step in SHARED_STEPS else 1
            shares = [(part, count) for part in range(count)]
            list(each(partial(steps, (0, 1), (step, step + 1)), shares))

    def _pieces(self, slots: Slots, out: QueueOutcome) -> Iterator[tuple[Slots, QueueOutcome]]:
        """Some of the slots, and the rows of the outcome that are theirs."""
        length = self._rows_at_once()
        if len(slots.rows) <= length:
            yield slots, out
            return
        for start in range(0, len(slots.rows), length):
            rows = {name: getattr(out, name)[start : start + length] for name in _BY_SLOT}
            yield slots.part(start, start + length), out._replace(**rows)

    def _rows_at_once(self) -> int:
        return 1 if self._parts > 1 else max(1, _ARRIVALS_AT_ONCE // self.scenario.users)

    @property
    def _parts(self) -> int:
        return max(1, min(self.threads, self.scenario.users // _USERS_WORTH_A_THREAD))

    @contextmanager
    def _threads(self) -> Iterator[tuple[int, Map]]:
        if self._parts == 1:
            yield 1, map
            return
        with ThreadPoolExecutor(self._parts, thread_name_prefix="fastmec") as pool:
            yield self._parts, pool.map

    def snapshot(self) -> State:
        return with_prefix(self.backlog.get_state(), "queues")

    def can_restore(self, state: State) -> bool:
        return "queues/bounds" in state

    def restore(self, state: State) -> None:
        self.backlog.set_state(part_of(state, "queues"))
