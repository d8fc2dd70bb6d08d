"""Solvers by name. Loads no kernel."""

from functools import partial
from typing import Any

from fastmec._errors import InputError, unknown
from fastmec._plugins import Recipe, names_a_file, own_recipe
from fastmec._scenario.model import Scenario

BUILT_IN = {
    "cooperative": "Algorithm 1: each user's move lowers the total energy",
    "selfish": "the game of the paper's proof: each user's move lowers its own energy",
    "exchange": "cooperative, then replacements, swaps and restarts; close to the optimum",
    "exact": "the optimum, where at most 20 users could offload",
    "local": "nobody offloads",
}


def solver_recipe(scenario: Scenario, spec: Any = None) -> Recipe:
    """For `spec`, or else the scenario's solver. A built-in one is made as its bare name."""
    spec = scenario.solver if spec is None else spec
    if not isinstance(spec, str) or names_a_file(spec):
        recipe = own_recipe(spec, "solver", "solve")
        if recipe.name in BUILT_IN:
            raise InputError(f"{recipe.name!r} is a built-in solver: give yours another `name`")
        return recipe
    if spec not in BUILT_IN:
        raise unknown("solver", spec, BUILT_IN)
    return Recipe(spec, partial(str, spec))
