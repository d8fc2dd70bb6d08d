"""Garbage collection in the processes that are ours alone: the command and a sweep's workers."""

import gc


def collect_seldom() -> None:
    """Visiting all that Numba and torch load would take a fifth of a default run."""
    gc.set_threshold(10_000, 10, 100)
