"""The knapsack by enumeration, and by the textbook table."""

import itertools

import numpy as np


def best_by_enumeration(values, sizes, capacity):
    subsets = itertools.product((False, True), repeat=len(values))
    return max(
        sum(itertools.compress(values, subset))
        for subset in subsets
        if sum(itertools.compress(sizes, subset)) <= capacity
    )


def best_by_table(values, sizes, capacity):
    best = np.zeros(capacity + 1)
    for value, size in zip(values, sizes, strict=True):
        if size <= capacity:
            best[size:] = np.maximum(best[size:], best[: capacity + 1 - size] + value)
    return best[-1]


def read_pisinger(path):
    """values, sizes, capacity"""
    numbers = np.array(path.read_text().split(), np.int64)
    count, capacity = numbers[:2].tolist()
    values, sizes = numbers[2 : 2 + 2 * count].reshape(count, 2).T
    return values.astype(float), sizes.copy(), capacity
