"""The sizes of each learner's network and replay, which are known without torch."""

import itertools
import math
from typing import NamedTuple, Self

from fastmec._scenario.learner import LearnerSettings
from fastmec._scenario.model import Scenario

LEARNERS = ("scaa-ddqn", "ddqn", "scaa-plus")
# `scaa-plus` also sees each task's requests averaged over about this many slots.
HORIZONS = (1, 4, 32, 256)
REPLAY_BYTES = 128 * 10**6
# An update draws a batch for each cell up to this many, beyond which it gains little.
MOST_BATCHES = 8
_PLANNING_BYTES = 200  # for a task in a cell: the predicted slots, their inputs, and a plan


class LearnerLayout(NamedTuple):
    """The shape of one learner's network."""

    learner: str
    users: int  # in the mean cell
    tasks: int
    groups: int  # users with first-layer weights of their own; user k has those of k % groups
    hidden: tuple[int, ...]
    sees_cache: bool = False  # its state also has what is cached, and what is loading

    @classmethod
    def of(cls, learner: str, scenario: Scenario, slow_sites: bool = False) -> Self:
        """`slow_sites`: loading matters at a site, which the scenario alone may not show."""
        settings, users, tasks = scenario.learner, users_a_cell(scenario), scenario.tasks
        if learner == "scaa-plus":
            return cls(learner, users, tasks, 1, settings.plus_hidden)
        # Cells have different users, so a network that they share can have no weights by user.
        groups = 1 if scenario.cells > 1 and learner == "scaa-ddqn" else users
        if users * tasks > settings.share_above:
            # With one group, `ddqn` would see nothing but the mean task number.
            groups = max(1, settings.share_above // tasks) if learner == "ddqn" else 1
        return cls(
            learner, users, tasks, groups, settings.hidden, scenario.loading_matters or slow_sites
        )

    @property
    def sees_counts(self) -> bool:
        """Whether only the requests for each task matter, so that any number of users fits."""
        return self.groups == 1 and self.learner != "ddqn"

    @property
    def cache_inputs(self) -> int:
        return 2 * self.tasks * self.sees_cache

    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Every array of weights, by the name that it has in saved models."""
        shapes: dict[str, tuple[int, ...]]
        if self.learner == "ddqn":
            shapes = {"coding": (self.tasks, self.groups), "coding_bias": (self.tasks,)}
        else:
            shapes = {"coding": (self.tasks,) if self.sees_counts else (self.tasks + 1, self.users)}
        widths = (self.tasks + self.cache_inputs, *self.hidden, self.tasks)
        for layer, (inputs, outputs) in enumerate(itertools.pairwise(widths)):
            shapes[f"weight_{layer}"] = (outputs, inputs)
            if self.learner != "scaa-plus" or layer == len(self.hidden):
                shapes[f"bias_{layer}"] = (outputs,)
        if self.learner == "scaa-plus":
            shapes["recency"] = (len(HORIZONS),)
        return shapes

    def slot_bytes(self) -> int:
        """What one slot of one cell takes in replay."""
        if self.learner == "scaa-plus":
            return 4 * len(HORIZONS) * self.tasks
        requests = 4 * self.tasks if self.sees_counts else 8 * self.groups
        return requests + 4 * self.cache_inputs + self.tasks + 4

    def replay_slots(self, settings: LearnerSettings, cells: int = 1) -> int:
        wanted = settings.plus_replay if self.learner == "scaa-plus" else settings.replay
        return max(1, min(math.ceil(wanted / cells), REPLAY_BYTES // (cells * self.slot_bytes())))


def users_a_cell(scenario: Scenario) -> int:
    return math.ceil(scenario.users / scenario.cells)


def memory_bytes(scenario: Scenario) -> int:
    """About the most that one learner takes, with the copies for a checkpoint, without torch."""
    settings, cells, estimates = scenario.learner, scenario.cells, []
    for learner in LEARNERS:
        layout = LearnerLayout.of(learner, scenario)
        weights = 4 * sum(map(math.prod, layout.shapes().values()))
        replay = (
            cells
            * layout.slot_bytes()
            * min(layout.replay_slots(settings, cells) + 1, scenario.slots)
        )
        batch = settings.plus_batch if learner == "scaa-plus" else settings.batch
        row = 3 * layout.slot_bytes() + 16 * (sum(layout.hidden) + 3 * layout.tasks)
        training = 12 * weights + 3 * replay + batch * min(cells, MOST_BATCHES) * row
        deciding = 2 * layout.slot_bytes() + 8 * sum(layout.hidden) + 40 * layout.tasks
        deciding += _PLANNING_BYTES * layout.tasks * (learner == "scaa-plus")
        estimates.append(training + cells * deciding + (16 if cells == 1 else 64) * scenario.users)
    return max(estimates)
