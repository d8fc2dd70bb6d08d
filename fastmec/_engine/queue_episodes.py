"""Episodes in which agents take the dispatcher's place."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastmec._ended import ENDED
from fastmec._engine.episodes import Info, SolverEpisodes
from fastmec._engine.job import Job
from fastmec._engine.observation import Played
from fastmec._errors import InputError
from fastmec._kernels.costs import SITE, CostModel
from fastmec._kernels.queues import agents
from fastmec._kernels.queues.arrivals import Arrivals
from fastmec._kernels.queues.state import QueueOutcome
from fastmec._kernels.support.jit import records
from fastmec._plugins import as_numbers
from fastmec._queues.agents import blank_observations, invalid_action, open_options
from fastmec._queues.arrivals import ArrivalSource
from fastmec._queues.backlog import Backlog, new_outcome
from fastmec._solvers.registry import solver_recipe

_ARRIVALS_AT_ONCE = 2**20  # slots times users, of all copies together


class _Copy(SolverEpisodes):
    """One copy's world and caching policy. Its queues are played with those of the others."""

    _record = "totals"

    @property
    def source(self) -> ArrivalSource:
        return self._system.arrival_source

    @property
    def decides(self) -> bool:
        return self._stepper.policy.decides

    def go_on(self, last: QueueOutcome) -> None:
        """To the next slots whose caches are known. `last` is of the slot before them."""
        if self.decides:
            kept: Any = deepcopy(last)  # The policy may keep what it sees.
            with self._stepper.policy.blamed():
                self._stepper.decide(self._block, Played(self.loaded, self.fetched, kept))
        self._begin()


class QueueCopies:
    """Copies that differ in their seeds, and are played as one city whose parts never meet.

    `observations` and `masks` are by user of that city, and of the slot that awaits its actions.
    """

    def __init__(self, job: Job, continuous: bool, penalty: float, copies: int) -> None:
        job = replace(job, solver=solver_recipe(job.scenario, "local"))  # It is never asked.
        self.users, self._scenario, self._penalty = job.scenario.users, job.scenario, penalty
        self._restarts, rows = job.inputs.go_by_slot, _ARRIVALS_AT_ONCE // (copies * self.users)
        self._copies = [_Copy(job, job.scenario.seed + number, rows) for number in range(copies)]
        if copies > 1 and self._copies[0].decides:
            raise InputError(
                f"policy {job.policy_names[0]!r} decides slot by slot, so its copies cannot step "
                'together: use one that plans, such as "lru", or vectorization_mode="sync"'
            )
        self.options = open_options(self._copies[0].source.model)
        self.width = self.options + agents.SHARES if continuous else 1  # of one user's action
        self._shapes: list[tuple[int, ...]] = [
            (copies, self.users * self.width),
            (copies, self.users, self.width),
        ]
        self._join()
        self._empty_queues()

    setup = property(lambda self: self._copies[0].setup)

    def reset(self, seeds: Sequence[int] | None) -> None:
        """The queues start empty. Without seeds the worlds go on, unless their files end."""
        if seeds is not None or self._restarts:
            for number, copy in enumerate(self._copies):
                copy.reset(None if seeds is None else seeds[number])
            self._join()
        self._empty_queues()

    def _join(self) -> None:
        self._model = _one_city([copy.source.model for copy in self._copies], self.users)
        self._list_arrivals()

    def _list_arrivals(self) -> None:
        self._arrivals, self._row = _side_by_side(self._copies), 0
        self._fetched = np.column_stack([copy.fetched.sum(axis=1) for copy in self._copies])

    def _empty_queues(self) -> None:
        copies = len(self._copies)
        users, self._most_held, self._room = copies * self.users, 0, 0
        self._backlog = Backlog(self._model, users)
        self._out = new_outcome(1, users, len(self._model.sites), by_user=True)
        self._agents = agents.Agents(
            self._copies[0].source.longest_deadline,
            actions=np.zeros((users, self.width)),
            rejected=np.zeros(users, np.bool_),
            totals=np.zeros((copies, 4)),
            ended=records(0, agents.ENDED_TASK).reshape(copies, 0),
            most=np.zeros(2, np.int64),
        )
        self._advance(plays=False)

    def step(self, actions: ArrayLike) -> tuple[Any, Info]:
        """The rewards and the figures, by copy."""
        copies, fetched = len(self._copies), self._fetched[self._row]
        slot = self._play(actions)
        cost, energy, delay, rejected = self._agents.totals.T.copy()
        cost += self._scenario.fetch_price * fetched
        return -cost - self._penalty * rejected, {
            "slot": np.full(copies, slot),
            "energy": energy,
            "delay": delay,
            "cost": cost,
            "fetched_bytes": fetched,
            "user_cost": self._out.cost.reshape(copies, -1).copy(),
            "rejected": self._agents.rejected.reshape(copies, -1).copy(),
            "ended": _bytes(self._agents.ended[:, : self._most_ended])
            .copy()
            .view(agents.ENDED_TASK),
        }

    def _play(self, actions: ArrayLike) -> int:
        """Returns the number of the slot."""
        self._enter(actions)
        if self._most_held + self.users > self._room:
            self._make_room()
        slot = self._arrivals.first + self._row
        self._advance(plays=True)
        self._most_ended, self._most_held = self._agents.most.tolist()
        self._row += 1
        if self._row == len(self._fetched):
            for copy in self._copies:
                copy.go_on(self._out)
            self._list_arrivals()
            self._advance(plays=False)
        return slot

    def _enter(self, actions: ArrayLike) -> None:
        values, wanted, copies = as_numbers(actions), self._agents.actions, len(self._copies)
        if values is None or values.shape not in self._shapes:
            found = f"{actions!r:.60}" if values is None else f"the shape {values.shape}"
            raise InputError(
                f"an action has {self.width} number{'s' if self.width > 1 else ''} for each of the "
                f"{self.users:,} users{f' of {copies:,} copies' if copies > 1 else ''}, not {found}"
            )
        wanted[:] = values.reshape(wanted.shape)

    def _advance(self, plays: bool) -> None:
        seen = blank_observations(len(self._agents.rejected), self.options)
        state = self._backlog.queues, self._model, self._arrivals, self._out, self._agents
        if (invalid := agents.step(*state, self._row, plays, *seen)) != agents.ALL_VALID:
            copy, user = divmod(invalid, self.users)
            who = f"user {user} of copy {copy}" if len(self._copies) > 1 else f"user {user}"
            raise invalid_action(who, self._agents.actions[invalid], self.options)
        self.observations, self.masks = seen

    def _make_room(self) -> None:
        """Each copy gets the same, which is more than the fullest needs."""
        copies, room = len(self._copies), (self._most_held + self.users) * 3 // 2
        arriving = copies * room - len(self._backlog)
        self._backlog.check_memory(arriving)
        self._backlog.reserve(arriving)
        ended = records(copies * room, agents.ENDED_TASK).reshape(copies, room)
        self._out = self._out._replace(ended=records(copies * room, ENDED))
        self._agents, self._room = self._agents._replace(ended=ended), room


class QueueEpisodes(QueueCopies):
    """A single copy, whose figures have no axis for it."""

    def __init__(self, job: Job, continuous: bool, penalty: float) -> None:
        super().__init__(job, continuous, penalty, copies=1)
        self._shapes = [shape[1:] for shape in self._shapes]

    def reset(self, seed: Any) -> None:
        super().reset(None if seed is None else [seed])

    def step(self, actions: ArrayLike) -> tuple[float, Info]:
        fetched = self._fetched.item(self._row)
        slot = self._play(actions)
        ((cost, energy, delay, rejected),) = self._agents.totals.tolist()
        cost += self._scenario.fetch_price * fetched
        return -cost - self._penalty * rejected, {
            "slot": slot,
            "energy": energy,
            "delay": delay,
            "cost": cost,
            "fetched_bytes": fetched,
            "user_cost": self._out.cost.flatten(),
            "rejected": self._agents.rejected.copy(),
            "ended": self._agents.ended[0, : self._most_ended].tolist(),
        }


def _one_city(models: list[CostModel], users: int) -> CostModel:
    """Its tables by task are the first copy's, as the queues read none."""
    cells = len(models[0].sites)
    sites = records(len(models) * cells, SITE)
    sites[:] = np.concatenate([model.sites for model in models])
    return models[0]._replace(
        sites=sites,
        neighbours=np.vstack([model.neighbours + n * cells for n, model in enumerate(models)]),
        tx_power=np.hstack([np.resize(model.tx_power, users) for model in models]),
        device_cpu=np.hstack([np.resize(model.device_cpu, users) for model in models]),
    )


def _side_by_side(copies: list[_Copy]) -> Arrivals:
    """The arrivals of their loaded slots, with the users and the sites numbered through."""
    first = copies[0].source.heard(copies[0].loaded)
    if len(copies) == 1:
        return first
    cells, users = len(copies[0].source.model.sites), first.new.shape[1]
    tables: list[Any] = [
        np.empty_like(each, shape=(len(each), len(copies) * each.shape[1], *each.shape[2:]))
        for each in first[1:]
    ]
    for number, copy in enumerate(copies):
        own: Any = copy.source.heard(copy.loaded) if number else first
        own.new["site"] += number * cells
        own.heard_site[:] += number * cells
        for table, part in zip(tables, own[1:], strict=True):
            _bytes(table[:, number * users : (number + 1) * users])[:] = _bytes(part)
    return Arrivals(first.first, *tables)


def _bytes(table: np.ndarray) -> np.ndarray:
    """NumPy copies bytes several times as fast as records."""
    return table.view(np.uint8, np.ndarray)
