"""`fastmec.knapsack` against whichever OR-Tools solver is fastest on each instance."""

import statistics
import time

import numpy as np
import pytest
from ortools.algorithms.python.knapsack_solver import KnapsackSolver, SolverType

import fastmec
from tests.twins.knapsack import read_pisinger

PISINGER = [f"knapPI_{kind}_{n}_1000_1" for kind in (1, 2, 3) for n in (100, 200, 1000, 5000)]
INSTANCES = [*PISINGER, "50_tasks_in_bytes"]


@pytest.fixture(scope="module")
def ratios():
    return []


def tasks_in_bytes(count, seed):
    """As a policy meets them. OR-Tools needs whole values, so both sides get microjoules."""
    rng = np.random.default_rng(seed)
    values = rng.exponential(0.4, count) * 0.2 * rng.uniform(1, 5, count) ** 3
    return np.ceil(values * 1e6), rng.integers(10**8, 5 * 10**8, count), 2 * 10**9


def or_tools(kind, values, sizes, capacity):
    """A function that gives the optimum, or None past the time limit. Set-up is not timed."""
    solver = KnapsackSolver(kind, "bench")
    problem = values.astype(np.int64).tolist(), [sizes.tolist()], [capacity]

    def solve(seconds):
        solver.set_time_limit(seconds)
        solver.init(*problem)
        value = solver.solve()
        return value if solver.is_solution_optimal() else None

    return solve


def fastest_rival(values, sizes, capacity, optimum):
    """Its name, its function and its seconds for one solve."""
    names = ["MULTIDIMENSION_BRANCH_AND_BOUND", "MULTIDIMENSION_CP_SAT", "MULTIDIMENSION_SCIP_MIP"]
    if capacity < 10**6:  # these obey no time limit, and their memory grows with the capacity
        names = ["DIVIDE_AND_CONQUER", "DYNAMIC_PROGRAMMING", *names]
    if values.size <= 64:
        names = ["64ITEMS", *names]
    best = None, None, 1.0
    for name in names:
        solve = or_tools(getattr(SolverType, f"KNAPSACK_{name}_SOLVER"), values, sizes, capacity)
        for _ in range(5):
            start = time.perf_counter()
            value = solve(max(2 * best[2], 0.01))
            seconds = time.perf_counter() - start
            if value == optimum and seconds < best[2]:
                best = name, solve, seconds
            if seconds > 0.005:
                break
    return best


@pytest.mark.parametrize("instance", INSTANCES)
def test_knapsack_against_or_tools(instance, request, race, report, ratios, small):
    if small and "000_1000" in instance:
        pytest.skip("only the small instances")
    if instance in PISINGER:
        problem = read_pisinger(request.getfixturevalue("outside_data") / "knapsack" / instance)
    else:
        problem = tasks_in_bytes(50, seed=0)
    packing = fastmec.knapsack(*problem)
    assert packing.optimal
    name, solve, seconds = fastest_rival(*problem, packing.value)
    assert name, "no OR-Tools solver found our optimum in a second"
    repeats = range(1 + int(0.005 / seconds))
    ours, theirs = race(
        lambda: [fastmec.knapsack(*problem) for _ in repeats], lambda: [solve(10) for _ in repeats]
    )
    ratios.append(theirs / ours)
    rival = name.removeprefix("MULTIDIMENSION_").lower()
    label = f"knapsack {instance} ({1e6 * ours / len(repeats):.1f} us) over {rival}"
    report(label, ratios[-1], at_least=1)
    if len(ratios) == len(INSTANCES):
        report(
            "knapsack over OR-Tools, geometric mean", statistics.geometric_mean(ratios), at_least=5
        )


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
