"""What a model records of the costs that it was trained under, and how it meets other ones."""

import numpy as np

from fastmec._errors import InputError, warn
from fastmec._kernels.support.arrays import Floats, Int64s
from fastmec._learners.layout import LearnerLayout, users_a_cell
from fastmec._learners.model_file import Trained
from fastmec._learners.state import digest, part_of
from fastmec._policies.protocol import Setup
from fastmec._scenario.model import Scenario
from fastmec._state import State

_ENERGY_ALONE = (1.0, 0.0)


def median_cell(by_cell: np.ndarray) -> int:
    return int(np.sort(by_cell)[len(by_cell) // 2])


def learned_costs(scenario: Scenario, state: State, capacities: Int64s, rates: Floats) -> State:
    """The entries of a model's library that come from a learner's `state` and its run's cells."""
    library = {}
    if (weights := (scenario.energy_weight, scenario.delay_weight)) != _ENERGY_ALONE:
        library["cost_weights"] = np.array(weights)
    if worth := part_of(state, "worth"):
        library["local_energy"] = worth["local_energy"]
        library["worth"], library["worth_line"] = worth["joules"], worth["line"]
    if "plans_totals" in state:
        from fastmec._policies.planner import Planner

        planner = Planner.of(scenario, np.zeros(scenario.tasks, np.int64), capacities, rates)
        planner.set_state(state)
        rules, slots = planner.rules, state["replay_added"]
        library["plan_link"] = np.array(
            [median_cell(rules.bytes_a_slot), rules.period, slots], np.int64
        )
        prices = rules.fetch_price, *planner.strategy(), planner.plans.rent.mean()
        library["plan_prices"] = np.array(prices)
        library["plan_requests"] = planner.plans.totals.mean(axis=0)
    return library


def worth_in(trained: Trained, setup: Setup) -> Floats:
    """By task, what the network's outputs are multiplied by in this run."""
    library = trained.library
    if "worth" not in library:
        return np.ones(trained.layout.tasks)
    if np.allclose(library["local_energy"], setup.local_cost, rtol=1e-9, atol=0):
        return library["worth"].astype(np.float64)
    slope, intercept = library["worth_line"]
    if _has_other_weights(trained, setup.scenario):  # the intercept is in the old units of cost
        intercept *= setup.local_cost.mean() / (library["local_energy"].mean() or 1.0)
    return slope * setup.local_cost + intercept


def warn_of_mismatches(name: str, trained: Trained, setup: Setup) -> None:
    if not np.array_equal(trained.library["names_sha256"], digest(setup.task_names)):
        warn(
            f"the model {name} was trained on tasks with other names, or in another "
            "order; tasks are matched by position"
        )
    if trained.layout.learner == "scaa-plus":
        return  # its network knows only the requests
    if _has_other_weights(trained, setup.scenario):
        warn(
            f"the model {name} was trained with another energy_weight or delay_weight, "
            "and goes on valuing tasks by those: train it on this scenario"
        )
    if trained.layout.sees_cache != setup.loading_matters:
        then, now = "free and instant", "slow, priced or periodic"
        then, now = (now, then) if trained.layout.sees_cache else (then, now)
        warn(
            f"the model {name} was trained where loading was {then}, and acts as it did there, "
            f"but here loading is {now}: train it on this scenario"
        )


def check_sizes(name: str, layout: LearnerLayout, scenario: Scenario) -> None:
    if scenario.cells > 1 and layout.learner == "scaa-ddqn" and not layout.sees_counts:
        raise InputError(
            f"the model {name} has weights for each user of one cell, so cells cannot share it: "
            "train it in a city, or with learner.share_above = 0"
        )
    users, each = users_a_cell(scenario), " a cell" if scenario.cells > 1 else ""
    if scenario.tasks != layout.tasks or not (layout.sees_counts or layout.users == users):
        raise InputError(
            f"the model {name} was trained for {layout.users:,} users{each} and "
            f"{layout.tasks:,} tasks, but the scenario has {users:,} users{each} and "
            f"{scenario.tasks:,} tasks" + "; only the tasks must match" * layout.sees_counts
        )


def _has_other_weights(trained: Trained, scenario: Scenario) -> bool:
    weights = tuple(trained.library.get("cost_weights", _ENERGY_ALONE))
    return weights != (scenario.energy_weight, scenario.delay_weight)
