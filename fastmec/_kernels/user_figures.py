"""A slot's requests by user, for solvers and agents that are written in Python."""

import math

import numpy as np

from fastmec._destinations import PHONE
from fastmec._kernels.costs import (
    CostModel,
    efficiency,
    extremes,
    longest_allowed,
    most_local_cost,
    of_user,
    on_phone,
    saving_alone,
    upload_of,
)
from fastmec._kernels.request import Slots, describe_request
from fastmec._kernels.support.arrays import Bools, Floats, Int32s
from fastmec._kernels.support.jit import kernel

FIGURES = """tx_power device_cpu upload_bytes cycles local_energy local_delay local_cost allowed
    deadline"""
_MOST_EFFICIENCY = 40 * math.log(2.0)  # 40 bit/s a hertz, at an SNR of 120 dB


@kernel
def describe_users(
    model: CostModel, slots: Slots, software_bytes: Floats
) -> tuple[Floats, Bools, Int32s]:
    """By user in the first game: the FIGURES, whether its task is cached, and its server."""
    physics, requests = model.physics[0], slots.block.requests[slots.rows[0]]
    figures, cached = np.empty((9, len(requests))), np.empty(len(requests), np.bool_)
    server = np.empty(len(requests), np.int32)
    sends_software = not (physics.miss_in_cloud or physics.miss_stays_local)
    for user, number in enumerate(requests):
        request, size = describe_request(model, slots, 0, user), model.tasks[number].input_bytes
        cached[user] = request.cached and request.cycles > 0
        if request.cycles and sends_software and not request.cached:
            size += software_bytes[number - 1]
        figures[0, user] = of_user(model.tx_power, user)
        figures[1, user] = of_user(model.device_cpu, user)
        figures[2, user], figures[3, user] = size, request.cycles
        figures[4, user], figures[5, user] = on_phone(model, number, user)
        figures[6, user] = request.local_cost
        figures[7, user] = longest_allowed(physics, request.deadline)
        figures[8, user] = request.deadline
        server[user] = request.server if request.airtime < np.inf else PHONE
    return figures, cached, server


@kernel
def user_features(model: CostModel, slots: Slots) -> np.ndarray:
    """(game, user, feature) from 0 to 1, as docs/gymnasium.md lists them. The idle have 0."""
    physics, slowest = model.physics[0], extremes(model.device_cpu)[0]
    most_cycles = most_cost = 0.0
    for task in model.tasks:
        most_cycles = max(most_cycles, task.cycles)
        most_cost = max(most_cost, most_local_cost(physics, task, slowest))

    all_features = np.zeros((len(slots.rows), slots.block.requests.shape[1], 7), np.float32)
    for index in range(len(slots.rows)):
        for user, features in enumerate(all_features[index]):
            request = describe_request(model, slots, index, user)
            if not request.cycles:
                continue
            snr, cost = request.power / physics.noise_power, request.local_cost
            rate, power = efficiency(snr), of_user(model.tx_power, user)
            features[0], features[1] = 1.0, request.cached
            features[2] = min(rate / _MOST_EFFICIENCY, 1.0)
            features[3] = request.cycles / most_cycles
            features[4] = cost / most_cost if most_cost else 0.0
            if rate:
                seconds = request.airtime / rate + request.remote_seconds
                features[5] = request.deadline / (request.deadline + seconds)
                upload = upload_of(model, request.number, request.cached)
                saving = saving_alone(physics, upload, cost, snr, rate, power)
                features[6] = saving / most_cost if saving else 0.0
    return all_features
