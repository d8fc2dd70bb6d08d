"""Solvers by name. Loads no kernel until one is made."""

from functools import partial
from typing import Any, NamedTuple

from fastmec._errors import InputError, unknown
from fastmec._plugins import Recipe, names_a_file, own_recipe
from fastmec._scenario.model import Scenario
from fastmec._solvers.hooks import warn_of_unused_hooks


class Entry(NamedTuple):
    """Each home is module:function, under fastmec, and takes (game, model, slots, outcome)."""

    summary: str
    home: str  # for one cell
    network: str = ""  # for many; without one it needs cells that do not interfere
    keys: tuple[str, ...] = ()  # of the scenario, whose values it takes before those four
    crowded: str = ""  # for one cell with so many on a channel that no move may walk it
    searches: bool = False  # so hard that where cells do not interfere, each is solved alone


BUILT_IN = {
    "cooperative": Entry(
        "Algorithm 1: each user's move lowers the total cost",
        "_kernels.games.dynamics:play_games",
        "_kernels.network.play:play_games",
        crowded="_kernels.games.crowded:play_crowded",
    ),
    "selfish": Entry(
        "each user's move lowers its own cost",
        "_kernels.games.selfish:play_selfish",
        "_kernels.network.play:play_selfish",
    ),
    "exchange": Entry(
        "cooperative, then a local search",
        "_kernels.optimum.exchange:play_exchange",
        "_kernels.network.exchange:play_exchange",
        searches=True,
    ),
    "exact": Entry(
        "the optimum, where at most 20 users could offload", "_solvers.exact:play", searches=True
    ),
    "optimal": Entry(
        "near the optimum at any size, with a lower bound", "_solvers.optimal:play", searches=True
    ),
    "greedy": Entry(
        "by falling saving, each chooses once",
        "_kernels.games.greedy:play_greedy",
        "_kernels.network.baselines:play_greedy",
    ),
    "offload-all": Entry(
        "all upload, and late uploads are rejected",
        "_kernels.games.assignment:play_offload_all",
        "_kernels.network.baselines:play_offload_all",
    ),
    "random": Entry(
        "any choice at random; late uploads are rejected",
        "_kernels.games.assignment:play_random",
        "_kernels.network.baselines:play_random",
        keys=("channels",),
    ),
    "local": Entry(
        "nobody offloads", "_kernels.games.outcome:play_local", "_kernels.network.play:play_local"
    ),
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
        warn_of_unused_hooks(recipe.make())
        return recipe
    if spec not in BUILT_IN:
        raise unknown("solver", spec, BUILT_IN)
    return Recipe(spec, partial(BUILT_IN.get, spec))


def check_cells(recipe: Recipe, scenario: Scenario) -> None:
    if (
        min(scenario.cells, scenario.heard_by) > 1
        and not recipe.own
        and not BUILT_IN[recipe.name].network
    ):
        raise InputError(
            f"solver {recipe.name!r} takes one cell, or cells that do not interfere: set "
            "heard_by = 1, whose optimum is a lower bound for cells that do, or use 'exchange'"
        )
