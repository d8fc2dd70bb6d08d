"""What is known of a task that has left the queues, for kernels, dispatchers and files alike."""

import numpy as np

ENDED = np.dtype(
    [("slot", "i8")]  # of its arrival
    + [(name, "i4") for name in ("user", "task", "cell")]
    + [("cached", "?"), ("channel", "i4"), ("site", "i4")]
    + [(name, "f8") for name in ("delay", "energy", "cost", "deadline")]
    + [("late", "?"), ("dropped", "?"), ("offloaded", "f8")],
    align=True,
)


def ended_columns(ended: np.ndarray) -> dict[str, np.ndarray]:
    """Records of ENDED as the columns of a table of requests, in order of slot and user."""
    order = np.lexsort((ended["user"], ended["slot"]))
    columns = {name: np.asarray(ended[name])[order] for name in ENDED.names or ()}
    return {n: c.astype(np.int64) if c.dtype.kind == "i" else c for n, c in columns.items()}
