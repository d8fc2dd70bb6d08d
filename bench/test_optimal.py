"""The solver `optimal`: its certified gap, and its time against a plain integer programme.

Everything is cached, at 3 MHz a channel. Each seed gives one slot.
"""

import time

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import coo_array, hstack, vstack

import fastmec
from bench.slots import ReadySlots
from bench.test_solver_quality import VARIANTS


def game(users, channels, seed, **settings):
    settings |= {"users": users, "channels": channels, "bandwidth": 3e6 * channels}
    return ReadySlots(1, seed=seed, **settings).game(0)


def all_groups(gain, upload_bytes, cycles, scenario):
    """(user, group), each group's saving, and the all-local energy. A size at a time, in NumPy."""
    power, noise = scenario.tx_power * gain, scenario.noise_power
    local = scenario.energy_coefficient * cycles**3 / scenario.slot_length**2
    airtime = 8 * upload_bytes * np.log(2) * scenario.channels / scenario.bandwidth
    allowed = np.minimum(
        scenario.slot_length - cycles / scenario.server_cpu, local / scenario.tx_power
    )
    with np.errstate(all="ignore"):  # the idle
        most_load = power + power / np.expm1(airtime / allowed) - noise
    groups, members, savings = np.flatnonzero(most_load > power)[:, None], [], []
    while len(groups):
        load = power[groups].sum(axis=1, keepdims=True)
        seconds = airtime[groups] / np.log1p(power[groups] / (load - power[groups] + noise))
        savings.append((local[groups] - scenario.tx_power * seconds).sum(axis=1))
        places = groups.ravel(), np.repeat(np.arange(len(groups)), groups.shape[1])
        members.append(coo_array((np.ones(groups.size), places), (len(gain), len(groups))))
        bearable = np.minimum(most_load[groups].min(axis=1, keepdims=True), most_load)
        group, user = np.nonzero(
            (load + power <= bearable) & (np.arange(len(gain)) > groups[:, -1:])
        )
        groups = np.column_stack([groups[group], user])
    return hstack(members), np.concatenate(savings), local.sum()


def plain_optimum(arguments, gap=None):
    """The least energy by `milp`: as it comes, or tuned to stop within this share of it."""
    members, savings, local = all_groups(*arguments)
    if gap:  # a group of nobody that is always taken, so that the objective is the energy
        members, savings = (
            hstack([members, coo_array((members.shape[0], 1))]),
            np.append(savings, -local),
        )
    forced = savings == -local
    result = milp(
        -savings,
        integrality=1,
        bounds=(forced, 1),
        constraints=LinearConstraint(
            vstack([members, coo_array(1.0 - forced[None])]),
            ub=np.append(np.ones(members.shape[0]), arguments[-1].channels),
        ),
        options={"mip_rel_gap": gap, "presolve": False} if gap else {},
    )
    return result.fun if gap else local + result.fun


@pytest.mark.parametrize("channels", [10, 250, 500])
def test_time_against_milp(channels, small, race, report):
    scale = 10 if small else 1
    games = [game(1000 // scale, channels // scale, seed) for seed in range(1 if small else 5)]
    found = {}
    ours, default, tuned = race(
        lambda: found.update(ours=[fastmec.offload(*each, "optimal") for each in games]),
        lambda: found.update(plain=[plain_optimum(each) for each in games]),
        lambda: [plain_optimum(each, gap=1e-3) for each in games],
        rounds=2,
    )
    for slot, plain in zip(found["ours"], found["plain"], strict=True):
        assert slot.bound <= plain * (1 + 1e-9)
        assert slot.cost.sum() == pytest.approx(plain, rel=2e-3)
    label = f"optimal, 1,000 users, {channels} channels"
    report(f"{label}: ms a slot", 1e3 * ours / len(games))
    report(f"{label}: times faster than listing and milp", default / ours, at_least=3)
    report(f"{label}: the same, with no presolve and stopped at 0.1%", tuned / ours, at_least=3)


@pytest.mark.parametrize(
    ("users", "channels", "variant", "seeds", "most"),
    [
        (1000, 10, "preset", 10, 0.1),
        (1000, 250, "preset", 10, 0.1),
        (1000, 500, "preset", 10, 0.1),
        (10_000, 2500, "preset", 3, 1),
        (300, 75, "no deadline", 10, 1),
        (300, 75, "small inputs", 5, 1),
    ],
)
def test_certified_gap(users, channels, variant, seeds, most, small, report, require):
    label = f"optimal, {users:,} users, {channels:,} channels, {variant}"
    if small:
        users, channels, seeds = 40, 10, 1
    fastmec.offload(*game(200, 50, 0), "optimal")  # loads the kernels
    gaps, seconds = [], []
    for seed in range(seeds):
        arguments, start = game(users, channels, seed, **VARIANTS[variant]), time.process_time()
        slot = fastmec.offload(*arguments, "optimal")
        seconds.append(time.process_time() - start)
        gaps.append(100 * (slot.cost.sum() / slot.bound - 1))
    require(f"{label}: worst gap, %", max(gaps), at_most=most)
    report(f"{label}: most seconds", max(seconds), at_most=60)
