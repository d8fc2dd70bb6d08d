"""The methods that may improve: their mean joules a slot may fall, but not rise."""

from typing import NamedTuple

import numpy as np

import fastmec
from tests.release.cases import SMALL_INPUTS, TRACE, USER_TABLE, cell

# Forecasts and `exchange` repeat exactly. This allows for a rewrite that breaks ties otherwise.
MARGIN = 0.002
# Training amplifies rounding. Torch without vector instructions, or learning rates changed by a
# millionth, moved these means by up to 0.1%. The margin is ten times that.
LEARNER_MARGIN = 0.01

FORECASTS = ("forecast", "genie", "clairvoyant")
LEARNERS = ("scaa-ddqn", "ddqn", "scaa-plus")


class Comparison(NamedTuple):
    policies: tuple[str, ...]
    settings: dict
    seeds: int
    base: object = "paper"
    margin: float = MARGIN
    slow: bool = False

    def means(self):
        """By seed and policy, over the second half of the slots."""
        means = []
        for seed in range(self.seeds):
            scenario = fastmec.load_scenario(self.base, **self.settings, seed=seed)
            energy = fastmec.run(scenario, self.policies)["energy"]
            means.append(energy[len(energy) // 2 :].mean(axis=0))
        return np.array(means)


def _exchange(slots, **settings):
    return Comparison(("lmp",), {"solver": "exchange", "slots": slots} | settings, seeds=3)


_SHORT_TRAINING = {
    "slots": 500,
    "tasks": 20,
    "learner": {"exploration_slots": 200, "learning_rate": 1e-3, "target_period": 50},
}

COMPARISONS = {
    "forecasts": Comparison(FORECASTS, {"slots": 1000}, seeds=4),
    "forecasts-authors-code": Comparison(FORECASTS, {"slots": 600}, 3, "authors-code"),
    "forecasts-crowded": Comparison(FORECASTS, {"slots": 400, "users": 100}, seeds=3),
    "forecasts-trace": Comparison(("forecast", "clairvoyant"), {}, 4, TRACE),
    "exchange": _exchange(200, cache_size="8 GB"),
    "exchange-no-deadline": _exchange(100, **cell(14, 4), cache_size="20 GB", deadline=False),
    "exchange-small-inputs": _exchange(60, **cell(30, 6), **SMALL_INPUTS, cache_size="20 GB"),
    "exchange-user-powers": _exchange(100, **USER_TABLE, channels=4, cache_size="20 GB"),
    "exchange-64-channels": _exchange(20, **cell(256, 64), cache_size="20 GB"),
    "learners": Comparison(LEARNERS, _SHORT_TRAINING, seeds=3, margin=LEARNER_MARGIN),
    "learners-in-full": Comparison(LEARNERS, {}, seeds=5, margin=LEARNER_MARGIN, slow=True),
}
