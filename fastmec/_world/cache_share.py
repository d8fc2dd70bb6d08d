"""A cache that is a share of the library, whose size each seed draws anew."""

from decimal import Decimal

import numpy as np

from fastmec._inputs.types import Inputs
from fastmec._scenario.model import Scenario


def with_cache_in_bytes(scenario: Scenario, inputs: Inputs) -> Scenario:
    if scenario.cache_share is None:
        return scenario
    from fastmec._world.population import make_tasks  # loads Numba, which a bad input must not

    library = int(make_tasks(scenario, inputs).software_bytes.astype(np.int64).sum())
    size = int(Decimal(repr(scenario.cache_share)) * library)
    return scenario.model_copy(update={"cache_size": size})
