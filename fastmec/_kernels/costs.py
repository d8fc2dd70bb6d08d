"""The model: what a request costs where it runs. Solvers, policies and warnings all ask here."""

import math
from typing import NamedTuple

import numpy as np

from fastmec._kernels.support.arrays import Bools, Floats, Record, Records
from fastmec._kernels.support.by_reference import by_reference
from fastmec._kernels.support.jit import inline, lean, lean_kernel

_LN2 = math.log(2.0)
_NUMBERS = """slot_length channel_bandwidth noise_power energy_coefficient energy_weight
    delay_weight cheapest_speed server_cpu backhaul_rate cloud_delay cloud_cpu"""
_SWITCHES = """deadline full_speed miss_in_cloud miss_stays_local equal_shares sqrt_shares
    locals_fill_the_slot"""

PHYSICS = np.dtype(
    [(name, "f8") for name in _NUMBERS.split()] + [(name, "?") for name in _SWITCHES.split()],
    align=True,
)
LOCAL = np.dtype(  # of a request run on the fastest phone
    [
        ("cost", "f8"),
        ("energy", "f8"),
        ("seconds", "f8"),
        ("cycles", "f8"),
        ("speed", "f8"),  # any phone that can run this fast has the same figures
    ]
)
UPLOAD = np.dtype(  # of a request, with or without its software cached
    [
        ("airtime", "f8"),  # the upload takes airtime / ln(1 + SINR) seconds; infinite if barred
        ("remote_seconds", "f8"),  # from the end of the upload to the result, if it is served alone
        ("share", "f8"),  # its weight in a shared server's split; 0 if it is on none
        ("timely_sinr", "f8"),  # the least that meets the deadline
        ("paying_sinr", "f8"),  # the least that beats running locally, if all phones are alike
        ("least_gain", "f8"),  # at or under it, no user can offload
    ]
)


@by_reference
class CostModel(NamedTuple):
    """What stays the same from slot to slot. The tables spare loops over users any exponential."""

    physics: Records  # one PHYSICS, with the best server and backhaul of any site
    local: Records  # by request, idle first
    uploads: Records  # at 2 * request + cached
    tx_power: Floats  # one for all users, or one each; so is device_cpu
    device_cpu: Floats


@inline
def weighted(physics: Record, joules: float, seconds: float) -> float:
    """The cost. Given watts and 1, it is the cost of each second of an upload."""
    return physics.energy_weight * joules + physics.delay_weight * seconds


@inline
def run_locally(physics: Record, cycles: float, cpu: float) -> tuple[float, float, float]:
    """Joules, seconds and hertz on a phone whose top speed is `cpu`."""
    needed = cycles / physics.slot_length
    speed = cpu if physics.full_speed else min(max(needed, physics.cheapest_speed), cpu)
    joules = physics.energy_coefficient * speed**2 * cycles
    return joules, physics.slot_length if speed == needed else cycles / speed, speed


@inline
def local_cost(physics: Record, cycles: float, cpu: float) -> float:
    joules, seconds, _ = run_locally(physics, cycles, cpu)
    return weighted(physics, joules, seconds)


@inline
def efficiency(sinr: float) -> float:
    """Shannon's rate in nats a second and hertz. log is faster, but loses a small SINR's digits."""
    return math.log(1.0 + sinr) if sinr > 0.125 else math.log1p(sinr)


@inline
def upload_cost(weight: float, sinr: float) -> float:
    return weight / efficiency(sinr)


@inline
def sinr_needed(weight: float, allowed: float) -> float:
    """Where `upload_cost` equals `allowed`. With airtime for weight, both are in seconds."""
    return np.expm1(weight / allowed) if allowed > 0.0 else np.inf


@inline
def remote_seconds(upload: Record, all_shares: float) -> float:
    """From the end of an upload to its result, when the server's shares add up to this."""
    return upload.remote_seconds * (all_shares / upload.share if upload.share else 1.0)


@inline
def remote_seconds_at(
    physics: Record, upload: Record, cached: bool, server_cpu: float, backhaul_rate: float
) -> float:
    """`upload.remote_seconds` at a site with a server and a backhaul of its own."""
    if at_edge(physics, cached):
        return upload.remote_seconds * (physics.server_cpu / server_cpu)
    if backhaul_rate == physics.backhaul_rate:
        return upload.remote_seconds
    bits = upload.airtime * physics.channel_bandwidth / _LN2
    return upload.remote_seconds + bits * (1.0 / backhaul_rate - 1.0 / physics.backhaul_rate)


@inline
def at_edge(physics: Record, cached: bool) -> bool:
    """Whether an upload runs at the edge server, and not in the cloud."""
    return cached | (not physics.miss_in_cloud)


@inline
def upload_of(model: CostModel, cache: Bools, request: int) -> Record:
    return model.uploads[np.uint64(2 * request + is_cached(cache, request))]


@inline
def is_cached(cache: Bools, request: int) -> bool:
    return cache[np.uint64(max(request - 1, 0))]  # unsigned: no test for a negative index


@inline
def of_user(values: Floats, user: int) -> float:
    return values[0 if len(values) == 1 else user]


@inline
def saving_alone(
    physics: Record, upload: Record, local: float, sinr: float, rate: float, power: float
) -> float:
    """What an upload saves at this SINR and its `efficiency`; 0 if it would not, or may not."""
    saved = local - weighted(physics, power, 1.0) * upload.airtime / rate
    saved -= physics.delay_weight * upload.remote_seconds
    legal = (sinr >= upload.timely_sinr) | (not physics.deadline)
    return saved if (saved > 0) & legal else 0.0


@lean_kernel
def tabulate(model: CostModel, input_bytes: Floats, software_bytes: Floats, cycles: Floats) -> None:
    """Fill the model's tables for these tasks. One with no cycles is no request."""
    physics = model.physics[0]
    weakest, strongest = _extremes(model.tx_power)
    slowest, fastest = _extremes(model.device_cpu)
    physics.locals_fill_the_slot = not physics.delay_weight  # as in the paper's model
    for request in range(len(model.local)):
        local, task = model.local[request], request - 1
        missed, cached = model.uploads[2 * request], model.uploads[2 * request + 1]
        if task < 0 or cycles[task] == 0.0:
            local.cost = local.energy = local.seconds = local.cycles = local.speed = 0.0
            _bar(missed)
            _bar(cached)
            continue
        local.cycles = cycles[task]
        local.energy, local.seconds, local.speed = run_locally(physics, local.cycles, fastest)
        local.cost = most_local = weighted(physics, local.energy, local.seconds)
        physics.locals_fill_the_slot &= local.seconds == physics.slot_length
        if slowest < fastest:  # the cost is monotone or convex in the phone's speed
            most_local = max(most_local, local_cost(physics, local.cycles, slowest))

        cached.airtime = _airtime(physics, input_bytes[task])
        cached.remote_seconds = local.cycles / physics.server_cpu
        cached.share = math.sqrt(local.cycles) if physics.sqrt_shares else physics.equal_shares
        _find_thresholds(physics, cached, most_local, weakest, strongest)
        model.uploads[2 * request] = cached
        if physics.miss_stays_local:
            _bar(missed)
        elif physics.miss_in_cloud:
            forwarding = 8.0 * input_bytes[task] / physics.backhaul_rate + physics.cloud_delay
            missed.remote_seconds, missed.share = forwarding + local.cycles / physics.cloud_cpu, 0.0
            _find_thresholds(physics, missed, most_local, weakest, strongest)
        elif software_bytes[task]:
            missed.airtime = _airtime(physics, input_bytes[task] + software_bytes[task])
            _find_thresholds(physics, missed, most_local, weakest, strongest)


@inline
def _airtime(physics: Record, size: float) -> float:
    return 8.0 * size * _LN2 / physics.channel_bandwidth


@inline
def _bar(upload: Record) -> None:
    upload.remote_seconds = upload.share = 0.0
    upload.airtime = upload.timely_sinr = upload.paying_sinr = upload.least_gain = np.inf


@lean
def _find_thresholds(
    physics: Record, upload: Record, local: float, weakest: float, strongest: float
) -> None:
    allowed = local - physics.delay_weight * upload.remote_seconds
    upload.timely_sinr = sinr_needed(upload.airtime, physics.slot_length - upload.remote_seconds)
    upload.paying_sinr = sinr_needed(weighted(physics, weakest, 1.0) * upload.airtime, allowed)
    # Without a delay weight, the weakest transmitter needs the least gain. With one, any might.
    power = strongest if physics.delay_weight else weakest
    upload.least_gain = upload.paying_sinr * physics.noise_power / power
    if physics.deadline:
        timely_gain = upload.timely_sinr * physics.noise_power / strongest
        upload.least_gain = max(upload.least_gain, timely_gain)


@inline
def _extremes(values: Floats) -> tuple[float, float]:
    least, most = np.inf, 0.0
    for value in values:
        least, most = min(least, value), max(most, value)
    return least, most
