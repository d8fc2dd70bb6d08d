"""The task library and the users: from the user's tables where given, else drawn."""

from typing import NamedTuple

import numpy as np

from fastmec._inputs.types import Inputs
from fastmec._kernels.support.arrays import Floats
from fastmec._kernels.world.propagation import NEAREST_METRES, attenuate_users
from fastmec._scenario.model import Scenario
from fastmec._world.radio import path_loss
from fastmec._world.streams import generator


class Tasks(NamedTuple):
    """Sizes are whole bytes, kept as floats for the energy formulas."""

    input_bytes: Floats
    software_bytes: Floats
    cycles: Floats
    deadline: Floats  # seconds


class Users(NamedTuple):
    mean_gain: Floats  # to a user's own site, in slot 0
    tx_power: Floats  # one for all, or one each
    device_cpu: Floats  # one for all, or one each


def make_tasks(scenario: Scenario, inputs: Inputs) -> Tasks:
    def drawn(key: str, step: float = 0) -> Floats:
        low, high = getattr(scenario, key)
        draws = generator(scenario.seed, key).random(scenario.tasks)
        if step:
            return np.asarray(low + step * np.floor(draws * (round((high - low) / step) + 1)))
        return np.asarray(low + draws * (high - low))

    input_bytes = fill(inputs.input_bytes, drawn("input_size", scenario.input_step)).round()
    if scenario.cycles_per_bit is None:
        cycles = drawn("cycles", scenario.cycles_step)
    else:
        cycles = 8 * input_bytes * drawn("cycles_per_bit")
    slot = np.full(scenario.tasks, float(scenario.slot_length))
    deadline = slot if scenario.task_deadline is None else drawn("task_deadline")
    deadline = fill(inputs.deadline, deadline)
    return Tasks(
        input_bytes,
        fill(inputs.software_bytes, drawn("software_size", scenario.software_step)).round(),
        fill(inputs.cycles, cycles),
        deadline if scenario.queues else np.minimum(deadline, slot),  # It may be over by rounding.
    )


def make_users(scenario: Scenario, inputs: Inputs, mean_gain: Floats) -> Users:
    return Users(
        mean_gain,
        fill(inputs.tx_power, equipment(scenario, "tx_power", scenario.users)),
        fill(inputs.device_cpu, equipment(scenario, "device_cpu", scenario.users)),
    )


def standing_gains(scenario: Scenario, inputs: Inputs) -> Floats:
    """The mean gains of users who stand still in a single cell."""
    return fill(inputs.mean_gain, _gains_by_distance(scenario, inputs))


def _gains_by_distance(scenario: Scenario, inputs: Inputs) -> Floats:
    # In place throughout: there may be tens of millions.
    east, north = _in_unit_cell(scenario)
    distance = np.hypot(east, north, out=east)
    distance *= scenario.cell_size
    distance = fill(inputs.distance, distance)
    if scenario.reference_loss or scenario.shadowing:
        gains = np.square(distance, out=distance)
        attenuate_users(path_loss(scenario), np.zeros((1, len(gains)), np.int32), gains[None])
        return gains
    np.maximum(distance, NEAREST_METRES, out=distance)
    return np.power(distance, -scenario.path_loss_exponent, out=distance)


def standing_positions(scenario: Scenario, inputs: Inputs) -> tuple[Floats, Floats] | None:
    """Their x and y, unless a table gives only distances or gains."""
    if inputs.mean_gain is not None or (inputs.distance is not None and inputs.x is None):
        return None
    (east, north), (base_x, base_y) = _in_unit_cell(scenario), inputs.centre
    x, y = base_x + scenario.cell_size * east, base_y + scenario.cell_size * north
    return fill(inputs.x, x), fill(inputs.y, y)


def _in_unit_cell(scenario: Scenario) -> tuple[Floats, Floats]:
    east, north = (generator(scenario.seed, axis).random(scenario.users) for axis in "xy")
    if scenario.cell_shape == "disc":
        distance, angle = np.sqrt(east) / 2, 2 * np.pi * north
        return distance * np.cos(angle), distance * np.sin(angle)
    east -= 0.5
    north -= 0.5
    return east, north


def equipment(scenario: Scenario, key: str, users: int) -> Floats:
    """One value for all users, or each user's draw from the key's range."""
    value = getattr(scenario, key)
    if isinstance(value, tuple):
        return generator(scenario.seed, key).uniform(value[0], value[1], users)
    return np.array([value])


def fill(given: Floats | None, default: Floats) -> Floats:
    return default if given is None else np.where(np.isnan(given), default, given)
