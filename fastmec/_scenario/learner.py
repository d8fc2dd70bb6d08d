"""The scenario's [learner] table."""

from typing import Annotated, Any

from fastmec._scenario.fields import Settings, number, whole, wholes


class LearnerSettings(Settings):
    """The networks and training of the policies that learn."""

    learning_rate: Annotated[float, number(1e-12, 1e6)] = 1e-4
    """Adam's step size."""
    discount: Annotated[float, number(0, 1)] = 0.9
    """The weight of the next slot's value."""
    batch: Annotated[int, whole(1, 10**6)] = 8
    """Transitions in one update."""
    replay: Annotated[int, whole(1, 10**9)] = 1000
    """Transitions kept for replay."""
    hidden: Annotated[tuple[int, ...], wholes(1, 10**5)] = (64, 64)
    """The widths of the hidden layers."""
    epsilon: Annotated[float, number(0, 1)] = 0.1
    """The chance of trying a random cache."""


# Where a preset departs from the defaults above.
LEARNER_PRESETS: dict[str, dict[str, Any]] = {
    "authors-code": {
        "batch": 32,
        "replay": 10_000,
        "hidden": (512, 512, 256, 256, 128),
        "epsilon": 0.5,
    },
}
