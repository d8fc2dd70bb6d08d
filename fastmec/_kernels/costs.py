"""The model: what a request costs where it runs. Solvers, policies and warnings all ask here."""

import math
from typing import NamedTuple

import numpy as np

from fastmec._kernels.support.arrays import Bools, Floats, Record, Records
from fastmec._kernels.support.jit import inline, kernel

_LN2 = math.log(2.0)
_SETTINGS = "slot_length channel_bandwidth server_cpu noise_power energy_coefficient deadline"

PHYSICS = np.dtype([(name, "f8") for name in _SETTINGS.split()])
LOCAL = np.dtype([("cost", "f8"), ("speed", "f8")])  # of a request run on the phone
UPLOAD = np.dtype(  # of a request, with or without its software cached
    [
        ("airtime", "f8"),  # the upload takes airtime / ln(1 + SINR) seconds
        ("remote_seconds", "f8"),  # from the end of the upload to the result
        ("timely_sinr", "f8"),  # the least that meets the deadline
        ("paying_sinr", "f8"),  # the least that beats running locally, at the highest power
        ("least_gain", "f8"),  # at or under it, no user can offload
    ]
)


class CostModel(NamedTuple):
    """What stays the same from slot to slot. The tables spare loops over users any exponential."""

    physics: Records  # one PHYSICS
    local: Records  # by request, idle first
    uploads: Records  # at 2 * request + cached
    tx_power: Floats  # one for all users, or one each; so is device_cpu
    device_cpu: Floats


@kernel
def tabulate(model: CostModel, input_bytes: Floats, software_bytes: Floats, cycles: Floats) -> None:
    """Fill the model's tables for these tasks. One with no cycles is no request."""
    physics, strongest, weakest = model.physics[0], 0.0, np.inf
    for power in model.tx_power:
        strongest, weakest = max(strongest, power), min(weakest, power)
    for position in range(len(model.uploads)):
        local, upload, task = model.local[position // 2], model.uploads[position], position // 2 - 1
        if task < 0 or cycles[task] == 0.0:
            upload.airtime = upload.remote_seconds = local.cost = local.speed = 0.0
            upload.timely_sinr = upload.paying_sinr = upload.least_gain = np.inf
            continue
        if position % 2 and software_bytes[task] == 0.0:
            model.uploads[position] = model.uploads[position - 1]
            continue
        size = input_bytes[task] + (0.0 if position % 2 else software_bytes[task])
        upload.airtime = 8.0 * size * _LN2 / physics.channel_bandwidth
        upload.remote_seconds = cycles[task] / physics.server_cpu
        local.speed = cycles[task] / physics.slot_length
        local.cost = physics.energy_coefficient * local.speed**2 * cycles[task]
        spare = physics.slot_length - upload.remote_seconds
        upload.timely_sinr = np.expm1(upload.airtime / spare) if spare > 0.0 else np.inf
        upload.paying_sinr = thriftiest = paying_sinr(strongest * upload.airtime, local.cost)
        if weakest < strongest:  # energy rises with transmit power, and delay falls with it
            thriftiest = paying_sinr(weakest * upload.airtime, local.cost)
        upload.least_gain = thriftiest * physics.noise_power / weakest
        if physics.deadline:
            timely_gain = upload.timely_sinr * physics.noise_power / strongest
            upload.least_gain = max(upload.least_gain, timely_gain)


@inline
def upload_of(model: CostModel, cache: Bools, request: int) -> Record:
    cached = cache[np.uint64(max(request - 1, 0))]  # unsigned: no test for a negative index
    return model.uploads[np.uint64(2 * request + cached)]


@inline
def efficiency(sinr: float) -> float:
    """Shannon's rate in nats a second and hertz. log is faster, but loses a small SINR's digits."""
    return math.log(1.0 + sinr) if sinr > 0.125 else math.log1p(sinr)


@inline
def upload_cost(weight: float, sinr: float) -> float:
    return weight / efficiency(sinr)


@inline
def paying_sinr(weight: float, local_cost: float) -> float:
    return np.expm1(weight / local_cost) if local_cost > 0.0 else np.inf


@inline
def saving_alone(model: CostModel, position: int, sinr: float, rate: float, power: float) -> float:
    """What an upload saves at this SINR and its `efficiency`; 0 if it would not, or may not."""
    upload = model.uploads[position]
    saved = model.local[position // 2].cost - power * upload.airtime / rate
    legal = (sinr >= upload.timely_sinr) | (not model.physics[0].deadline)
    return saved if (saved > 0) & legal else 0.0
