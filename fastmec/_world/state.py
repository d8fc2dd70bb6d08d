"""What the world carries from one slot to the next."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fastmec._errors import InputError
from fastmec._kernels.support.arrays import Floats, Int32s, Int64s


class WorldState(NamedTuple):
    """By user, after a slot. An array that the scenario has no use for is empty. Change nothing."""

    requests: Int32s  # as drawn, also for a user who is absent from a movement file
    site: Int32s
    leg: Int64s  # with its departure and arrival, as in `Legs`
    departure: Floats
    arrival: Floats

    def for_checkpoint(self, tasks: int) -> dict[str, np.ndarray]:
        used = {name: values for name, values in self._asdict().items() if len(values)}
        return used | {"requests": self.requests.astype(np.min_scalar_type(tasks))}

    def restored(self, saved: Mapping[str, np.ndarray], tasks: int, cells: int) -> "WorldState":
        """A state of this one's form from a checkpoint. Kernels trust it, so it is checked."""
        state = WorldState(
            *(saved.get(name, like[:0]).astype(like.dtype) for name, like in self._asdict().items())
        )
        fits = all(
            getattr(state, name).shape == like.shape for name, like in self._asdict().items()
        ) and (
            ((state.requests >= 0) & (state.requests <= tasks)).all()
            and ((state.site >= 0) & (state.site < cells)).all()
            and ((state.leg >= self.leg) & (state.arrival >= self.arrival)).all()
        )
        if not fits:
            raise InputError("the checkpoint does not fit the scenario stored with it")
        return state
