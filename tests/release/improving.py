"""The methods that may improve: their mean cost a slot may fall, but not rise."""

from typing import NamedTuple

import numpy as np

import fastmec
from tests.release.cases import SMALL_INPUTS, TRACE, USER_TABLE, cell
from tests.release.second_cases import BACKHAUL, CELL, CITY, PHONES, SITES, SLOW_SERVER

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
    figure: str = "energy"  # the first release has no other cost

    def means(self):
        """By seed and policy, over the second half of the slots."""
        means = []
        for seed in range(self.seeds):
            scenario = fastmec.load_scenario(self.base, **self.settings, seed=seed)
            by_slot = fastmec.run(scenario, self.policies)[self.figure]
            means.append(by_slot[len(by_slot) // 2 :].mean(axis=0))
        return np.array(means)

    def worsening(self, released_means):
        """By policy, as a share. A lower bound is the better for being higher."""
        rise = self.means().mean(axis=0) / released_means.mean(axis=0) - 1
        return -rise if self.figure == "cost_bound" else rise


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


def _by_cost(policies, slots, settings, seeds=2, **options):
    settings = settings | {"slots": slots}
    base = settings.pop("base", "paper")
    return Comparison(policies, settings, seeds, base, **{"figure": "cost"} | options)


def _solver(name, slots, settings, **options):
    return _by_cost(("lmp",), slots, settings | {"solver": name}, **options)


def _learners(settings):
    training = {"learner": _SHORT_TRAINING["learner"] | {"exploration_slots": 50}}
    return _by_cost(LEARNERS, 160, settings | training, margin=LEARNER_MARGIN)


_LIBRARY = {"tasks": 20}
_SHARED = SLOW_SERVER | {"server_sharing": "sqrt", "on_miss": "cloud"}
_BEYOND_EXACT = cell(60, 15) | {"tasks": 8, "cache_size": "8 GB", "delay_weight": 0.5}
_LOADING = ("forecast", "genie")  # `clairvoyant` refuses a limited backhaul

SECOND_COMPARISONS = {
    "forecasts-delay": _by_cost(FORECASTS, 200, CELL | _LIBRARY | PHONES | _SHARED),
    "forecasts-zipf": _by_cost(FORECASTS, 200, CELL | _LIBRARY | {"requests": "zipf"}),
    "forecasts-backhaul": _by_cost(_LOADING, 200, CELL | _LIBRARY | BACKHAUL),
    "forecasts-city": _by_cost(_LOADING, 100, CITY | _LIBRARY),
    "forecasts-sites": _by_cost(_LOADING, 100, SITES | _LIBRARY | {"on_miss": "cloud"}),
    "forecasts-city-free-backhaul": _by_cost(
        FORECASTS, 100, CITY | _LIBRARY | {"backhaul_rate": "unlimited"}
    ),
    "forecast-large-library": _by_cost(
        ("forecast",), 100, {"tasks": 3000, "users": 100, "cache_size": "60 GB"}
    ),
    "exchange-delay": _solver("exchange", 20, _BEYOND_EXACT | PHONES),
    "exchange-shared": _solver("exchange", 20, CELL | _SHARED),
    "exchange-city": _solver("exchange", 20, CITY),
    "exchange-cells-apart": _solver("exchange", 20, CITY | {"heard_by": 1}),
    "exchange-sites": _solver("exchange", 20, SITES | {"on_miss": "cloud"}),
    "learners-backhaul": _learners(CELL | _LIBRARY | BACKHAUL),
    "learners-city": _learners(CITY | _LIBRARY | {"cells": 3, "users": 18}),
}
for figure in "cost", "cost_bound":
    SECOND_COMPARISONS |= {
        f"optimal-{figure}": _solver("optimal", 4, _BEYOND_EXACT, figure=figure),
        f"optimal-shared-{figure}": _solver("optimal", 4, _BEYOND_EXACT | _SHARED, figure=figure),
    }
