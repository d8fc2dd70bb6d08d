"""What a run tells its user on the side: why its figures may mislead."""

import logging
from collections.abc import Iterator

import numpy as np

from fastmec._engine.system import System
from fastmec._errors import warn
from fastmec._policies.cache import bytes_a_slot
from fastmec._scenario import plausible, units
from fastmec._scenario.model import LATER_KEYS
from fastmec._world.fitting import misleading_settings
from fastmec._world.radio import fading_exceeded

log = logging.getLogger("fastmec")

_LUCKIEST_FADE = np.array([2e-9])  # a chance that no run need count on


def warn_of_pointless_settings(system: System) -> None:
    for message in (*_implausible(system), *_pointless(system)):
        warn(message)
    _warn_if_nothing_is_timely(system)


def _implausible(system: System) -> Iterator[str]:
    scenario, smallest = system.job.scenario, int(system.software_bytes.min())
    for key in plausible.USUAL:
        value = np.max(getattr(scenario, key) or 0)
        unit = plausible.likely_unit(key, value)
        hint = f'; a bare number is in base units, so for {unit} write "{value:g} {unit}"'
        if key == "cache_size" and 0 < value < smallest:
            sizes = [plausible.describe(key, size) for size in (value, smallest)]
            yield (
                f"no task fits in the cache: cache_size is {sizes[0]}, and the smallest software "
                f"is {sizes[1]}{hint if unit else ''}"
            )
        elif unit and key != "cache_size":
            yield f"{key} is {plausible.describe(key, value)}, which is far from usual{hint}"


def _pointless(system: System) -> Iterator[str]:
    scenario, smallest = system.job.scenario, int(system.software_bytes.min())
    yield from misleading_settings(scenario, system.job.inputs)
    for key in "cloud_delay", "cloud_cpu":
        if scenario.on_miss != "cloud" and getattr(scenario, key) != LATER_KEYS[key]:
            yield f'{key} has no effect unless on_miss is "cloud"'
    if scenario.on_miss == "cloud" and scenario.deadline:
        fastest = system.offloader.model.uploads["remote_seconds"][2::2].min()
        if fastest >= scenario.slot_length:
            yield (
                f"no task can run in the cloud in time: it takes at least {_duration(fastest)} "
                "after its upload. Lower cloud_delay, or raise backhaul_rate or cloud_cpu"
            )
    if scenario.on_late != "error" and not system.job.solver.own:
        yield "on_late has no effect on a built-in solver"
    if 1 < scenario.slots <= scenario.cache_period:
        yield (
            f"the cache stays empty: with cache_period = {scenario.cache_period:,}, it would first "
            f"be loaded after the run's {scenario.slots:,} slots"
        )
    elif scenario.slots > 1 and bytes_a_slot(scenario) * (scenario.slots - 1) < smallest:
        rate = units.format_quantity(scenario.backhaul_rate or 0, units.BIT_RATE)
        yield (
            f"the cache stays empty: at a backhaul_rate of {rate}, the whole run is too short to "
            f"load the smallest software ({units.format_quantity(smallest, units.BYTES)})"
        )


def _warn_if_nothing_is_timely(system: System) -> None:
    scenario, users = system.job.scenario, system.world.users
    # With a cloud, a task that is not cached may be the quickest.
    uploads = system.offloader.model.uploads[2:]
    uploads = uploads[uploads["airtime"] < np.inf]
    best_power = (system.world.best_gains * users.tx_power).max()
    best_power *= fading_exceeded(scenario, _LUCKIEST_FADE)[0]
    efficiency = max(np.log1p(best_power / scenario.noise_power), 1e-200)
    serving = uploads["remote_seconds"]
    delay = serving + uploads["airtime"] / efficiency
    if delay.min() <= scenario.slot_length:
        return
    if serving.min() >= scenario.slot_length:
        cause = f"the server alone needs at least {_duration(serving.min())} for a task"
    else:
        rate = scenario.bandwidth / scenario.channels * efficiency / np.log(2)
        cause = (
            f"the quickest task needs {_duration(delay.min())}, even cached and sent by the "
            f"strongest user at {rate / 1e6:.3g} Mbit/s"
        )
    effect = "every policy will cost the same" if scenario.deadline else "every upload will be late"
    slot = _duration(scenario.slot_length)
    warn(f"no task can be offloaded in time: a slot lasts {slot}, but {cause}; {effect}")


def _duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"
