"""The runs and sweeps that were killed part of the way, and the samples that they left."""

from pathlib import Path
from typing import NamedTuple

from tests.release.cases import BASELINES, SERIES
from tests.release.second_cases import ALL_BASELINES, BACKHAUL, FAST, SPARSE

SAMPLES = Path(__file__).parents[1] / "samples" / "release"
SECOND_SAMPLES = SAMPLES.with_name("second-release")

# The datasets that are compared, where a file has them.
OF_THE_WORLD = ("active", "request", "gain", "handovers", "user_x", "user_y", "cell_active")
_TOTALS = (*SERIES[1:], "cost", "delay", "rejected", "server_load", "fairness")
BY_POLICY = (*_TOTALS, "converged", "delay_bins", "cache", "choice", "user_delay", "cell_cost")
SWEPT = ("active", *_TOTALS)


class Run(NamedTuple):
    policies: tuple[str, ...]
    settings: dict
    record: str = "totals"


_SMALL = {"users": 8, "tasks": 12, "channels": 3, "cache_size": "1 GB", "slots": 300}
_NETWORKS = {"hidden": [16], "plus_hidden": [16], "replay": 100, "plus_replay": 100}
RUNS = {
    "killed-policies": Run(
        (*BASELINES, "forecast", "genie", "clairvoyant", "scaa-ddqn", "ddqn", "scaa-plus"),
        _SMALL | {"seed": 1, "learner": _NETWORKS | {"exploration_slots": 40}},
    ),
    "killed-users": Run(("lru", "lmp"), _SMALL | {"seed": 2, "solver": "selfish"}, "users"),
    "killed-exchange": Run(
        ("lru", "lmp", "forecast"),
        _SMALL | {"seed": 3, "solver": "exchange", "users": 60, "channels": 14, "bandwidth": 42e6},
        "cache",
    ),
}

# The second names neither its file nor its policies: a later release must still find it.
SWEEPS = {
    "named-sweep": (
        "sweep --vary users:channels=20000:10,30000:20 --vary solver=cooperative,selfish "
        "--policy lru --policy lmp --policy forecast --set slots=12 --seeds 2 --jobs 1 "
        "--out half-done.h5"
    ),
    "unnamed-sweep": "sweep --vary cache_size=1GB,2GB --set slots=60 --seeds 3 --jobs 1",
}

_CITY = _SMALL | FAST | {"preset": "city", "cells": 3, "users": 9, "slots": 200}
_LEARNERS = ("lru", "scaa-ddqn", "ddqn", "scaa-plus")
_TRAINING = {"learner": _NETWORKS | {"exploration_slots": 40}}
SECOND_RUNS = {
    "killed-city": Run(
        (*ALL_BASELINES, "forecast"), _CITY | BACKHAUL | {"seed": 4, "shadowing": 4}
    ),
    "killed-city-learners": Run(_LEARNERS, _CITY | _TRAINING | {"seed": 5}),
    "killed-city-users": Run(
        ("static",), _CITY | {"seed": 6, "cells": 2, "users": 4, "on_miss": "cloud"}, "users"
    ),
    "killed-backhaul": Run(
        (*_LEARNERS, "gdsf", "genie"),
        _SMALL | BACKHAUL | _TRAINING | {"seed": 7, "slots": 200, "delay_weight": 1},
    ),
    "killed-sparse": Run(("lru", "fifo", "lfu", "gdsf"), SPARSE | {"seed": 8, "slots": 300}),
}
SECOND_SWEEPS = {
    "city-sweep": (
        "sweep city --vary backhaul_rate=500Mbit/s,unlimited --vary on_miss=upload,cloud "
        "--policy lru --policy static --policy forecast --set slots=12 --seeds 2 --jobs 1 "
        "--out half-done.h5"
    ),
    "unnamed-delay-sweep": (
        "sweep --vary delay_weight=0.5,2 --set server_sharing=sqrt --set slots=30 --seeds 2 "
        "--jobs 1"
    ),
}
