"""Simulate software caching and computation offloading at the mobile edge.

The names in `__all__` are the public interface. Each loads on first use, so that importing
fastmec costs neither Numba's start-up nor torch's.
"""

import sys
from importlib import import_module
from typing import Any

from fastmec._version import VERSION as __version__  # noqa: F401

_HOMES = {
    "FastmecWarning": "_errors",
    "InputError": "_errors",
    "Interrupted": "_errors",
    "Scenario": "_scenario.model",
    "load_scenario": "_scenario.load",
    "Observation": "_policies.protocol",
    "Policy": "_policies.protocol",
    "Setup": "_policies.protocol",
    "Packing": "_policies.packing",
    "knapsack": "_policies.packing",
    "Model": "_learners.model",
    "load_model": "_learners.model",
    "Game": "_solvers.protocol",
    "Solver": "_solvers.protocol",
    "Offloading": "_solvers.offload",
    "offload": "_solvers.offload",
    "run": "_engine.api",
    "resume": "_engine.api",
    "Result": "_analysis.result",
    "open_result": "_analysis.opening",
    "SweepResult": "_analysis.sweep_result",
    "sweep": "_studies.api",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fastmec' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"fastmec.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if "gymnasium" in sys.modules:
    import_module("fastmec.gym")  # registers the environment
