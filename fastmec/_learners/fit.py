"""What a model records of the costs that it was trained under, and how it meets other ones."""

import numpy as np

from fastmec._errors import warn
from fastmec._kernels.support.arrays import Floats
from fastmec._learners.model_file import Trained
from fastmec._learners.state import digest, part_of
from fastmec._policies.protocol import Setup, State
from fastmec._scenario.model import Scenario

_ENERGY_ALONE = (1.0, 0.0)


def learned_costs(scenario: Scenario, state: State) -> State:
    """The entries of a model's library that come from a learner's `state` and its scenario."""
    library = {}
    if (weights := (scenario.energy_weight, scenario.delay_weight)) != _ENERGY_ALONE:
        library["cost_weights"] = np.array(weights)
    if worth := part_of(state, "worth"):
        library["local_energy"] = worth["local_energy"]
        library["worth"], library["worth_line"] = worth["joules"], worth["line"]
    if "plans_totals" in state:
        from fastmec._policies.planner import Planner

        planner = Planner.of(scenario, np.zeros(scenario.tasks, np.int64))
        planner.set_state(state)
        rules, slots = planner.rules, state["replay_added"]
        library["plan_link"] = np.array([rules.bytes_a_slot[0], rules.period, slots], np.int64)
        prices = rules.fetch_price, *planner.strategy(), planner.plans.rent[0]
        library["plan_prices"] = np.array(prices)
        library["plan_requests"] = planner.plans.totals[0]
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
    if trained.layout.sees_cache != setup.scenario.loading_matters:
        then, now = "free and instant", "slow, priced or periodic"
        then, now = (now, then) if trained.layout.sees_cache else (then, now)
        warn(
            f"the model {name} was trained where loading was {then}, and acts as it did there, "
            f"but here loading is {now}: train it on this scenario"
        )


def _has_other_weights(trained: Trained, scenario: Scenario) -> bool:
    weights = tuple(trained.library.get("cost_weights", _ENERGY_ALONE))
    return weights != (scenario.energy_weight, scenario.delay_weight)
