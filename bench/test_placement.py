"""`fastmec.place` on `static`'s values in the preset `city`, with six neighbours to a site."""

import functools
import time

import numpy as np
import pytest
from scipy import optimize, sparse

import fastmec
from fastmec._engine.job import prepare
from fastmec._engine.system import System
from fastmec._policies.effects import typical_effects

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
SHARES = {2: 96, 1: 94}  # the least % of the bound, by gigabytes
CELLS = 19, 100, 500


@functools.cache
def problem(cells, gigabytes, seed):
    """The values are those after 200 slots. Beyond 500 cells they repeat."""
    played = min(cells, 500)
    settings = {"seed": seed, "slots": 200, "solver": "local", "users": 20 * played}
    city = fastmec.load_scenario("city", cells=played, **settings)
    totals = fastmec.run(city, ["static"], threads=1).policy_state("static")["totals"]
    values = totals * typical_effects(setup_of(city)).savings[0]
    setup = setup_of(city.replace(cells=cells, forward_to=6))
    reach = np.column_stack([np.arange(cells), setup.neighbours])
    capacities = np.full(cells, gigabytes * 10**9)
    return np.resize(values, (cells, city.tasks)), setup.software_bytes, capacities, reach


def setup_of(scenario):
    return System(prepare(scenario, ["none"])).setup("")


def timed_place(given):
    fastmec.place(*problem(2, 1, 0))  # compiles
    start = time.perf_counter()
    return fastmec.place(*given).value, time.perf_counter() - start


def highs(values, sizes, capacities, reach, seconds):
    """The value of the best caches that it finds. Only the caches are whole, not what is earned."""
    cell = np.repeat(np.arange(len(reach)), reach.shape[1])
    serves = sparse.coo_array((np.ones(reach.size), (cell, reach.ravel())))
    holders = sparse.kron(serves, sparse.identity(sizes.size))
    gigabytes = sparse.kron(sparse.identity(len(reach)), sizes[None] / 1e9)
    rows = sparse.bmat([[-holders, sparse.identity(values.size)], [gigabytes, None]])
    found = optimize.milp(
        np.append(np.zeros(values.size), -values),
        integrality=np.repeat([1, 0], values.size),
        bounds=(0, 1),
        constraints=(rows, -np.inf, np.append(np.zeros(values.size), capacities / 1e9)),
        options={"time_limit": seconds},
    )
    if found.x is None:
        return 0.0
    caches = found.x[: values.size].reshape(values.shape) > 0.5
    return values[caches[reach].any(axis=1)].sum()


@pytest.mark.parametrize("gigabytes", SHARES)
def test_the_share_of_the_bound(gigabytes, small, require):
    for cells in [4] if small else CELLS:
        problems = [problem(cells, gigabytes, seed) for seed in range(1 if small else 10)]
        placed = [fastmec.place(*each, bound=True) for each in problems]
        shares = [100 * each.value / each.bound for each in placed]
        assert max(shares) <= 100
        label = f"place, {cells} cells, {gigabytes} GB: % of its bound"
        require(f"{label}, mean of seeds", np.mean(shares), at_least=SHARES[gigabytes])
        require(f"{label}, worst seed", min(shares))


@pytest.mark.parametrize("gigabytes", SHARES)
def test_against_highs_given_100_times_as_long(gigabytes, small, report):
    for cells, seeds in {2: 1}.items() if small else zip(CELLS, (3, 1, 1), strict=True):
        shares = []
        for seed in range(seeds):
            given = problem(cells, gigabytes, seed)
            value, seconds = timed_place(given)
            shares.append(100 * highs(*given, 100 * seconds) / value)
        label = f"place, {cells} cells, {gigabytes} GB"
        report(f"{label}: milliseconds", 1e3 * seconds)
        report(f"{label}: HiGHS's value, % of ours, its best seed", max(shares), at_most=100)


def test_ten_times_the_cells(small, report):
    few, many = (problem(cells, 2, 0) for cells in ((4, 40) if small else (5000, 50_000)))
    (_, before), (_, more), (_, after) = map(timed_place, (few, many, few))
    report("place, 50,000 cells: seconds", more)
    report("place, 50,000 cells: times as long as 5,000", more / min(before, after), at_most=13)
