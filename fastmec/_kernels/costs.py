"""The model: what a request costs where it runs. Solvers, policies and warnings all ask here."""

import math
from typing import NamedTuple

import numpy as np

from fastmec._kernels.support.arrays import Floats, Int32s, Record, Records
from fastmec._kernels.support.jit import by_reference, inline, lean, lean_kernel

TOLERANCE = 1e-12  # relative: rounding alone makes no task late, and no move worth making
_NEVER = 1e300
_LN2 = math.log(2.0)
_NUMBERS = """slot_length channel_bandwidth noise_power energy_coefficient energy_weight
    delay_weight cheapest_speed cloud_delay cloud_cpu forward_delay forward_rate drop_cost"""
_SWITCHES = """deadline full_speed miss_in_cloud miss_stays_local equal_shares sqrt_shares
    first_come whole_slots orthogonal fixed_rate"""

PHYSICS = np.dtype(
    [(name, "f8") for name in _NUMBERS.split()]
    + [("channels", "i8"), ("server_cores", "i8")]
    + [(name, "?") for name in _SWITCHES.split()],
    align=True,
)
SITE = np.dtype([("server_cpu", "f8"), ("backhaul_rate", "f8")])
TASK = np.dtype(
    [
        ("cycles", "f8"),
        ("input_bytes", "f8"),
        ("deadline", "f8"),
        # How it runs on the fastest phone, and so on any that reaches `speed`.
        ("joules", "f8"),
        ("seconds", "f8"),
        ("speed", "f8"),
    ]
)
UPLOAD = np.dtype(  # of a task, with or without its software cached
    [
        ("airtime", "f8"),  # the upload takes airtime / ln(1 + SINR) seconds; infinite if barred
        ("share", "f8"),  # its weight in a shared server's split; 0 if it is on none
        ("least_gain", "f8"),  # at or under it, no user can offload
        # The best case for the upload, whose two thresholds serve every request that matches it.
        ("remote_seconds", "f8"),
        ("weight", "f8"),
        ("budget", "f8"),
        ("timely_sinr", "f8"),  # the least that meets the deadline
        ("paying_sinr", "f8"),  # the least that beats running locally
    ]
)


@by_reference
class CostModel(NamedTuple):
    """What stays the same from slot to slot. The tables spare loops over users any exponential."""

    physics: Records  # one PHYSICS
    sites: Records
    neighbours: Int32s  # (site, neighbour) the sites that it forwards to, nearest first
    tasks: Records  # by request, idle first
    uploads: Records  # at 2 * request + cached
    tx_power: Floats  # one for all users, or one for each
    device_cpu: Floats  # one for all users, or one for each


@inline
def weighted(physics: Record, joules: float, seconds: float) -> float:
    """The cost. Given watts and 1, it is the cost of each second of an upload."""
    return physics.energy_weight * joules + physics.delay_weight * seconds


@inline
def local_speed(physics: Record, needed: float, cpu: float) -> float:
    """Of a phone whose top speed is `cpu`, for a task that is on time from the speed `needed`."""
    return cpu if physics.full_speed else min(max(needed, physics.cheapest_speed), cpu)


@inline
def local_joules(physics: Record, speed: float, cycles: float) -> float:
    return physics.energy_coefficient * speed**2 * cycles


@inline
def run_locally(physics: Record, task: Record, cpu: float) -> tuple[float, float, float]:
    """Joules, seconds and hertz on a phone whose top speed is `cpu`."""
    needed = task.cycles / task.deadline
    speed = local_speed(physics, needed, cpu)
    joules = local_joules(physics, speed, task.cycles)
    return joules, task.deadline if speed == needed else task.cycles / speed, speed


@inline
def on_phone(model: CostModel, request: int, user: int) -> tuple[float, float]:
    """A request's joules and seconds on this user's phone."""
    task, cpu = model.tasks[np.uint64(request)], of_user(model.device_cpu, user)
    if cpu < task.speed:
        return run_locally(model.physics[0], task, cpu)[:2]
    return task.joules, task.seconds


@inline
def local_cost(model: CostModel, request: int, user: int) -> float:
    joules, seconds = on_phone(model, request, user)
    return weighted(model.physics[0], joules, seconds)


@inline
def upload_joules(physics: Record, tx_power: float, sending_seconds: float) -> float:
    """The solvers rely on its being a constant plus `tx_power` for each second."""
    return tx_power * sending_seconds


@inline
def fixed_cost(physics: Record, tx_power: float, remote_seconds: float) -> float:
    """What an offloaded task costs apart from the seconds of its upload."""
    return weighted(physics, upload_joules(physics, tx_power, 0.0), remote_seconds)


@inline
def seconds_away(physics: Record, task: Record, site: Record, in_cloud: bool) -> float:
    """From the end of an upload to its result, if the task has the site's server to itself."""
    if in_cloud:
        crossing = 8.0 * task.input_bytes / site.backhaul_rate + physics.cloud_delay
        return crossing + task.cycles / physics.cloud_cpu
    return task.cycles / site.server_cpu


@inline
def forwarding_seconds(physics: Record, task: Record) -> float:
    """From a site to its neighbour."""
    return physics.forward_delay + 8.0 * task.input_bytes / physics.forward_rate


@inline
def served_in(upload: Record, shares: float) -> float:
    """From the end of an upload to its result, if the shares on its server add up to this."""
    return upload.unshared_seconds + upload.pace * shares


@inline
def is_late(seconds: float, deadline: float) -> bool:
    return seconds > deadline * (1.0 + TOLERANCE)


@inline
def longest_allowed(physics: Record, deadline: float) -> float:
    """For an upload. Without deadlines, only one that could never end is rejected."""
    return deadline * (1.0 + TOLERANCE) if physics.deadline else _NEVER


@inline
def seconds_to_aim_for(physics: Record, deadline: float) -> float:
    """A search keeps an upload just under its deadline, so that rounding cannot make it late."""
    return deadline * (1.0 - TOLERANCE) if physics.deadline else np.inf


@inline
def efficiency(sinr: float) -> float:
    """Shannon's rate in nats a second and hertz. log is faster, but loses a small SINR's digits."""
    return math.log(1.0 + sinr) if sinr > 0.125 else math.log1p(sinr)


@inline
def sinr_alone(physics: Record, received_power: float) -> float:
    """A fixed rate counts as an SINR of 1, on a channel as wide as that rate."""
    return 1.0 if physics.fixed_rate else received_power / physics.noise_power


@inline
def upload_cost(weight: float, sinr: float) -> float:
    return weight / efficiency(sinr)


@inline
def sinr_needed(weight: float, allowed: float) -> float:
    """Where `upload_cost` equals `allowed`. With airtime for weight, both are in seconds."""
    return np.expm1(weight / allowed) if allowed > 0.0 else np.inf


@inline
def upload_of(model: CostModel, request: int, cached: bool) -> Record:
    return model.uploads[np.uint64(2 * request + cached)]  # unsigned: no test for a negative index


@inline
def of_user(values: Floats, user: int) -> float:
    return values[0 if len(values) == 1 else user]


@inline
def saving_alone(
    physics: Record, upload: Record, local: float, sinr: float, rate: float, power: float
) -> float:
    """What an upload saves at this SINR and its `efficiency`; 0 if it would not, or may not."""
    saved = local - weighted(physics, power, 1.0) * upload.airtime / rate
    saved -= fixed_cost(physics, power, upload.remote_seconds)
    legal = (sinr >= upload.timely_sinr) | (not physics.deadline)
    return saved if (saved > 0) & legal else 0.0


@lean_kernel
def tabulate(
    model: CostModel,
    input_bytes: Floats,
    software_bytes: Floats,
    cycles: Floats,
    deadline: Floats,
    forwarded: bool,
) -> None:
    """Fill the model's tables for these tasks. One with no cycles is no request.

    Games need the best case. `forwarded` is for asking what a hit at a neighbour is worth.
    """
    physics, powers = model.physics[0], extremes(model.tx_power)
    slowest, fastest = extremes(model.device_cpu)
    best_server, best_backhaul = model.sites[0], model.sites[0]
    for site in model.sites:
        if site.server_cpu > best_server.server_cpu:
            best_server = site
        if site.backhaul_rate > best_backhaul.backhaul_rate:
            best_backhaul = site
    for request in range(len(model.tasks)):
        task, missed = model.tasks[request], model.uploads[2 * request]
        cached, task.deadline = model.uploads[2 * request + 1], physics.slot_length
        if not request or not cycles[request - 1]:
            task.cycles = task.input_bytes = task.joules = task.seconds = task.speed = 0.0
            _bar(missed)
            _bar(cached)
            continue
        task.cycles, task.input_bytes = cycles[request - 1], input_bytes[request - 1]
        task.deadline = deadline[request - 1]
        task.joules, task.seconds, task.speed = run_locally(physics, task, fastest)
        most_local = most_local_cost(physics, task, slowest)

        cached.airtime = _airtime(physics, task.input_bytes)
        cached.remote_seconds = seconds_away(physics, task, best_server, False)
        cached.share = math.sqrt(task.cycles) if physics.sqrt_shares else physics.equal_shares
        _find_thresholds(physics, task, cached, most_local, powers)
        model.uploads[2 * request] = cached
        if physics.miss_stays_local:
            _bar(missed)
        elif physics.miss_in_cloud:
            missed.remote_seconds = seconds_away(physics, task, best_backhaul, True)
            missed.share = 0.0
            _find_thresholds(physics, task, missed, most_local, powers)
        elif software_bytes[request - 1]:
            missed.airtime = _airtime(physics, task.input_bytes + software_bytes[request - 1])
            _find_thresholds(physics, task, missed, most_local, powers)
        if forwarded:
            cached.remote_seconds += forwarding_seconds(physics, task)
            _find_thresholds(physics, task, cached, most_local, powers)
        if not best_server.server_cpu:
            _bar(cached)
            if not physics.miss_in_cloud:
                _bar(missed)


@inline
def most_local_cost(physics: Record, task: Record, slowest: float) -> float:
    """The cost is convex in the speed, so it is greatest on the fastest phone or the slowest."""
    most = weighted(physics, task.joules, task.seconds)
    if slowest < task.speed:
        joules, seconds, _ = run_locally(physics, task, slowest)
        most = max(most, weighted(physics, joules, seconds))
    return most


@inline
def _airtime(physics: Record, size: float) -> float:
    return 8.0 * size * _LN2 / physics.channel_bandwidth


@inline
def _bar(upload: Record) -> None:
    upload.remote_seconds = upload.share = upload.weight = upload.budget = 0.0
    upload.airtime = upload.timely_sinr = upload.paying_sinr = upload.least_gain = np.inf


@lean
def _find_thresholds(
    physics: Record, task: Record, upload: Record, local: float, powers: tuple[float, float]
) -> None:
    weakest, strongest = powers
    upload.weight = weighted(physics, weakest, 1.0) * upload.airtime
    upload.budget = local - fixed_cost(physics, weakest, upload.remote_seconds)
    upload.timely_sinr = sinr_needed(upload.airtime, task.deadline - upload.remote_seconds)
    upload.paying_sinr = sinr_needed(upload.weight, upload.budget)
    # Without a delay weight, the weakest transmitter needs the least gain. With one, any might.
    power = strongest if physics.delay_weight else weakest
    upload.least_gain = upload.paying_sinr * physics.noise_power / power
    if physics.deadline:
        timely_gain = upload.timely_sinr * physics.noise_power / strongest
        upload.least_gain = max(upload.least_gain, timely_gain)


@inline
def extremes(values: Floats) -> tuple[float, float]:
    least, most = np.inf, 0.0
    for value in values:
        least, most = min(least, value), max(most, value)
    return least, most
