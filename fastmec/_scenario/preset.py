"""The presets that ship in the package."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

from fastmec._errors import unknown

PRESETS = {
    "paper": "The paper's Table II, with 5 s slots and 0.1-0.5 GB programs as its text implies",
    "authors-code": "The settings of the authors' program: faster links, no fading, no deadline",
    "city": "19 interfering cells with walking users, a delay weight, shared servers and backhauls",
    "5g": "Queues in 7 cells of 5G: 10 ms slots, an orthogonal band, caches, neighbours, a cloud",
    "tang-wong": "Queues as in Tang and Wong's environment: 50 users, 5 servers, no software",
}


def preset_values(name: object) -> dict[str, Any]:
    """A preset's settings as written, by dotted key."""
    if not isinstance(name, str) or name not in PRESETS:
        raise unknown("preset", str(name), PRESETS)
    values: dict[str, Any] = {"preset": name} | _read("paper") | _read(name)
    learner = values.pop("learner", {})
    return values | {f"learner.{key}": value for key, value in learner.items()}


@cache
def _read(name: str) -> dict[str, Any]:
    return tomllib.loads((files(__package__) / "presets" / f"{name}.toml").read_text("utf-8"))
