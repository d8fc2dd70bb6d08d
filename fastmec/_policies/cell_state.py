"""State with a first axis of cells. One cell's is stored without it, as the first release did."""

from collections.abc import Mapping

import numpy as np

from fastmec._state import State


def stored(arrays: Mapping[str, np.ndarray]) -> State:
    """Views, not copies: a city's state is large."""
    return {name: array[0] if len(array) == 1 else array for name, array in arrays.items()}


def restore(arrays: Mapping[str, np.ndarray], state: State) -> None:
    for name, array in arrays.items():
        array[:] = state[name]
