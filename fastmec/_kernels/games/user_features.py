"""A slot's users as a network's inputs, each from 0 to 1."""

import math

import numpy as np

from fastmec._kernels.costs import (
    CostModel,
    efficiency,
    is_cached,
    local_cost,
    of_user,
    saving_alone,
    upload_of,
)
from fastmec._kernels.games.slot import Slots, cache_row
from fastmec._kernels.support.jit import kernel

_MOST_EFFICIENCY = 40 * math.log(2.0)  # 40 bit/s a hertz, at an SNR of 120 dB


@kernel
def user_features(model: CostModel, slots: Slots, index: int) -> np.ndarray:
    """(user, feature), as docs/gymnasium.md lists them. An idle user's are all 0."""
    physics, row, cache = model.physics[0], slots.rows[index], slots.caches[cache_row(slots, index)]
    most_cycles = most_cost = 0.0
    for local in model.local:
        most_cycles = max(most_cycles, local.cycles)
    for cpu in model.device_cpu:
        most_cost = max(most_cost, local_cost(physics, most_cycles, cpu))

    features = np.zeros((slots.block.requests.shape[1], 7), np.float32)
    for user in range(len(features)):
        request, power = slots.block.requests[row, user], of_user(model.tx_power, user)
        cycles, upload = model.local[request].cycles, upload_of(model, cache, request)
        if not cycles:
            continue
        cost = local_cost(physics, cycles, of_user(model.device_cpu, user))
        snr = power * slots.block.gains[row, user] / physics.noise_power
        rate = efficiency(snr)
        features[user, 0], features[user, 1] = 1.0, is_cached(cache, request)
        features[user, 2] = min(rate / _MOST_EFFICIENCY, 1.0)
        features[user, 3] = cycles / most_cycles
        features[user, 4] = cost / most_cost if most_cost else 0.0
        if rate:
            seconds = upload.airtime / rate + upload.remote_seconds
            features[user, 5] = physics.slot_length / (physics.slot_length + seconds)
            saving = saving_alone(physics, upload, cost, snr, rate, power)
            features[user, 6] = saving / most_cost if saving else 0.0
    return features
