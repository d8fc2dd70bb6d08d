"""Solvers by name. Loads no kernel until one is made."""

from functools import partial
from typing import Any, NamedTuple

from fastmec._errors import InputError, misplaced, unknown
from fastmec._plugins import Recipe, names_a_file, own_recipe
from fastmec._policies import registry as policies
from fastmec._scenario.model import Scenario
from fastmec._solvers.hooks import warn_of_unused_hooks


class SolverEntry(NamedTuple):
    """Each home is module:function, under fastmec, and takes (game, model, slots, choices)."""

    summary: str
    home: str  # for one cell
    network: str = ""  # for many; without one, cells must neither interfere nor forward
    crowded: str = ""  # for one cell with so many on a channel that no move may walk it
    selfish: bool = False
    may_be_late: bool = False  # whether it can choose late uploads, which are then rejected
    searches: bool = False  # so hard that where cells do not interfere, each is solved alone


_DYNAMICS = "_kernels.games.dynamics:search", "_kernels.network.dynamics:search"
BUILT_IN = {
    "cooperative": SolverEntry(
        "Algorithm 1: each user's move lowers the total cost",
        *_DYNAMICS,
        crowded="_kernels.games.crowded:search",
    ),
    "selfish": SolverEntry(
        "each user's move lowers its own cost", *_DYNAMICS, selfish=True, may_be_late=True
    ),
    "exchange": SolverEntry(
        "cooperative, then a local search",
        "_kernels.optimum.exchange:search",
        "_kernels.network.exchange:search",
        searches=True,
    ),
    "exact": SolverEntry(
        "the optimum, where at most 20 users could offload", "_solvers.exact:search", searches=True
    ),
    "optimal": SolverEntry(
        "near the optimum at any size, with a lower bound", "_solvers.optimal:search", searches=True
    ),
    "greedy": SolverEntry(
        "by falling saving, each chooses once",
        "_kernels.greedy:search_cell",
        "_kernels.greedy:search_network",
    ),
    "offload-all": SolverEntry(
        "all upload, and late uploads are rejected",
        "_kernels.assignment:offload_all",
        "_kernels.assignment:offload_all",
        may_be_late=True,
    ),
    "random": SolverEntry(
        "any choice at random; late uploads are rejected",
        "_kernels.assignment:choose_at_random",
        "_kernels.assignment:choose_at_random",
        may_be_late=True,
    ),
    "local": SolverEntry(
        "nobody offloads", "_kernels.assignment:stay_local", "_kernels.assignment:stay_local"
    ),
}
DISPATCHERS = {  # With queues, these take the place of the solvers.
    "local": "every task stays on its phone",
    "offload-all": "each goes to the nearest site that holds its software, or as on_miss says",
    "random": "each goes anywhere that it may, at random",
    "selfish": "each in turn takes its least predicted cost",
    "cooperative": "as selfish, with its harm to other tasks counted too",
}
TURN_AWAY = "offload-all", "random"  # for these, rejected uploads are no sign of trouble
# The first release's. Users' solvers may have any other name, so that a new built-in breaks none.
_RESERVED = "cooperative", "selfish", "exchange", "exact", "local"


def solver_recipe(scenario: Scenario, spec: Any = None) -> Recipe:
    """For `spec`, or else the scenario's solver. A built-in one is made as its entry."""
    spec = scenario.solver if spec is None else spec
    if not isinstance(spec, str) or names_a_file(spec):
        recipe = own_recipe(spec, "solver", *_methods(scenario))
        _check_kind(recipe, scenario)
        if recipe.name in _RESERVED:
            raise InputError(f"{recipe.name!r} is a built-in solver: give yours another `name`")
        warn_of_unused_hooks(recipe.make(), scenario.queues)
        return recipe
    if spec in policies.BUILT_IN and spec not in BUILT_IN:
        raise misplaced(spec, "policy", spec)
    if scenario.queues and spec not in DISPATCHERS:
        if spec not in BUILT_IN:
            raise unknown("dispatcher", spec, DISPATCHERS)
        raise InputError(
            f"solver {spec!r} solves one slot's game, and cannot go with queues: "
            f"use a dispatcher ({', '.join(DISPATCHERS)}), or set queues = false"
        )
    if spec not in BUILT_IN:
        raise unknown("solver", spec, BUILT_IN)
    return Recipe(spec, partial(BUILT_IN.get, spec))


def _methods(scenario: Scenario) -> tuple[str, str]:
    """The one that this scenario calls, and the other."""
    return ("dispatch", "solve") if scenario.queues else ("solve", "dispatch")


def _check_kind(recipe: Recipe, scenario: Scenario) -> None:
    needed, other = _methods(scenario)
    if not callable(getattr(recipe.make(), needed, None)):
        raise InputError(
            f"solver {recipe.name!r} has {other}(), which is for a scenario with queues = "
            f"{str(not scenario.queues).lower()}: set that, or give it a method {needed}()"
        )


def check_cells(recipe: Recipe, scenario: Scenario) -> None:
    if scenario.cells == 1 or recipe.own or BUILT_IN[recipe.name].network:
        return
    if scenario.forward_to:
        raise InputError(
            f"solver {recipe.name!r} solves each cell alone, and cannot where cells forward tasks "
            "to each other: set forward_to = 0, or use 'exchange'"
        )
    if scenario.heard_by > 1:
        raise InputError(
            f"solver {recipe.name!r} takes one cell, or cells that do not interfere: set "
            "heard_by = 1, whose optimum is a lower bound for cells that do, or use 'exchange'"
        )
