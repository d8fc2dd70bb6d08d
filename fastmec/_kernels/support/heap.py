"""A heap that yields entries by falling key, ties to the lower, and sorts only what is read."""

import numpy as np

from fastmec._kernels.support.arrays import Floats, Int32s
from fastmec._kernels.support.jit import inline, lean

_ONE = np.uint64(1)


@inline
def _sink(keys: Floats, entries: Int32s, end: np.uint64, place: np.uint64) -> None:
    # Unsigned places spare each load Numba's test for a negative index.
    key, entry = keys[place], entries[place]
    left = place + place + _ONE
    while left < end:
        right = left + np.uint64(left + _ONE < end)
        child = left + np.uint64(keys[right] > keys[left])
        if keys[right] == keys[left] and entries[right] < entries[left]:
            child = right
        if keys[child] < key or (keys[child] == key and entry < entries[child]):
            break
        keys[place], entries[place] = keys[child], entries[child]
        place, left = child, child + child + _ONE
    keys[place], entries[place] = key, entry


@lean
def heapify(keys: Floats, entries: Int32s, count: int) -> None:
    for place in range(count // 2 - 1, -1, -1):
        _sink(keys, entries, np.uint64(count), np.uint64(place))


@lean
def pop(keys: Floats, entries: Int32s, count: int) -> int:
    """Move the top entry to place count - 1, just past the heap, and return the new count."""
    last = count - 1
    keys[0], keys[last] = keys[last], keys[0]
    entries[0], entries[last] = entries[last], entries[0]
    _sink(keys, entries, np.uint64(last), np.uint64(0))
    return last


@lean
def push(keys: Floats, entries: Int32s, count: int, key: float, entry: int) -> int:
    """Returns the new count."""
    place = count
    while place:
        parent = (place - 1) // 2
        if keys[parent] > key or (keys[parent] == key and entries[parent] < entry):
            break
        keys[place], entries[place], place = keys[parent], entries[parent], parent
    keys[place], entries[place] = key, entry
    return count + 1
