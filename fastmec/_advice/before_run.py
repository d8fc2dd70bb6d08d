"""Why a run's figures will mislead, as far as its settings and its world tell beforehand."""

from collections.abc import Iterator

import numpy as np

from fastmec._advice.caches import empty_caches
from fastmec._advice.settings import misleading_settings, unusual_values
from fastmec._advice.sites import at_sites, fastest_neighbours, unserved
from fastmec._inputs.types import Inputs, Trace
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
    yield from _no_server(world)
    if not _has_own_figures(inputs.trace):
        yield from _nothing_timely(world, model)
    if scenario.queues and scenario.deadline and not (scenario.drop_cost or scenario.delay_weight):
        yield (
            "a dropped task costs nothing, so a dispatcher gains by letting tasks be dropped: set "
            "drop_cost, or delay_weight"
        )


def _has_own_figures(trace: Trace | None) -> bool:
    """Whether its requests differ from the tasks that they are for."""
    given = (trace.input_bytes, trace.cycles, trace.deadline) if trace else ()
    return any(each is not None for each in given)


def _best_rate(world: World) -> float:
    """Bits a second, for the strongest user alone in its luckiest slot."""
    scenario = world.scenario
    if scenario.access == "fixed":
        return scenario.uplink_rate or 0.0
    channels = scenario.channels if scenario.access == "orthogonal" else 1  # that it may use
    power = (world.best_gains * world.users.tx_power).max()
    power *= fading_exceeded(scenario, _LUCKIEST_FADE)[0]
    efficiency = max(np.log1p(power / (channels * scenario.noise_power)), 1e-200)
    return float(channels * scenario.bandwidth / scenario.channels * efficiency / np.log(2))


def _no_server(world: World) -> Iterator[str]:
    sites = world.sites
    if world.scenario.on_miss == "cloud" or not (cut_off := unserved(sites)).any():
        return
    if cut_off.all():
        cause, remedy = "no site has a server", "Raise server_cpu"
    else:
        nearby = ", nor at any neighbour" if sites.neighbours.size else ""
        cause, remedy = f"there is no server{nearby}", "Raise forward_to"
    where = "" if cut_off.all() else at_sites(sites, cut_off)
    yield f'no task can be offloaded{where}: {cause}. {remedy}, or set on_miss = "cloud"'


def _nothing_timely(world: World, model: CostModel) -> Iterator[str]:
    """Of sites at which even the strongest user's quickest task would be late."""
    scenario, sites, deadline = world.scenario, world.sites, world.tasks.deadline
    cycles, bits = world.tasks.cycles, 8 * world.tasks.input_bytes
    rate = _best_rate(world)
    sending, in_cloud = bits / rate, np.inf
    left, nearby_cpu = deadline - sending, fastest_neighbours(sites)
    forwarding = scenario.forward_delay + bits / (scenario.forward_rate or np.inf)
    late_nearby = _too_slow(nearby_cpu, cycles, left - forwarding)
    if (slow_link := late_nearby & ~_too_slow(nearby_cpu, cycles, left)).any():
        spare = left - cycles / nearby_cpu[slow_link][0]
        task = (forwarding - spare).argmin()
        yield (
            f"no task can be forwarded in time{at_sites(sites, slow_link)}: the one that comes "
            f"closest takes {_duration(forwarding[task])} to forward, and has "
            f"{_duration(max(spare[task], 0))} to spare. Lower forward_delay, or raise forward_rate"
        )
    late = late_nearby & _too_slow(sites.server_cpu, cycles, left)
    if scenario.on_miss == "cloud":
        # The table counts the best site's backhaul, for which each site's own will stand in.
        in_cloud = model.uploads[2::2]["remote_seconds"] - bits / sites.backhaul_rate.max()
        late &= _too_slow(sites.backhaul_rate, bits, left - in_cloud)
        cut_off = _too_slow(sites.backhaul_rate, bits, deadline - in_cloud)
        if scenario.deadline and cut_off.any():
            least = (in_cloud + bits / sites.backhaul_rate[cut_off][0]).min()
            yield (
                f"no task can run in the cloud in time{at_sites(sites, cut_off)}: it takes at "
                f"least {_duration(least)} after its upload. Lower cloud_delay, or raise "
                "backhaul_rate or cloud_cpu"
            )
    else:
        late &= ~unserved(sites)  # These have a warning of their own.
    if late.any():
        site = late.argmax()
        with np.errstate(divide="ignore"):
            at_edge = np.minimum(
                cycles / sites.server_cpu[site], forwarding + cycles / nearby_cpu[site]
            )
        serving = np.minimum(at_edge, in_cloud + bits / sites.backhaul_rate[site])
        cause = _why_late(world, sending, serving, rate, bare=not sites.server_cpu[site])
        effect = "every upload will be late"
        if scenario.deadline and scenario.queues:
            effect = "every task that is offloaded whole will be dropped"
        elif scenario.deadline:
            effect = "every policy will cost the same"
        yield (
            f"no task can be offloaded in time{at_sites(sites, late)}: {cause}; "
            f"{effect}{'' if late.all() else ' there'}"
        )


def _why_late(world: World, sending: Floats, serving: Floats, rate: float, bare: bool) -> str:
    """In the figures of the task that comes closest to its deadline."""
    deadline = world.tasks.deadline
    upload_matters = (serving < deadline).any()
    seconds = sending + serving if upload_matters else serving
    task = (seconds / deadline).argmin()
    allowed, needed = _duration(deadline[task]), _duration(seconds[task])
    if (deadline == world.scenario.slot_length).all():
        limit, quickest, any_task = f"a slot lasts {allowed}", "the quickest task", "a task"
    else:
        limit, quickest, any_task = f"the task that comes closest is due in {allowed}", "it", "it"
    if upload_matters:
        return (
            f"{limit}, but {quickest} needs {needed}, even cached and sent by the strongest user "
            f"at {rate / 1e6:.3g} Mbit/s"
        )
    server = "a server elsewhere" if bare else "the server alone"
    return f"{limit}, but {server} needs at least {needed} for {any_task}"


def _too_slow(speeds: Floats, work: Floats, seconds: Floats) -> Bools:
    """By site, whether its speed gets no task's work done in the seconds that the task has."""
    with np.errstate(all="ignore"):
        return ~(speeds * (seconds / work).max() >= 1)


def _duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"
