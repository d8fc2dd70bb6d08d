"""Why a run's figures will mislead, as far as its settings and its world tell beforehand."""

from collections.abc import Iterator

import numpy as np

from fastmec._advice.caches import empty_caches
from fastmec._advice.settings import misleading_settings, unusual_values
from fastmec._inputs.types import Inputs
from fastmec._kernels.costs import CostModel
from fastmec._world.radio import fading_exceeded
from fastmec._world.world import World

_LUCKIEST_FADE = np.array([2e-9])  # a chance that no run need count on


def advice_before_run(world: World, inputs: Inputs, model: CostModel) -> Iterator[str]:
    scenario = world.scenario
    yield from unusual_values(scenario)
    yield from misleading_settings(scenario, inputs)
    yield from empty_caches(scenario, scenario.slots, world.tasks.software_bytes)
    if scenario.on_miss == "cloud" and scenario.deadline:
        fastest = model.uploads["remote_seconds"][2::2].min()
        if fastest >= scenario.slot_length:
            yield (
                f"no task can run in the cloud in time: it takes at least {_duration(fastest)} "
                "after its upload. Lower cloud_delay, or raise backhaul_rate or cloud_cpu"
            )
    yield from _nothing_timely(world, model)


def _nothing_timely(world: World, model: CostModel) -> Iterator[str]:
    scenario, users = world.scenario, world.users
    # With a cloud, a task that is not cached may be the quickest.
    uploads = model.uploads[2:]
    uploads = uploads[uploads["airtime"] < np.inf]
    best_power = (world.best_gains * users.tx_power).max()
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
    yield f"no task can be offloaded in time: a slot lasts {slot}, but {cause}; {effect}"


def _duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"
