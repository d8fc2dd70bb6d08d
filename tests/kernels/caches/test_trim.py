import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastmec._kernels.caches.trim import trim


def plain_trim(wished, sizes, room):
    kept = []
    for task, size in enumerate(sizes):
        if wished[task] and size <= room:
            kept.append(task)
            room -= size
    return kept


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 9)), min_size=1), st.integers(0, 40))
def test_trim_agrees_with_its_twin(tasks, room):
    wished, sizes = zip(*tasks, strict=True)
    chosen = np.ones(len(tasks), bool)
    skipped = trim(np.array(wished, float), np.array(sizes), room, chosen)
    assert np.flatnonzero(chosen).tolist() == plain_trim(wished, sizes, room)
    assert skipped == sum(wished) - chosen.sum()


@pytest.mark.parametrize("value", [0.5, -1, 2, np.nan])
def test_trim_reports_other_values(value):
    assert trim(np.array([1.0, value]), np.array([1, 1]), 5, np.empty(2, bool)) == -1
