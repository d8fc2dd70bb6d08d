"""Simulate software caching and computation offloading at the mobile edge.

The names in `__all__` are the public interface. Each loads on first use, so that importing
fastmec costs neither Numba's start-up nor torch's.
"""

import ast
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fastmec._gym_registration import register_with_gymnasium as _register_with_gymnasium
from fastmec._version import VERSION as __version__  # noqa: F401

# To make a name public, import it here as itself. Editors and type checkers follow these lines,
# and `_HOMES` reads them without running them.
if TYPE_CHECKING:
    from fastmec._destinations import CLOUD as CLOUD
    from fastmec._destinations import PHONE as PHONE
    from fastmec._engine.agent_solver import as_solver as as_solver
    from fastmec._engine.api import resume as resume
    from fastmec._engine.api import run as run
    from fastmec._errors import FastmecWarning as FastmecWarning
    from fastmec._errors import InputError as InputError
    from fastmec._errors import Interrupted as Interrupted
    from fastmec._learners.model import Model as Model
    from fastmec._learners.model import load_model as load_model
    from fastmec._policies.packing import Packing as Packing
    from fastmec._policies.packing import knapsack as knapsack
    from fastmec._policies.placement import Placement as Placement
    from fastmec._policies.placement import place as place
    from fastmec._policies.protocol import NetworkObservation as NetworkObservation
    from fastmec._policies.protocol import Observation as Observation
    from fastmec._policies.protocol import Policy as Policy
    from fastmec._policies.protocol import Setup as Setup
    from fastmec._queues.protocol import Dispatch as Dispatch
    from fastmec._queues.protocol import Dispatcher as Dispatcher
    from fastmec._queues.protocol import QueueObservation as QueueObservation
    from fastmec._results.opening import open_result as open_result
    from fastmec._results.result import Result as Result
    from fastmec._results.sweep_result import SweepResult as SweepResult
    from fastmec._scenario.load import load_scenario as load_scenario
    from fastmec._scenario.model import Scenario as Scenario
    from fastmec._solvers.offload import Offloading as Offloading
    from fastmec._solvers.offload import offload as offload
    from fastmec._solvers.protocol import Game as Game
    from fastmec._solvers.protocol import SlotOutcome as SlotOutcome
    from fastmec._solvers.protocol import Solver as Solver
    from fastmec._sweeps.api import sweep as sweep

_HOMES = {
    alias.name: str(statement.module)
    for statement in ast.walk(ast.parse(Path(__file__).read_bytes()))
    if isinstance(statement, ast.ImportFrom)
    for alias in statement.names
    if alias.asname == alias.name
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "pettingzoo":
        return import_module("fastmec.pettingzoo")
    if name not in _HOMES:
        raise AttributeError(f"module 'fastmec' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(_HOMES[name]), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


_register_with_gymnasium()
