"""The scenario's [learner] table, and the sizes of network and replay that follow from it."""

import itertools
import math
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

from fastmec._scenario.fields import Settings, Switch, number, whole, wholes

if TYPE_CHECKING:
    from fastmec._scenario.model import Scenario

LEARNERS = ("scaa-ddqn", "ddqn", "scaa-plus")
# `scaa-plus` also sees each task's requests averaged over about this many slots.
HORIZONS = (1, 4, 32, 256)
REPLAY_BYTES = 128 * 10**6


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
    """What saving one average task's local energy counts for in training."""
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


# Where a preset departs from the defaults above.
LEARNER_PRESETS: dict[str, dict[str, Any]] = {
    "authors-code": {
        "batch": 32,
        "replay": 10_000,
        "hidden": (512, 512, 256, 256, 128),
        "epsilon": 0.5,
        "exploration_slots": 0,
    },
}


class Layout(NamedTuple):
    """The shape of one learner's network."""

    learner: str
    users: int
    tasks: int
    groups: int  # users with first-layer weights of their own; user k has those of k % groups
    hidden: tuple[int, ...]

    @classmethod
    def of(cls, learner: str, scenario: "Scenario") -> Self:
        settings, users, tasks = scenario.learner, scenario.users, scenario.tasks
        if learner == "scaa-plus":
            return cls(learner, users, tasks, 1, settings.plus_hidden)
        groups = users
        if users * tasks > settings.share_above:
            # With one group, `ddqn` would see nothing but the mean task number.
            groups = max(1, settings.share_above // tasks) if learner == "ddqn" else 1
        return cls(learner, users, tasks, groups, settings.hidden)

    @property
    def sees_counts(self) -> bool:
        """Whether only the requests for each task matter, so that any number of users fits."""
        return self.groups == 1 and self.learner != "ddqn"

    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Every array of weights, by the name that it has in saved models."""
        shapes: dict[str, tuple[int, ...]]
        if self.learner == "ddqn":
            shapes = {"coding": (self.tasks, self.groups), "coding_bias": (self.tasks,)}
        else:
            shapes = {"coding": (self.tasks,) if self.sees_counts else (self.tasks + 1, self.users)}
        widths = (self.tasks, *self.hidden, self.tasks)
        for layer, (inputs, outputs) in enumerate(itertools.pairwise(widths)):
            shapes[f"weight_{layer}"] = (outputs, inputs)
            if self.learner != "scaa-plus" or layer == len(self.hidden):
                shapes[f"bias_{layer}"] = (outputs,)
        if self.learner == "scaa-plus":
            shapes["recency"] = (len(HORIZONS),)
        return shapes

    def slot_bytes(self) -> int:
        """What one slot takes in replay."""
        if self.learner == "scaa-plus":
            return 4 * len(HORIZONS) * self.tasks
        return (4 * self.tasks if self.sees_counts else 8 * self.groups) + self.tasks + 4

    def replay_slots(self, settings: LearnerSettings) -> int:
        wanted = settings.plus_replay if self.learner == "scaa-plus" else settings.replay
        return max(1, min(wanted, REPLAY_BYTES // self.slot_bytes()))


def memory_bytes(scenario: "Scenario") -> int:
    """About the most that one learner takes, with the copies for a checkpoint, without torch."""
    settings, estimates = scenario.learner, []
    for learner in LEARNERS:
        layout = Layout.of(learner, scenario)
        weights = 4 * sum(map(math.prod, layout.shapes().values()))
        replay = layout.slot_bytes() * min(layout.replay_slots(settings), scenario.slots)
        batch = settings.plus_batch if learner == "scaa-plus" else settings.batch
        row = 3 * layout.slot_bytes() + 16 * (sum(layout.hidden) + 3 * layout.tasks)
        estimates.append(12 * weights + 3 * replay + batch * row + 16 * layout.users)
    return max(estimates)
