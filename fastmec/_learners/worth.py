"""What caching a task saves for each request, measured by playing past slots again."""

import numpy as np

from fastmec._kernels.support.arrays import Floats
from fastmec._policies.protocol import Observation

REFIT_SLOTS = 10
FORGETTING = 0.99  # at each refit: congestion changes as the cache improves
LINE_REQUESTS = 30.0  # the evidence at which a task's own mean counts as much as the line


class Worth:
    """Joules by task. One measurement is noisy, so means are drawn towards a line in local energy.

    Where channels are scarce the line falls below zero for cheap tasks, which stay out.
    """

    def __init__(self, local_energy: Floats) -> None:
        self.local_energy = local_energy.copy()
        self.joules = local_energy.copy()
        self.line = np.array([1.0, 0.0])  # slope, and intercept in joules
        self.saved, self.requests = np.zeros((2, local_energy.size))

    def measure(self, seen: Observation, probes: int, rng: np.random.Generator) -> None:
        """Replay the slot with one requested task added to its cache or taken out, a few times."""
        counts, cache, energy = seen.counts, seen.cache.copy(), seen.energy
        for task in rng.permutation(np.flatnonzero(counts))[:probes].tolist():
            cache[task] = added = not cache[task]
            fall = energy - seen.energy_with(cache)
            cache[task] = not added
            self.saved[task] += fall if added else -fall
            self.requests[task] += counts[task]
        if seen.slot % REFIT_SLOTS == 0:
            self._refit()

    def _refit(self) -> None:
        unit = self.local_energy.mean() or 1.0
        terms = np.stack([self.local_energy, np.full(self.local_energy.size, unit)])
        # Least squares, with a few requests' worth of belief that the whole local energy is saved.
        belief = 3 * unit**2 * np.eye(2)
        gram = np.einsum("it,jt->ij", terms * self.requests, terms) + belief
        slope, offset = np.linalg.solve(gram, (terms * self.saved).sum(axis=1) + belief[0])
        self.line[:] = slope, offset * unit
        expected = slope * self.local_energy + offset * unit
        self.joules[:] = (self.saved + LINE_REQUESTS * expected) / (self.requests + LINE_REQUESTS)
        self.saved *= FORGETTING
        self.requests *= FORGETTING
