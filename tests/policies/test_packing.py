import csv

import numpy as np
import pytest

import fastmec
from tests.twins.knapsack import read_pisinger


def test_finds_pisingers_twelve_optima(outside_data):
    folder = outside_data / "knapsack"
    optima = list(csv.DictReader((folder / "optima.csv").read_text().splitlines()))
    assert len(optima) == 12
    for row in optima:
        values, sizes, capacity = read_pisinger(folder / row["instance"])
        packing = fastmec.knapsack(values, sizes, capacity)
        assert packing.optimal
        assert packing.value == values[packing.chosen].sum() == int(row["optimum"])
        assert sizes[packing.chosen].sum() <= capacity


@pytest.mark.parametrize(
    "sizes",
    [[6, 5, 5, 0], (6.0, 5.0, 5.0, 0.0), np.uint64([6, 5, 5, 0]), np.int8([0, 5, 5, 6])[::-1]],
)
@pytest.mark.parametrize("capacity", [10, 10.0, np.int32(10)])
def test_takes_whole_numbers_of_any_type(sizes, capacity):
    packing = fastmec.knapsack([13, 10, 10.5, -1], sizes, capacity)
    assert packing.chosen.tolist() == [False, True, True, False]
    assert packing.value == 20.5
    assert packing.optimal is True


def test_nothing_to_pack():
    packing = fastmec.knapsack([], [], 5)
    assert (packing.chosen.size, packing.value, packing.optimal) == (0, 0, True)


def test_a_spent_budget_is_reported():
    packing = fastmec.knapsack([13, 10, 10], [6, 5, 5], 10, budget=0)
    assert (packing.value, packing.optimal) == (13, False)


@pytest.mark.parametrize(
    ("values", "sizes", "capacity", "message"),
    [
        ([1, 2], [1], 1, "2 values but 1 sizes"),
        ([[1]], [1], 1, "values must have one dimension"),
        ([1], 1, 1, "sizes must have one dimension"),
        ([1, [2]], [1, 1], 1, "values must be a list of numbers"),
        (["1"], [1], 1, "values must be real numbers"),
        ([1j], [1], 1, "values must be real numbers"),
        ([1, np.nan], [1, 1], 1, r"values\[1\] is nan"),
        ([-np.inf], [1], 1, r"values\[0\] is -inf"),
        ([1, 1], [1, -1], 1, r"sizes\[1\] is -1"),
        ([1], [1.5], 1, r"sizes\[0\] is 1.5"),
        ([1], [np.nan], 1, r"sizes\[0\] is nan"),
        ([1], [2**63], 1, "below 2"),
        ([1], [2**70], 1, "at most 64 bits"),
        *[([1], [1], bad, "capacity") for bad in (-1, 1.5, np.nan, np.inf, "2 GB", None, 2**63)],
    ],
)
def test_bad_input_is_named(values, sizes, capacity, message):
    with pytest.raises(fastmec.InputError, match=message):
        fastmec.knapsack(values, sizes, capacity)


def test_a_bad_budget_is_named():
    with pytest.raises(fastmec.InputError, match="budget"):
        fastmec.knapsack([1], [1], 1, budget=-1)
