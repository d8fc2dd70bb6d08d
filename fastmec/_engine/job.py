"""Everything that a run needs, checked before anything compiles or is written."""

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fastmec._errors import InputError, misplaced, unknown
from fastmec._inputs.load import load_inputs
from fastmec._inputs.types import Inputs
from fastmec._plugins import Recipe, names_a_file, own_recipe
from fastmec._policies.registry import BUILT_IN, RESERVED, default_policies, make_built_in
from fastmec._scenario.loading import loading_matters
from fastmec._scenario.model import Scenario
from fastmec._solvers import registry as solvers
from fastmec._storage.revisions import (
    BARE_SITE,
    LATE_LOCAL_ENERGY,
    SITE_OF_A_POLICY,
)
from fastmec._world.cache_share import with_cache_in_bytes
from fastmec._world.fitting import fitted
from fastmec._world.sites import make_sites


@dataclass(frozen=True)
class Job:
    """Travels by cloudpickle, and needs no disk where it arrives."""

    scenario: Scenario  # with the users, tasks and slots that the inputs fix
    inputs: Inputs
    policies: tuple[Recipe, ...]
    solver: Recipe

    def __post_init__(self) -> None:
        # Here, so that a copy with another seed or library has its own share.
        object.__setattr__(self, "scenario", with_cache_in_bytes(self.scenario, self.inputs))

    @property
    def policy_names(self) -> tuple[str, ...]:
        return tuple(recipe.name for recipe in self.policies)

    @property
    def solver_method(self) -> str:
        """A dispatcher and a solver of one name are revised apart."""
        return f"dispatcher {self.solver.name}" if self.scenario.queues else self.solver.name

    @property
    def built_in_methods(self) -> list[str]:
        """The methods and the corrected rules of fastmec's that this job's figures rest on."""
        scenario, inputs = self.scenario, self.inputs
        methods = [recipe.name for recipe in self.policies if not recipe.own]
        if not self.solver.own:
            methods.append(self.solver_method)
        if scenario.local_speed == "adaptive" and _could_be_late_locally(scenario, inputs):
            methods.append(LATE_LOCAL_ENERGY)
        if inputs.sites is not None and any(recipe.own for recipe in self.policies):
            methods.append(SITE_OF_A_POLICY)
        speeds = inputs.sites.server_cpu if inputs.sites else None
        if speeds is not None and not speeds.all() and scenario.site_table.on_bad == "skip":
            methods.append(BARE_SITE)
        return methods

    @property
    def hashes(self) -> dict[str, str]:
        """SHA-256 of every file that the results depend on."""
        recipes = {f"policy {each.name}": each for each in self.policies} | {"solver": self.solver}
        return self.inputs.hashes | {key: r.sha256 for key, r in recipes.items() if r.sha256}


def _could_be_late_locally(scenario: Scenario, inputs: Inputs) -> bool:
    """Under any seed: what no table gives is taken at the worst end of its range."""
    cycles = scenario.cycles[1]
    if scenario.cycles_per_bit is not None:
        input_bytes = _given_or(inputs.input_bytes, scenario.input_size[1])
        cycles = 8 * input_bytes * scenario.cycles_per_bit[1]
    deadline = _given_or(inputs.deadline, np.min(scenario.task_deadline or scenario.slot_length))
    slowest_phone = np.min(_given_or(inputs.device_cpu, np.min(scenario.device_cpu)))
    return bool(np.any(_given_or(inputs.cycles, cycles) > slowest_phone * deadline))


def _given_or(given: np.ndarray | None, default: Any) -> Any:
    return default if given is None else np.where(np.isnan(given), default, given)


def prepare(
    scenario: Scenario,
    policies: Iterable[Any] | None = None,
    inputs: Inputs | None = None,
    solver: Any = None,
) -> Job:
    solver_recipe = solvers.solver_recipe(scenario, solver)
    if solver is not None:
        scenario = scenario.replace(
            solver=solver if isinstance(solver, str) else f"{solver_recipe.name} (own)"
        )
    recipes = policy_recipes(default_policies(scenario) if policies is None else policies)
    if not recipes:
        raise InputError("policies: name at least one")
    inputs = load_inputs(scenario) if inputs is None else inputs
    scenario = fitted(scenario, inputs)
    solvers.check_cells(solver_recipe, scenario)
    for recipe in recipes:
        if recipe.name == "genie" and inputs.trace is not None:
            raise InputError("policy 'genie' needs the true request chain, which a trace has not")
        if (
            recipe.name == "clairvoyant"
            and loading_matters(scenario, make_sites(scenario, inputs).backhaul_rate).any()
        ):
            raise InputError(
                "policy 'clairvoyant' packs each slot's own cache, so it is no reference with "
                "backhaul_rate, fetch_price or cache_period set: use 'genie' or 'forecast'"
            )
        if recipe.own and hasattr(policy := recipe.make(), "check"):
            policy.check(scenario)
    return Job(scenario, inputs, recipes, solver_recipe)


def policy_recipes(specs: Any) -> tuple[Recipe, ...]:
    lone = isinstance(specs, str) or not isinstance(specs, Iterable)
    recipes = tuple(_policy_recipe(spec) for spec in ([specs] if lone else specs))
    names = [recipe.name for recipe in recipes]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"two policies are called {name!r}: drop one, or change its `name`")
    return recipes


def _policy_recipe(spec: Any) -> Recipe:
    if isinstance(spec, Recipe):
        return spec
    spec = os.fspath(spec) if isinstance(spec, os.PathLike) else spec
    if isinstance(spec, str) and not names_a_file(spec):
        if spec in BUILT_IN:
            return Recipe(spec, partial(make_built_in, spec))
        if not (spec.endswith((".h5", ".hdf5")) or os.path.isfile(spec)):
            if spec in solvers.BUILT_IN:
                raise misplaced(spec, "solver", spec)
            raise unknown("policy", spec, BUILT_IN)
        from fastmec._learners.model import load_model

        model = own_recipe(load_model(spec), "policy", "decide")
        return replace(model, sha256=hashlib.sha256(Path(spec).read_bytes()).hexdigest())
    recipe = own_recipe(spec, "policy", "decide", "decide_network")
    if recipe.name in RESERVED:
        raise InputError(f"{recipe.name!r} is a built-in policy: give yours another `name`")
    if not recipe.name.strip() or not recipe.name.isprintable():
        raise InputError(f"a policy's `name` must be printable text, not {recipe.name!r}")
    return recipe
