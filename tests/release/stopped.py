"""The runs and sweeps that were killed part of the way, and the samples that they left."""

from pathlib import Path
from typing import NamedTuple

from tests.release.cases import BASELINES

SAMPLES = Path(__file__).parents[1] / "samples" / "release"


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
