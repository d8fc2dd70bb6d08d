"""`offload` on many slots at once, and the baseline solvers at ten times the size."""

import numpy as np
import pytest

import fastmec
from bench.slots import ReadySlots


def test_many_slots_against_a_loop_of_single_calls(small, race, report):
    slots = ReadySlots(20 if small else 2000)
    games = [slots.game(row)[:3] for row in slots.rows]
    arrays = [np.array(each) for each in zip(*games, strict=True)]

    def together():
        return fastmec.offload(*arrays, slots.scenario).choice

    def one_by_one():
        return [fastmec.offload(*g, slots.scenario, slot=n).choice for n, g in enumerate(games)]

    assert np.array_equal(together(), one_by_one())
    ours, theirs = race(together, one_by_one)
    report("offload, 2,000 slots of 20 users: times faster than a loop", theirs / ours, at_least=3)


@pytest.mark.parametrize("solver", ["offload-all", "greedy"])
@pytest.mark.parametrize(
    ("case", "users_a_channel", "settings"),
    [
        ("10 channels", None, {}),
        ("equal gains", None, {"fading": "none", "cell_size": 1}),
        ("a shared server", 4, {"fading": "none", "server_sharing": "sqrt"}),
    ],
)
def test_a_baseline_is_not_quadratic(solver, case, users_a_channel, settings, small, race, report):
    def ready(users):
        channels = users // users_a_channel if users_a_channel else 10
        sizes = {"users": users, "channels": channels, "bandwidth": 3e6 * channels}
        return ReadySlots(1, solver=solver, **sizes, **settings)

    users = 100 if small else 100_000
    fewer, more = race(ready(users).play, ready(10 * users).play, rounds=3)
    report(f"{solver}, {case}: a million users over 100,000", more / fewer, at_most=30)
    report(f"{solver}, {case}: seconds for a million users", more)
