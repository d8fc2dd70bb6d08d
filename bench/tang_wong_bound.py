"""A lower bound on the cost a task in the preset `tang-wong`, for dispatchers that split no task.

It is the exact dynamic programme of one user over its two backlogs, in whole slots, with a server
that ends every task in one slot.
"""

import numpy as np

import fastmec


def bound(scenario):
    """For the task library of the scenario's seed, by relative value iteration."""
    library = fastmec.run(scenario.replace(slots=1, solver="local"), ["none"])
    slot, chance = scenario.slot_length, 1 - scenario.idle_probability
    computing = np.ceil(library["task_cycles"] / (scenario.device_cpu * slot))
    sending = np.ceil(8 * library["task_input_bytes"] / (scenario.uplink_rate * slot))
    kinds, counts = np.unique(np.int64([computing, sending]), axis=1, return_counts=True)
    due = round(scenario.task_deadline[0] / slot)
    phone, radio = np.mgrid[:due, :due][..., None]

    def cost(ends):
        return np.where(ends > due, due * slot + scenario.drop_cost, ends * slot)

    def next_slot(backlog):
        return np.clip(backlog, 1, due) - 1

    value = np.zeros((due, due))
    while True:
        local = cost(phone + kinds[0]) + value[next_slot(phone + kinds[0]), next_slot(radio)]
        away = cost(radio + kinds[1] + 1) + value[next_slot(phone), next_slot(radio + kinds[1])]
        busy = np.minimum(local, away) @ counts / counts.sum()
        better = chance * busy + (1 - chance) * value[next_slot(phone), next_slot(radio)][..., 0]
        change, value = better - value, (better + value) / 2 - value[0, 0]
        if np.ptp(change) < 1e-9:
            return change.min() / chance
