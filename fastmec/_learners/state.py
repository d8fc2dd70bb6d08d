"""Flat dictionaries of arrays, in which a prefix marks the part that an array belongs to."""

import hashlib
import json

import numpy as np

from fastmec._state import State


def prefixed(prefix: str, part: State) -> State:
    return {f"{prefix}_{name}": array for name, array in part.items()}


def part_of(state: State, prefix: str) -> State:
    start = f"{prefix}_"
    return {name.removeprefix(start): state[name] for name in state if name.startswith(start)}


def digest(task_names: tuple[str, ...]) -> np.ndarray:
    """Tells whether two runs number their tasks alike."""
    return np.frombuffer(hashlib.sha256(json.dumps(task_names).encode()).digest(), np.uint8)
