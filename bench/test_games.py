"""The offloading solvers, against their twins and against themselves at ten times the size."""

import itertools
import platform
import re

import numba
import numpy as np
import pytest

import fastmec
from bench.slots import ReadySlots
from fastmec._kernels.games import screening
from fastmec._kernels.world import requests
from fastmec._kernels.world.propagation import Fading, fade_users
from tests.twins.channel_game import ChannelGame
from tests.twins.vector_game import VectorGame

GAMES = list(itertools.product(["cooperative", "selfish"], ["random", "index"]))


@pytest.mark.parametrize(
    ("users", "twin", "target"), [(20, ChannelGame, 1200), (1000, VectorGame, 50)]
)
def test_the_cooperative_game_against_its_twin(users, twin, target, small, race, report):
    """Time a game. Ours plays a run's 2,000 slots, and the slow twin the first 20 of them."""
    slots, rng = ReadySlots(2 if small else 2000, users=users), np.random.default_rng(0)
    games = [slots.game(row) for row in slots.rows]
    ours, one_by_one, theirs = race(
        slots.play,
        lambda: [fastmec.offload(*game) for game in games],
        lambda: [twin(*game).algorithm_1("cooperative", rng) for game in games[:20]],
    )
    theirs *= len(games) / len(games[:20])
    assert VectorGame(*games[0]).is_equilibrium(slots.play(by_user=True).choice[0], "cooperative")
    label = f"cooperative, {users:,} users"
    report(f"{label}: times faster than {twin.__name__}", theirs / ours, at_least=target)
    report(f"{label}: the same through fastmec.offload, a call a slot", theirs / one_by_one)
    report(f"{label}: microseconds a game", ours / len(games) * 1e6)


def test_exchange_against_cooperative(small, race, report):
    slots = [ReadySlots(5 if small else 1000, solver=name) for name in ("exchange", "cooperative")]
    exchange, cooperative = race(*(each.play for each in slots))
    assert (slots[0].play().totals["energy"] <= slots[1].play().totals["energy"]).all()
    report("exchange, 20 users: times as long as cooperative", exchange / cooperative, at_most=40)


def race_sizes(race, ladder):
    """Seconds a slot for each of the ladder's sizes, and the growth from each to the next."""
    times = race(*(slots.play for slots in ladder[::-1]), rounds=3)[::-1]
    seconds = np.array(times) / [len(slots.rows) for slots in ladder]
    return seconds, seconds[1:] / seconds[:-1]


def check_first_slot(slots, solver):
    choice = slots.offloader.play(
        slots.ready.under(slots.cache[None, None], slots.rows[:1])
    ).choice[0]
    if solver == "local":
        assert not choice.any()
    else:
        game = "selfish" if solver == "selfish" else "cooperative"
        assert VectorGame(*slots.game(slots.rows[0])).is_equilibrium(choice, game)


@pytest.mark.parametrize("deadline", [True, False])
@pytest.mark.parametrize(("solver", "order"), [*GAMES, ("exchange", "random"), ("local", "random")])
def test_ten_times_the_users_on_ten_channels(solver, order, deadline, small, race, report):
    settings = {"solver": solver, "update_order": order, "deadline": deadline}
    ladder = [
        ReadySlots(min(20, 3 * 10**7 // users), everything_cached=False, users=users, **settings)
        for users in ([100, 1000] if small else [10**4, 10**5, 10**6, 10**7])
    ]
    seconds, growth = race_sizes(race, ladder)
    check_first_slot(ladder[-1], solver)
    label = f"{solver}, {order}, 10 channels{'' if deadline else ', no deadline'}"
    report(f"{label}: worst tenfold step, 1e4-1e7", growth.max(), at_most=13 if deadline else None)
    report(f"{label}: ns a user at 1e7", seconds[-1] * 100)


@pytest.mark.parametrize("deadline", [True, False])
@pytest.mark.parametrize(("solver", "order"), GAMES)
def test_ten_times_the_users_and_channels(solver, order, deadline, small, race, report):
    settings = {"solver": solver, "update_order": order, "deadline": deadline}
    ladder = [
        ReadySlots(count, users=users, channels=users // 2, bandwidth=1.5e6 * users, **settings)
        for users, count in (
            [(20, 1), (200, 1)] if small else [(10**3, 40), (10**4, 8), (10**5, 3)]
        )
    ]
    seconds, growth = race_sizes(race, ladder)
    check_first_slot(ladder[0], solver)
    label = f"{solver}, {order}, users/2 channels{'' if deadline else ', no deadline'}"
    for step, factor in zip(["1e3-1e4", "1e4-1e5"], growth, strict=False):
        report(f"{label}: step {step}", factor, at_most=20 if deadline else None)
    report(f"{label}: ms a slot at 1e5", seconds[-1] * 1e3)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="looks for x86 instructions")
def test_the_hot_loops_use_vector_instructions(report):
    slots = ReadySlots(1)
    block, game = slots.ready.block, slots.offloader.new_game()
    chain, key = slots.system.world._source, np.uint64(1)
    loops = {
        "fading": (fade_users, (Fading(0.0, key), 0, block.gains, block.gains), "divpd"),
        "requests": (
            requests._step_to_neighbours,
            (chain, key, block.previous, block.previous),
            "mulpd",
        ),
        "screening": (screening.screen, (game, 0), r"cmp\w+pd"),
    }
    for name, (kernel, arguments, instruction) in loops.items():
        fresh = numba.njit(kernel.py_func, error_model="numpy")  # cached code cannot be inspected
        fresh.compile(signature := tuple(map(numba.typeof, arguments)))
        found = re.findall(rf"\bv{instruction}\b.*[yz]mm", fresh.inspect_asm(signature))
        assert found, name
        report(f"{name}: packed instructions of its kind in the assembly", len(found))


@pytest.mark.parametrize("order", ["random", "index"])
def test_ten_times_the_sensors(order, small, race, report):
    """Inputs of 1 kB let thousands share a channel."""
    settings = {"input_size": 1000, "deadline": False, "update_order": order}
    sizes = [(300, 1), (600, 1)] if small else [(10**3, 20), (10**4, 4), (10**5, 1), (10**6, 1)]
    ladder = [ReadySlots(count, users=users, **settings) for users, count in sizes]
    seconds, growth = race_sizes(race, ladder)
    check_first_slot(ladder[0], "cooperative")
    for (users, _), factor in zip(sizes[1:], growth, strict=True):
        report(f"sensors, {order} order: tenfold step to {users:,} users", factor, at_most=20)
    report(f"sensors, {order} order: seconds a slot at 1e6", seconds[-1])
