from collections import defaultdict

import numpy as np
import pytest

from tests.release.releases import RELEASES


@pytest.fixture(scope="session")
def released():
    """What the releases gave: released[case][figure] is an array."""
    figures = defaultdict(dict)
    for release in RELEASES.values():
        with np.load(release.samples / "figures.npz") as stored:
            for key, values in stored.items():
                case, _, figure = key.partition("/")
                if figure:  # the first release's file has an entry for each figure
                    figures[case][figure] = values
                else:
                    figures[case] = {name: values[name] for name in values.dtype.names}
    return dict(figures)


@pytest.fixture(scope="session")
def assert_same():
    """Counts must be equal, and other figures within a relative 1e-9."""

    def check(now, then, name):
        assert now.shape == then.shape, name
        if name == "values":  # a network's outputs, in single precision
            np.testing.assert_allclose(now, then, 1e-4, 1e-6, equal_nan=False, err_msg=name)
        elif then.dtype.kind == "f":
            # A reward is a difference of energies, so near zero it keeps only their precision.
            near_zero = 1e-9 if name == "reward" else 0
            np.testing.assert_allclose(now, then, 1e-9, near_zero, equal_nan=False, err_msg=name)
        else:
            np.testing.assert_array_equal(now, then, err_msg=name)

    return check
