"""Plays the queues under a user's dispatcher."""

from dataclasses import replace
from typing import Any

import numpy as np

from fastmec._ended import ENDED
from fastmec._errors import warn
from fastmec._kernels.queues.arrivals import Arrivals, list_allowed
from fastmec._kernels.queues.state import QueueOutcome
from fastmec._plugins import label
from fastmec._policies.protocol import Setup
from fastmec._queues.arrivals import ArrivalSource, Map
from fastmec._queues.backlog import by_field
from fastmec._queues.decisions import enter_decisions, is_unused
from fastmec._queues.offloader import QueueOffloader
from fastmec._queues.protocol import Dispatch, QueueObservation
from fastmec._solvers.hooks import has_hook
from fastmec._solvers.own_solver import blamed
from fastmec._solvers.saved_solver import SavedSolver
from fastmec._state import State, part_of, with_prefix

_OF_AN_ARRIVAL = "input_bytes", "software_bytes", "cycles", "deadline", "site", "gain"


class OwnDispatcher(QueueOffloader):
    def __init__(self, source: ArrivalSource, solver: Any, setup: Setup) -> None:
        super().__init__(source, "given", lists_ended=True)
        self.solver, self._setup, self._saved = solver, setup, SavedSolver(solver, setup.rng)
        self._ended, self._warned = np.empty(0, ENDED), set[str]()
        self._reach = np.column_stack([np.arange(len(setup.neighbours)), setup.neighbours])
        if has_hook(solver, "start"):
            with blamed(solver, "start()"):
                solver.start(setup)

    def _rows_at_once(self) -> int:
        return 1

    def _play_rows(self, arrivals: Arrivals, out: QueueOutcome, parts: int, each: Map) -> None:
        queues, seen = self.backlog.queues, self.observe(arrivals)
        shown: Any = {k: v.copy() for k, v in vars(seen).items() if isinstance(v, np.ndarray)}
        with blamed(self.solver, f"slot {seen.slot}"):
            answer = self.solver.dispatch(replace(seen, **shown))
            answer = answer if isinstance(answer, Dispatch) else Dispatch(answer)
            enter_decisions(answer, seen, queues.decisions)
        self._warn_of_unused(answer, seen)
        before = queues.counters["ended"][0]
        super()._play_rows(arrivals, out, parts, each)
        self._ended = out.ended[before : queues.counters["ended"][0]]

    def observe(self, arrivals: Arrivals) -> QueueObservation:
        """Of the first row. Its arrays are the queues' own."""
        (new,), queues, setup = arrivals.new, self.backlog.queues, self._setup
        allowed = np.empty((len(new), self._reach.shape[1] + 2), np.bool_)
        list_allowed(self.model, arrivals, 0, allowed)
        return QueueObservation(
            scenario=self.scenario,
            slot=arrivals.first,
            requests=new["request"],
            **{name: new[name] for name in _OF_AN_ARRIVAL},
            tx_power=setup.tx_power,
            device_cpu=setup.device_cpu,
            sites=self._reach[new["site"]].astype(np.int32),
            allowed=allowed[:, 1:-1],
            cached=arrivals.holds[0],
            **{name: queues.users[name] for name in ("phone_cycles", "radio_bytes")},
            **{name: queues.sites[name] for name in ("server_cycles", "server_tasks")},
            server_cpu=setup.cell_server_cpu,
            _ended=self._ended,
            _source=(self.source, queues, arrivals),
        )

    def _warn_of_unused(self, answer: Dispatch, seen: QueueObservation) -> None:
        for name in {"channel", "band"} - self._warned:
            if getattr(answer, name) is not None and is_unused(name, seen):
                self._warned.add(name)
                warn(
                    f"dispatcher {label(self.solver)!r} sets {name}, which has no effect with "
                    f'access = "{self.scenario.access}"'
                )

    def snapshot(self) -> State:
        ended = with_prefix(by_field(self._ended), "ended")
        return super().snapshot() | self._saved.snapshot() | ended

    def can_restore(self, state: State) -> bool:
        return super().can_restore(state) and self._saved.can_restore(state)

    def restore(self, state: State) -> None:
        super().restore(state)
        self._saved.restore(state)
        self._ended = np.empty(len(state["ended/slot"]), ENDED)
        for name, values in part_of(state, "ended").items():
            self._ended[name] = values
