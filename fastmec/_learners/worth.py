"""What caching a task saves for each request, measured by playing past slots again."""

import math
from typing import cast

import numpy as np

from fastmec._kernels.support.arrays import Floats
from fastmec._policies.protocol import NetworkObservation, Observation
from fastmec._state import State

REFIT_SLOTS = 10
FORGETTING = 0.99  # at each refit: congestion changes as the cache improves
LINE_REQUESTS = 30.0  # the evidence at which a task's own mean counts as much as the line


class Worth:
    """Cost by task. One measurement is noisy, so means are drawn towards a line in local cost.

    Where channels are scarce the line falls below zero for cheap tasks, which stay out.
    """

    def __init__(self, local_cost: Floats, queues: bool = False) -> None:
        self._queues = queues  # A what-if then compares only with another, not with the real slot.
        self.local_cost = local_cost.copy()
        self.by_task = local_cost.copy()
        self.line = np.array([1.0, 0.0])  # slope, and intercept in units of cost
        self.saved, self.requests = np.zeros((2, local_cost.size))

    def measure(self, seen: Observation, probes: int, rng: np.random.Generator) -> None:
        """Replay the slot with one requested task added to its cache or taken out, a few times."""
        if seen.counts.ndim > 1:
            self._probe_cells(cast(NetworkObservation, seen), probes, rng)
        else:
            self._probe(seen, probes, rng)
        if seen.slot % REFIT_SLOTS == 0:
            self._refit()

    def _probe(self, seen: Observation, probes: int, rng: np.random.Generator) -> None:
        counts, cache, cost = seen.counts, seen.cache.copy(), seen.cost
        cost = seen.cost_with(cache) if self._queues else cost
        for task in rng.permutation(np.flatnonzero(counts))[:probes].tolist():
            cache[task] = added = not cache[task]
            fall = cost - seen.cost_with(cache)
            cache[task] = not added
            self.saved[task] += fall if added else -fall
            self.requests[task] += counts[task]

    def _probe_cells(self, seen: NetworkObservation, probes: int, rng: np.random.Generator) -> None:
        """Each game has one task of every cell changed, so that fewer games are needed.

        A cell's fall in cost includes what its neighbours' changes did to it. Over all cells, that
        charges each change with the interference that it causes.
        """
        counts, caches = seen.counts, seen.cache
        cost = seen.cell_cost_with(caches) if self._queues else seen.cell_cost
        untried = np.where(counts > 0, 1 + rng.random(counts.shape), 0)
        for _ in range(math.ceil(probes / len(counts))):
            if not (cells := np.flatnonzero(untried.any(axis=1))).size:
                break
            tasks, changed = untried.argmax(axis=1)[cells], caches.copy()
            changed[cells, tasks] = added = ~caches[cells, tasks]
            fall = (cost - seen.cell_cost_with(changed))[cells]
            np.add.at(self.saved, tasks, np.where(added, fall, -fall))
            np.add.at(self.requests, tasks, counts[cells, tasks])
            untried[cells, tasks] = 0

    def arrays(self) -> State:
        """Its own memory, under the names that checkpoints have."""
        named = {"local_energy": self.local_cost, "joules": self.by_task, "line": self.line}
        return named | {"saved": self.saved, "requests": self.requests}

    def _refit(self) -> None:
        unit = self.local_cost.mean() or 1.0
        terms = np.stack([self.local_cost, np.full(self.local_cost.size, unit)])
        # Least squares, with a few requests' worth of belief that the whole local cost is saved.
        belief = 3 * unit**2 * np.eye(2)
        gram = np.einsum("it,jt->ij", terms * self.requests, terms) + belief
        slope, offset = np.linalg.solve(gram, (terms * self.saved).sum(axis=1) + belief[0])
        self.line[:] = slope, offset * unit
        expected = slope * self.local_cost + offset * unit
        self.by_task[:] = (self.saved + LINE_REQUESTS * expected) / (self.requests + LINE_REQUESTS)
        self.saved *= FORGETTING
        self.requests *= FORGETTING
