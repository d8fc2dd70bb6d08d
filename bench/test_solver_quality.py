"""How far each solver is above the lower bound of `optimal`: seeds 0-9, everything cached."""

import numpy as np
import pytest
from scipy import stats

from bench.slots import ReadySlots

VARIANTS = {
    "preset": {},
    "no deadline": {"deadline": False},
    "small inputs": {"input_size": (125_000, 625_000)},
}
SOLVERS = (
    "optimal",
    "exchange",
    "greedy",
    "cooperative",
    "selfish",
    "offload-all",
    "random",
    "local",
)
# Users, channels, variant, and slots for each seed. The bound of the smallest is the optimum.
CELLS = [
    *((14, 4, name, 200) for name in VARIANTS),
    (100, 25, "preset", 10),
    (100, 25, "small inputs", 1),
    (1000, 10, "preset", 2),
    (1000, 250, "preset", 2),
    (1000, 500, "preset", 2),
    (1000, 250, "no deadline", 1),
]


@pytest.mark.parametrize(("users", "channels", "variant", "slots"), CELLS)
def test_cost_above_the_bound(users, channels, variant, slots, small, report, require):
    label, seeds = f"{users:,} users, {channels} channels, {variant}", range(10)
    targets = {"exchange": 0.5} if users <= 20 else {"optimal": 1}
    if small:
        users, channels, seeds, slots = min(users, 40), min(channels, 10), range(2), 1
    settings = {"users": users, "channels": channels, "bandwidth": 3e6 * channels}

    def totals(solver):
        runs = (
            ReadySlots(slots, seed=seed, solver=solver, **settings | VARIANTS[variant])
            for seed in seeds
        )
        return np.array([run.play().totals for run in runs])

    played = {solver: totals(solver) for solver in SOLVERS}
    bound = played["optimal"]["bound"]
    report(f"{label}: bound, J a slot", bound.mean())
    for solver, each in played.items():
        assert (each["cost"] >= bound * (1 - 1e-12)).all()
        above = 100 * (each["cost"].sum(axis=1) / bound.sum(axis=1) - 1)
        margin = stats.t.ppf(0.975, len(seeds) - 1) * stats.sem(above)
        figure = f"{label}: {solver}, % above (+-{margin:.2f})"
        require(figure, above.mean(), at_most=targets.get(solver))
