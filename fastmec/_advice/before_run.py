"""Why a run's figures will mislead, as far as its settings and its world tell beforehand."""

from collections.abc import Iterator

import numpy as np

from fastmec._advice.caches import empty_caches
from fastmec._advice.settings import misleading_settings, unusual_values
from fastmec._advice.sites import at_sites
from fastmec._inputs.types import Inputs
from fastmec._kernels.costs import CostModel
from fastmec._kernels.support.arrays import Bools, Floats
from fastmec._world.radio import fading_exceeded
from fastmec._world.world import World

_LUCKIEST_FADE = np.array([2e-9])  # No run need count on a fade that is rarer than this.


def advice_before_run(world: World, inputs: Inputs, model: CostModel) -> Iterator[str]:
    scenario = world.scenario
    yield from unusual_values(scenario)
    yield from misleading_settings(scenario, inputs)
    yield from empty_caches(scenario, world.sites, scenario.slots, world.tasks.software_bytes)
    yield from _nothing_timely(world, model)


def _nothing_timely(world: World, model: CostModel) -> Iterator[str]:
    """Of sites at which even the strongest user's quickest task would be late."""
    scenario, sites, slot = world.scenario, world.sites, world.scenario.slot_length
    cycles, bits = world.tasks.cycles, 8 * world.tasks.input_bytes
    best_power = (world.best_gains * world.users.tx_power).max()
    best_power *= fading_exceeded(scenario, _LUCKIEST_FADE)[0]
    efficiency = max(np.log1p(best_power / scenario.noise_power), 1e-200)
    missed, cached = model.uploads[2::2], model.uploads[3::2]
    sending, in_cloud = cached["airtime"] / efficiency, np.inf
    late = _too_slow(sites.server_cpu, cycles, slot - sending)
    if scenario.on_miss == "cloud":
        # The table counts the best site's backhaul, for which each site's own will stand in.
        in_cloud = missed["remote_seconds"] - bits / sites.backhaul_rate.max()
        late &= _too_slow(sites.backhaul_rate, bits, slot - sending - in_cloud)
        cut_off = _too_slow(sites.backhaul_rate, bits, slot - in_cloud)
        if scenario.deadline and cut_off.any():
            least = (in_cloud + bits / sites.backhaul_rate[cut_off][0]).min()
            yield (
                f"no task can run in the cloud in time{at_sites(sites, cut_off)}: it takes at "
                f"least {_duration(least)} after its upload. Lower cloud_delay, or raise "
                "backhaul_rate or cloud_cpu"
            )
    if not late.any():
        return
    cpu, backhaul = sites.server_cpu[late][0], sites.backhaul_rate[late][0]
    serving = np.minimum(cycles / cpu, in_cloud + bits / backhaul)
    if serving.min() >= slot:
        cause = f"the server alone needs at least {_duration(serving.min())} for a task"
    else:
        rate = scenario.bandwidth / scenario.channels * efficiency / np.log(2)
        cause = (
            f"the quickest task needs {_duration((sending + serving).min())}, even cached and "
            f"sent by the strongest user at {rate / 1e6:.3g} Mbit/s"
        )
    effect = "every policy will cost the same" if scenario.deadline else "every upload will be late"
    yield (
        f"no task can be offloaded in time{at_sites(sites, late)}: a slot lasts {_duration(slot)}, "
        f"but {cause}; {effect}{'' if late.all() else ' there'}"
    )


def _too_slow(speeds: Floats, work: Floats, seconds: Floats) -> Bools:
    """By site, whether its speed gets no task's work done in the seconds that the task has."""
    with np.errstate(all="ignore"):
        return ~(speeds * (seconds / work).max() >= 1)


def _duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"
