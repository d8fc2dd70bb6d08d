"""The scenario's [learner] table."""

from typing import Annotated

from fastmec._scenario.fields import Settings, Switch, number, whole, wholes


class LearnerSettings(Settings):
    """The networks and training of the policies that learn. `plus_` keys are for scaa-plus."""

    learning_rate: Annotated[float, number(1e-12, 1e6)] = 1e-4
    """Adam's step size."""
    discount: Annotated[float, number(0, 1)] = 0.9
    """The weight of the next slot's value."""
    batch: Annotated[int, whole(1, 10**6)] = 8
    """Transitions in one update."""
    replay: Annotated[int, whole(1, 10**9)] = 1000
    """Transitions kept for replay."""
    hidden: Annotated[tuple[int, ...], wholes(1, 10**5)] = (128,)
    """The widths of the hidden layers."""
    epsilon: Annotated[float, number(0, 1)] = 0.0
    """The chance of trying a random cache, after the exploration slots."""
    exploration_slots: Annotated[int, whole(0, 10**12)] = 1000
    """Slots over which that chance falls from 1 to epsilon."""
    target_period: Annotated[int, whole(1, 10**12)] = 500
    """Updates between refreshes of the target network."""
    reward_scale: Annotated[float, number(1e-6, 1e3)] = 0.3
    """What saving one average task's local cost counts for in training."""
    double_q: Switch = True
    """False gives the target as the paper prints it, which is plain DQN's."""
    share_above: Annotated[int, whole(0, 10**9)] = 50_000
    """Users share first-layer weights when users times tasks exceeds this."""
    plus_learning_rate: Annotated[float, number(1e-12, 1e6)] = 0.05
    """Adam's first step size, which falls to a tenth."""
    plus_batch: Annotated[int, whole(1, 10**6)] = 32
    """Slots in one update."""
    plus_replay: Annotated[int, whole(1, 10**9)] = 2000
    """Slots kept for replay."""
    plus_hidden: Annotated[tuple[int, ...], wholes(1, 10**5)] = (128,)
    """The widths of the hidden layers."""
    plus_probes: Annotated[int, whole(0, 10**6)] = 4
    """Requested tasks whose saving is measured in each slot, at one game each."""
