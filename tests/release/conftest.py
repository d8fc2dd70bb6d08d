from collections import defaultdict

import numpy as np
import pytest

from tests.release.stopped import SAMPLES


@pytest.fixture(scope="session")
def released():
    """What 38499bb gave: released[case][figure] is an array."""
    figures = defaultdict(dict)
    with np.load(SAMPLES / "figures.npz") as stored:
        for key, values in stored.items():
            case, _, figure = key.partition("/")
            figures[case][figure] = values
    return dict(figures)


@pytest.fixture(scope="session")
def assert_same():
    """Counts must be equal, and other figures within a relative 1e-9."""

    def check(now, then, name):
        assert now.shape == then.shape, name
        if then.dtype.kind == "f":
            # A reward is a difference of energies, so near zero it keeps only their precision.
            near_zero = 1e-9 if name == "reward" else 0
            np.testing.assert_allclose(now, then, 1e-9, near_zero, equal_nan=False, err_msg=name)
        else:
            np.testing.assert_array_equal(now, then, err_msg=name)

    return check
