"""The shapes of an agent's actions and observations, with queues."""

import numpy as np

from fastmec._errors import InputError
from fastmec._kernels.costs import CostModel
from fastmec._kernels.queues.agents import OF_AN_OPTION, OF_THE_USER
from fastmec._kernels.support.arrays import Floats


def open_options(model: CostModel) -> int:
    """The phone, a user's site and its neighbours; and the cloud, if the scenario has one."""
    return 2 + model.neighbours.shape[1] + int(model.physics["miss_in_cloud"][0])


def blank_observations(users: int, options: int) -> tuple[np.ndarray, np.ndarray]:
    """And masks, of the type that Gymnasium's spaces take."""
    entries = OF_THE_USER + OF_AN_OPTION * options
    return np.zeros((users, entries), np.float32), np.zeros((users, options), np.int8)


def invalid_action(who: str, action: Floats, options: int) -> InputError:
    if len(action) > 1:
        return InputError(f"the action of {who} holds NaN")
    return InputError(
        f"the action of {who} is {action[0]:g}; it must be a whole number from 0 (the phone) "
        f"to {options - 1}"
    )
