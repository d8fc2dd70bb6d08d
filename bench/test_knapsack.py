"""`fastmec.knapsack` against whichever OR-Tools solver is fastest on each instance."""

import statistics
import time
from collections import namedtuple

import numpy as np
import pytest
from ortools.algorithms.python.knapsack_solver import KnapsackSolver, SolverType

import fastmec
from tests.twins.knapsack import read_pisinger

PISINGER = [f"knapPI_{kind}_{n}_1000_1" for kind in (1, 2, 3) for n in (100, 200, 1000, 5000)]
INSTANCES = [*PISINGER, "50_tasks_in_bytes"]
# These obey no time limit. Each is left out where it would lose even at this many table cells a
# second, some ten times what it was seen to do. So sizes in bytes exhaust no memory.
TABLE_RIVALS = {"DIVIDE_AND_CONQUER": 6e9, "DYNAMIC_PROGRAMMING": 2e8}
RIVALS = [
    "64ITEMS",
    "MULTIDIMENSION_BRANCH_AND_BOUND",
    *TABLE_RIVALS,
    "MULTIDIMENSION_CP_SAT",
    "MULTIDIMENSION_SCIP_MIP",
]

Rival = namedtuple("Rival", "name solve seconds")


@pytest.fixture(scope="module")
def ratios():
    return []


def tasks_in_bytes(count, seed):
    """As a policy meets them. OR-Tools needs whole values, so both sides get microjoules."""
    rng = np.random.default_rng(seed)
    values = rng.exponential(0.4, count) * 0.2 * rng.uniform(1, 5, count) ** 3
    return np.ceil(values * 1e6), rng.integers(10**8, 5 * 10**8, count), 2 * 10**9


def or_tools(kind, values, sizes, capacity):
    """A function giving the optimum, or None past a time limit. Its lists are ready made."""
    solver = KnapsackSolver(kind, "bench")
    problem = values.astype(np.int64).tolist(), [sizes.tolist()], [capacity]

    def solve(seconds):
        solver.set_time_limit(seconds)
        solver.init(*problem)
        value = solver.solve()
        return value if solver.is_solution_optimal() else None

    return solve


def fastest_rival(values, sizes, capacity):
    """Of the solvers that prove our optimum, the fastest."""
    packing = fastmec.knapsack(values, sizes, capacity)
    assert packing.optimal
    best = Rival("", None, np.inf)
    for name in RIVALS:
        if name == "64ITEMS" and values.size > 64:
            continue
        if values.size * capacity / TABLE_RIVALS.get(name, np.inf) > min(best.seconds, 1):
            continue
        solve = or_tools(getattr(SolverType, f"KNAPSACK_{name}_SOLVER"), values, sizes, capacity)
        for _ in range(5):
            start = time.perf_counter()
            value = solve(np.clip(2 * best.seconds, 0.005, 0.5))
            seconds = time.perf_counter() - start
            if value == packing.value and seconds < best.seconds:
                best = Rival(name.removeprefix("MULTIDIMENSION_").lower(), solve, seconds)
            if seconds > 0.002:
                break
    assert best.solve, "no OR-Tools solver found our optimum in time"
    return best


@pytest.mark.parametrize("instance", INSTANCES)
def test_knapsack_against_or_tools(instance, request, race, report, ratios, small):
    if small and "000_1000" in instance:
        pytest.skip("only the small instances")
    if instance in PISINGER:
        problems = [read_pisinger(request.getfixturevalue("outside_data") / "knapsack" / instance)]
    else:
        problems = [tasks_in_bytes(50, seed) for seed in range(1 if small else 20)]
    rivals = [fastest_rival(*problem) for problem in problems]
    repeats = 1 + int(0.005 / sum(rival.seconds for rival in rivals))
    ours, theirs = race(
        lambda: [fastmec.knapsack(*problem) for problem in problems * repeats],
        lambda: [rival.solve(10) for rival in rivals * repeats],
    )
    ratios.append(theirs / ours)
    name = statistics.mode(rival.name for rival in rivals)
    microseconds = 1e6 * ours / repeats / len(problems)
    report(f"knapsack {instance} ({microseconds:.1f} us) over {name}", ratios[-1], at_least=1)
    if len(ratios) == len(INSTANCES):
        mean = statistics.geometric_mean(ratios)
        report("knapsack over OR-Tools, geometric mean", mean, at_least=5)


def test_knapsack_of_many_tasks(race, report, small):
    values, sizes, capacity = tasks_in_bytes(1000 if small else 100_000, seed=0)
    half = int(sizes.sum() // 2)
    assert fastmec.knapsack(values, sizes, half).optimal
    few, many, sort = race(
        lambda: fastmec.knapsack(values, sizes, capacity),
        lambda: fastmec.knapsack(values, sizes, half),
        lambda: np.argsort(values / sizes),
    )
    report("knapsack of 100,000 tasks, 2 GB: time over NumPy's argsort", few / sort)
    report("knapsack of 100,000 tasks, half fit: time over NumPy's argsort", many / sort)
