"""The inference phase (the paper's Algorithm 4): a trained learner, frozen.

torch and Numba load only when a model is first asked for a cache.
"""

import os
from collections.abc import Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastmec._errors import InputError, RunError, unknown, warn
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s
from fastmec._learners import fit, model_file
from fastmec._learners.layout import LEARNERS, LearnerLayout
from fastmec._learners.model_file import Trained
from fastmec._learners.state import part_of
from fastmec._policies.protocol import Observation, Setup
from fastmec._scenario.loading import loading_matters
from fastmec._scenario.model import Scenario
from fastmec._state import State

if TYPE_CHECKING:
    from fastmec._learners.network import ValueNetwork


class Advice(NamedTuple):
    """What to cache for the next slot. All arrays are by task."""

    cache: Bools
    update: NDArray[np.int8]  # 1 add, 0 leave as it is, -1 remove
    values: Floats  # what the knapsack packed


class _Run(Protocol):
    @property
    def scenario(self) -> Scenario: ...

    @property
    def policies(self) -> Sequence[str]: ...

    def policy_state(self, name: str, /) -> State: ...

    def __getitem__(self, name: str, /) -> np.ndarray: ...


class Model:
    """A trained learner that learns no more. It is a policy, labelled in results by `name`.

    Get one from `Model.from_result` or `load_model`.
    """

    def __init__(self, _trained: Trained) -> None:
        self._trained = _trained
        self._built: ValueNetwork | None = None
        self.name = f"{_trained.layout.learner}-frozen"

    @classmethod
    def from_result(cls, result: _Run, policy: str) -> Self:
        """The learner `policy` as it stood at the end of a run, or at its last checkpoint."""
        learners = [name for name in result.policies if name in LEARNERS]
        if not learners:
            raise InputError(f"this run trained no learner: run one of {', '.join(LEARNERS)}")
        if policy in result.policies and policy not in learners:
            raise InputError(f"{policy} has no network to save; pick {' or '.join(learners)}")
        if policy not in learners:
            raise unknown("learner of this run", str(policy), learners)
        state, scenario = result.policy_state(policy), result.scenario
        if not state.get("updates"):
            raise InputError(f"{policy} has not been trained yet: run it for more slots")
        library = {
            "software_bytes": result["task_software_bytes"].astype(np.int64),
            "names_sha256": state["task_names"],
        }
        capacities, rates = (
            np.array([scenario.cache_size]),
            np.array([scenario.backhaul_rate or np.inf]),
        )
        if scenario.cells > 1:
            capacities, rates = result["cell_cache_size"], result["cell_backhaul_rate"]
        library |= fit.learned_costs(scenario, state, capacities, rates)
        return cls(
            Trained(
                LearnerLayout.of(policy, scenario, bool(loading_matters(scenario, rates).any())),
                fit.median_cell(capacities),
                scenario.knapsack_budget,
                scenario.model_dump_json(),
                part_of(state, "network"),
                library,
            )
        )

    @property
    def tasks(self) -> int:
        return self._trained.layout.tasks

    @property
    def users(self) -> int | None:
        """The number of users that it needs in the mean cell, or None if any number will do."""
        layout = self._trained.layout
        return None if layout.sees_counts else layout.users

    def save(self, path: str | os.PathLike[str], force: bool = False) -> None:
        """Write an HDF5 file for `load_model`. Only `force` replaces an existing one."""
        model_file.write(self._trained, Path(path).expanduser(), force)

    def check(self, scenario: Scenario) -> None:
        """Raise InputError unless the model fits the scenario's numbers of users and tasks."""
        fit.check_sizes(self.name, self._trained.layout, scenario)

    def advise(
        self, requests: ArrayLike, cache: ArrayLike | None = None, loading: ArrayLike | None = None
    ) -> Advice:
        """The next cache, for the tasks, cache size and backhaul that the model was trained with.

        `requests` is one slot by user (0 idle, else task index + 1), or (slot, user) with the
        latest last. `cache` is the one in force, by task; by default it is empty. `loading` is the
        bytes still to come of each task that is being loaded, and 0 for the others.
        """
        from fastmec._learners.packing import plan_once, predict_path
        from fastmec._policies.packing import knapsack

        history, held = self._checked_requests(requests), self._checked_cache(cache)
        lacking = self._checked_loading(loading, held)
        network, trained, wanted = self._network(), self._trained, held | (lacking > 0)
        sizes = trained.library["software_bytes"]
        seen: Any = SimpleNamespace(
            cache=held, wanted=wanted, loaded_bytes=sizes * wanted - lacking
        )
        states: Any = None
        for slot, row in enumerate(history):
            seen.slot, seen.requests = slot, row
            seen.counts = np.bincount(row, minlength=self.tasks + 1)[1:]
            states = network.state(seen, states, sizes)
        values = self._outputs(states)[0] * trained.library.get("worth", 1.0)
        if "plan_link" in trained.library:
            path = predict_path(network, states, seen)[0]
            values, chosen, optimal = plan_once(trained, path, held, lacking)
        else:
            budget = trained.knapsack_budget
            chosen, _, optimal = knapsack(values, sizes, trained.cache_size, budget=budget)
        if not optimal:
            warn("the knapsack ran out of budget, so this cache may not be the best for its values")
        return Advice(chosen, chosen.astype(np.int8) - wanted, values)

    def start(self, setup: Setup) -> None:
        from fastmec._learners.packing import Packer

        self.check(setup.scenario)
        fit.warn_of_mismatches(self.name, self._trained, setup)
        self._worth, self._sizes = fit.worth_in(self._trained, setup), setup.software_bytes
        self._packer = Packer(setup, self._network())
        self._latest: np.ndarray | None = None

    def decide(self, seen: Observation) -> Bools:
        return self.decide_network(seen)[0]

    def decide_network(self, seen: Observation) -> Bools:
        self._latest = states = self._network().state(seen, self._latest, self._sizes)
        return self._packer.choose(seen, states, self._outputs(states), self._worth)

    @property
    def inexact_packings(self) -> int:
        return self._packer.inexact

    def get_state(self) -> State:
        state = {name: array.copy() for name, array in self._packer.arrays().items()}
        state["inexact_packings"] = np.array(self.inexact_packings)
        return state if self._latest is None else state | {"latest": self._latest}

    def set_state(self, state: State) -> None:
        self._latest, self._packer.inexact = state.get("latest"), int(state["inexact_packings"])
        for name, array in self._packer.arrays().items():
            array[...] = state[name]

    def __getstate__(self) -> dict[str, Any]:
        """A copy is the model alone, whatever runs the original has been through."""
        return {"_trained": self._trained, "_built": None, "name": self.name}

    def __repr__(self) -> str:
        return f"<Model {self.name}: {self.users or 'any number of'} users, {self.tasks} tasks>"

    def _network(self) -> "ValueNetwork":
        if self._built is None:
            from fastmec._learners.network import network_class

            layout = self._trained.layout
            self._built = network_class(layout)(layout, self._trained.weights)
        return self._built

    def _outputs(self, states: np.ndarray) -> Floats:
        outputs = self._network().outputs(states)
        if not np.isfinite(outputs).all():
            raise RunError(f"the model {self.name} gives values that are not finite: it diverged")
        return outputs.astype(np.float64)

    def _checked_requests(self, requests: ArrayLike) -> Int32s:
        history = np.atleast_2d(_numbers("requests", requests))
        if history.ndim > 2 or not history.size:
            raise InputError(f"requests must be by user, or (slot, user), not {np.shape(requests)}")
        if self.users not in (None, history.shape[1]):
            raise InputError(
                f"the model {self.name} was trained for {self.users:,} users, "
                f"but the requests are of {history.shape[1]:,}"
            )
        if not ((history >= 0) & (history <= self.tasks) & (history == history.round())).all():
            raise InputError(f"a request must be 0 (idle) or a task number from 1 to {self.tasks}")
        return history.astype(np.int32)

    def _checked_cache(self, cache: ArrayLike | None) -> Bools:
        held = np.zeros(self.tasks) if cache is None else _numbers("cache", cache)
        if held.shape != (self.tasks,) or not np.isin(held, (0, 1)).all():
            raise InputError(f"cache must be a 0 or 1 for each of the model's {self.tasks:,} tasks")
        return held.astype(np.bool_)

    def _checked_loading(self, loading: ArrayLike | None, held: Bools) -> Int64s:
        lacking = np.zeros(self.tasks) if loading is None else _numbers("loading", loading)
        most = self._trained.library["software_bytes"] * ~held
        if lacking.shape != most.shape or not ((lacking >= 0) & (lacking <= most)).all():
            raise InputError(
                f"loading must be the bytes still to come for each of the model's {self.tasks:,} "
                "tasks: from 0 to its software's size, and 0 if it is cached"
            )
        return np.ceil(lacking).astype(np.int64)


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read a file that `Model.save` wrote. It holds numbers only, and runs no code."""
    return Model(model_file.read(Path(path).expanduser()))


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers") from None
