"""How far each solver is from the optimum: seeds 0-9, slots 1000-1999, everything cached."""

import numpy as np
import pytest
from scipy import stats

from bench.slots import ReadySlots

VARIANTS = {
    "preset": {},
    "no deadline": {"deadline": False},
    "small inputs": {"input_size": (125_000, 625_000)},
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(("users", "channels"), [(12, 3), (14, 4)])
def test_energy_above_the_optimum(users, channels, variant, small, report, require):
    seeds, slots = (range(2), 5) if small else (range(10), 1000)
    settings = {"users": users, "channels": channels, "bandwidth": 3e6 * channels} | VARIANTS[
        variant
    ]

    def mean_energies(solver):
        runs = (
            ReadySlots(slots, first=slots, seed=seed, solver=solver, **settings) for seed in seeds
        )
        return np.array([run.play().totals["energy"].mean() for run in runs])

    exact, label = mean_energies("exact"), f"{users} users, {channels} channels, {variant}"
    report(f"{label}: exact, J a slot", exact.mean())
    for solver in "exchange", "cooperative", "selfish":
        above = 100 * (mean_energies(solver) / exact - 1)
        assert (above > -1e-9).all()
        margin = stats.t.ppf(0.975, len(seeds) - 1) * stats.sem(above)
        target = 0.5 if solver == "exchange" else None
        require(f"{label}: {solver}, % above exact (+-{margin:.2f})", above.mean(), at_most=target)
