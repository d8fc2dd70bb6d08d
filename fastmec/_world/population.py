"""The task library and the users: from the user's tables where given, else drawn."""

from typing import NamedTuple

import numpy as np

from fastmec._inputs.types import Inputs
from fastmec._kernels.support.arrays import Floats
from fastmec._scenario.model import Scenario
from fastmec._world.streams import generator

_NEAREST_METRES = 1.0


class Tasks(NamedTuple):
    """Sizes are whole bytes, kept as floats for the energy formulas."""

    input_bytes: Floats
    software_bytes: Floats
    cycles: Floats


class Users(NamedTuple):
    mean_gain: Floats
    tx_power: Floats  # one for all, or one each; so is device_cpu
    device_cpu: Floats


def make_tasks(scenario: Scenario, inputs: Inputs) -> Tasks:
    def column(key: str, step: float, given: Floats | None) -> Floats:
        low, high = getattr(scenario, key)
        draws = generator(scenario.seed, key).random(scenario.tasks)
        if step:
            return _fill(given, low + step * np.floor(draws * (round((high - low) / step) + 1)))
        return _fill(given, low + draws * (high - low))

    return Tasks(
        column("input_size", scenario.input_step, inputs.input_bytes).round(),
        column("software_size", scenario.software_step, inputs.software_bytes).round(),
        column("cycles", scenario.cycles_step, inputs.cycles),
    )


def make_users(scenario: Scenario, inputs: Inputs) -> Users:
    # In place throughout: there may be tens of millions.
    east, north = (generator(scenario.seed, axis).random(scenario.users) for axis in "xy")
    east -= 0.5
    north -= 0.5
    distance = np.hypot(east, north, out=east)
    distance *= scenario.cell_size
    distance = _fill(inputs.distance, distance)
    np.maximum(distance, _NEAREST_METRES, out=distance)
    return Users(
        np.power(distance, -scenario.path_loss_exponent, out=distance),
        _fill(inputs.tx_power, equipment(scenario, "tx_power", scenario.users)),
        _fill(inputs.device_cpu, equipment(scenario, "device_cpu", scenario.users)),
    )


def equipment(scenario: Scenario, key: str, users: int) -> Floats:
    """One value for all users, or each user's draw from the key's range."""
    value = getattr(scenario, key)
    if isinstance(value, tuple):
        return generator(scenario.seed, key).uniform(value[0], value[1], users)
    return np.array([value])


def _fill(given: Floats | None, default: Floats) -> Floats:
    return default if given is None else np.where(np.isnan(given), default, given)
