"""The models that the second release saved, and what they decide."""

from functools import partial

import numpy as np

import fastmec
from tests.release.improving import LEARNERS
from tests.release.second_cases import BACKHAUL, CELL
from tests.release.stopped import SECOND_SAMPLES

_TRAINING = {"hidden": [12, 8], "plus_hidden": [12], "exploration_slots": 50, "learning_rate": 1e-3}
_PLACES = {"cell": CELL, "backhaul": CELL | BACKHAUL, "city": CELL | {"preset": "city", "cells": 3}}
MODELS = {
    f"model-{learner}-{place}": (learner, settings)
    for learner in LEARNERS
    for place, settings in _PLACES.items()
}


def train(name):
    learner, settings = MODELS[name]
    scenario = fastmec.load_scenario(**settings, slots=150, learner=_TRAINING)
    return fastmec.Model.from_result(fastmec.run(scenario, [learner]), learner)


def decisions(name):
    """Its advice on some requests, and its run on another seed."""
    model = fastmec.load_model(SECOND_SAMPLES / f"{name}.h5")
    requests = np.random.default_rng(0).integers(model.tasks + 1, size=(3, model.users or 12))
    first = model.advise(requests[0])
    later = model.advise(requests, cache=first.cache)
    result = fastmec.run(
        fastmec.load_scenario(**MODELS[name][1], slots=12, seed=1), [model], record="cache"
    )
    return {
        "advised_cache": np.array([first.cache, later.cache]),
        "update": np.array([first.update, later.update]),
        "values": np.array([first.values, later.values]),
        "cache": result["cache"],
        "cost": result["cost"],
    }


CASES = {name: partial(decisions, name) for name in MODELS}
