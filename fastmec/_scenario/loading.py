"""Whether a cache is slow or costly to change, so that one slot's choice binds the next."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def loads_at_once(scenario: Any, backhaul_rates: ArrayLike) -> np.ndarray:
    """By site, given each one's rate, which is infinite if unlimited."""
    return np.asarray(np.isinf(backhaul_rates) & (scenario.cache_period == 1))


def loading_matters(scenario: Any, backhaul_rates: ArrayLike) -> np.ndarray:
    return np.asarray(~loads_at_once(scenario, backhaul_rates) | (scenario.fetch_price > 0))
