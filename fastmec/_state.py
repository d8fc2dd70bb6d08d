"""A run's state: a flat dictionary of arrays, in which a prefix names the part that each is of."""

import numpy as np

State = dict[str, np.ndarray]


def with_prefix(part: State, prefix: str) -> State:
    return {f"{prefix}/{key}": value for key, value in part.items()}


def part_of(state: State, prefix: str) -> State:
    start = f"{prefix}/"
    return {key.removeprefix(start): state[key] for key in state if key.startswith(start)}
