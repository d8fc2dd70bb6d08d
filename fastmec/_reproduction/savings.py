"""What a policy saves against the paper's baselines, and against the strongest that fastmec has."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastmec._analysis.intervals import saving
from fastmec._kernels.support.arrays import Floats
from fastmec._reproduction.evidence import Evidence, Sweep
from fastmec._reproduction.verdicts import Finding, within

CACHES = ("lru", "lfu", "fifo", "lmp")
BASELINES = ("none", *CACHES)  # The paper compares with these.
ALL_BASELINES = (*BASELINES, "gdsf", "static")
SAVED_AGAINST = "saved against "


@dataclass(frozen=True)
class Saves:
    """The test that a policy's saving, in per cent, lies between two bounds in every case."""

    study: str
    least: float
    rivals: Sequence[str] = ("lmp",)
    where: Callable[[dict[str, Any]], bool] = lambda point: True
    most: float = np.inf

    def __call__(self, evidence: Evidence, policy: str) -> Finding:
        cases = self._cases(evidence.sweeps[self.study], policy, lambda point: self.rivals)
        return within(cases, self.least, self.most)

    def against_strongest(self, evidence: Evidence, policy: str) -> Finding:
        """Whether it saves at all, at the same points, against the best baseline at each."""
        sweep = evidence.sweeps[self.study]
        there = [name for name in sweep.design.policies if name in ALL_BASELINES]

        def strongest(point: int) -> list[str]:
            return [min(there, key=lambda name: sweep.energy(name)[point].mean())]

        return within(self._cases(sweep, policy, strongest), 0)

    def _cases(
        self, sweep: Sweep, policy: str, rivals: Callable[[int], Sequence[str]]
    ) -> dict[str, Floats]:
        cases = {}
        for number in range(sweep.design.points):
            point = sweep.design.point(number)
            for rival in rivals(number) if self.where(point) else ():
                label = ", ".join([SAVED_AGAINST + rival, *sweep.words(point)])
                spent = sweep.energy(policy)[number], sweep.energy(rival)[number]
                cases[label] = 100 * saving(*spent)
        return cases
