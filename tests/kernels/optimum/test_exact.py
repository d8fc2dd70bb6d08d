import numpy as np
import pytest
from hypothesis import given

import fastmec
from tests.games import draw_slot, games
from tests.twins.game import PlainGame


@given(game=games(users=6, channels=3))
def test_exact_is_the_least_of_all_choices(game):
    slot, twin = fastmec.offload(*game, "exact"), PlainGame(*game)
    assert twin.legal(slot.choice)
    assert twin.total(slot.choice) == pytest.approx(twin.optimum(), rel=1e-9)
    assert slot.energy.sum() == pytest.approx(twin.total(slot.choice), rel=1e-9)


def test_exact_takes_twenty_who_could_offload_among_many_who_could_not():
    scenario = fastmec.load_scenario(users=200, cycles=(3e9, 5e9), idle_probability=0)
    gain, upload_bytes, cycles = draw_slot(np.random.default_rng(0), scenario)
    upload_bytes[20:] = 1e9
    exact = fastmec.offload(gain, upload_bytes, cycles, scenario, "exact").energy.sum()
    assert exact < fastmec.offload(gain, upload_bytes, cycles, scenario).energy.sum()

    upload_bytes[20] = 1e6
    with pytest.raises(fastmec.InputError, match=r"at most 20 users .* has 21: use 'exchange'"):
        fastmec.offload(gain, upload_bytes, cycles, scenario, "exact")
