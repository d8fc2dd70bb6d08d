"""Solvers by name. Loads no kernel until one is made."""

from functools import partial
from typing import Any, NamedTuple

from fastmec._errors import InputError, unknown
from fastmec._plugins import Recipe, names_a_file, own_recipe
from fastmec._scenario.model import Scenario


class Entry(NamedTuple):
    home: str  # module:function, under fastmec; it takes (game, model, slots, outcome)
    summary: str
    keys: tuple[str, ...] = ()  # of the scenario, whose values it takes before those four


BUILT_IN = {
    "cooperative": Entry(
        "_kernels.games.dynamics:play_games", "Algorithm 1: each user's move lowers the total cost"
    ),
    "selfish": Entry("_kernels.games.selfish:play_selfish", "each user's move lowers its own cost"),
    "exchange": Entry("_kernels.games.exchange:play_exchange", "cooperative, then a local search"),
    "exact": Entry("_solvers.exact:play", "the optimum, where at most 20 users could offload"),
    "optimal": Entry("_solvers.optimal:play", "near the optimum at any size, with a lower bound"),
    "greedy": Entry("_kernels.games.greedy:play_greedy", "by falling saving, each chooses once"),
    "offload-all": Entry(
        "_kernels.games.dealing:play_offload_all", "all upload, and the late are turned away"
    ),
    "random": Entry(
        "_kernels.games.dealing:play_random",
        "any choice at random, and the late are turned away",
        keys=("channels",),
    ),
    "local": Entry("_kernels.games.outcome:play_local", "nobody offloads"),
}
TURN_AWAY = "offload-all", "random"  # for these, rejected uploads are no sign of trouble
# The first release's. Users' solvers may have any other name, so that a new built-in breaks none.
_RESERVED = "cooperative", "selfish", "exchange", "exact", "local"


def solver_recipe(scenario: Scenario, spec: Any = None) -> Recipe:
    """For `spec`, or else the scenario's solver. A built-in one is made as its Entry."""
    spec = scenario.solver if spec is None else spec
    if not isinstance(spec, str) or names_a_file(spec):
        recipe = own_recipe(spec, "solver", "solve")
        if recipe.name in _RESERVED:
            raise InputError(f"{recipe.name!r} is a built-in solver: give yours another `name`")
        return recipe
    if spec not in BUILT_IN:
        raise unknown("solver", spec, BUILT_IN)
    return Recipe(spec, partial(BUILT_IN.get, spec))
